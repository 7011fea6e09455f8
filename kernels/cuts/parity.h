// This file finds {0, 1/2}-cuts (Caprara and Fischetti, 1996) by elimination mod 2 (Koster, Zymolka
// and Kutschka, 2009). Blossoms, combs and odd closed alternating trails are among them.
//
// Add up some degree equations, and for some sets S the equation
//     columns inside S + slack(S) = |S| - 1,   where slack(S) = arcs that leave S - 1 >= 0.
// An arc is odd if its coefficient in the sum is. If the right side is odd, then a tour's odd arcs
// and slacks add up to an odd number, and so to 1 or more. A fractional solution may have less.
#pragma once
#include "cuts/subtours.h"

class ParityCuts {
  public:
    static constexpr double MOST_SLACK = 0.75;

    ParityCuts(const Support& support, bool is_undirected, RowBuilder& builder,
               std::vector<Row>& found)
        : support(support),
          n(support.n),
          degrees(is_undirected ? n : 2 * n),
          is_undirected(is_undirected),
          builder(builder),
          found(found),
          is_in(n) {}

    // Every tour must leave the set.
    void add_set(Vertices set) {
        Equation equation;
        equation.slack = set.size() - 1.0;
        for (const int vertex : set) is_in[vertex] = true;
        for (const int vertex : set) {
            for (const auto [head, place] : support.leaving(vertex)) {
                if (!is_in[head]) continue;
                equation.places.push_back(place);
                equation.slack -= support.values[place];
            }
        }
        for (const int vertex : set) is_in[vertex] = false;
        equation.vertices = std::move(set);
        if (equation.slack < MOST_SLACK) sets.push_back(std::move(equation));
    }

    // The heaviest unknowns are eliminated first, in an order that the noise changes.
    void separate(double noise, std::mt19937& random) {
        order_unknowns(noise, random);
        pivots.assign(weights.size(), {});
        for (int degree = 0; degree < degrees; degree++) eliminate(degree_sum(degree));
        // Small sets come first, so that the sums are made of them where that is possible.
        std::vector<std::pair<double, int>> by_size;
        for (size_t set = 0; set < sets.size(); set++)
            by_size.push_back({sets[set].vertices.size() * (1 + noise * uniform(random)), set});
        std::sort(by_size.begin(), by_size.end());
        for (const auto& [size, set] : by_size) eliminate(set_sum(set));
        for (int bit = weights.size() - 1; bit >= 0; bit--) {
            Sum& sum = pivots[bit];
            if (sum.empty() || weights[bit] >= MOST_WEIGHT) continue;
            for (int other = next_unknown(sum, bit + 1); other >= 0;
                 other = next_unknown(sum, other + 1)) {
                if (!pivots[other].empty()) add_to(sum, pivots[other], other);
            }
            try_as_cut(sum);
        }
    }

  private:
    static constexpr double MOST_WEIGHT = 0.95;

    struct Equation {
        Vertices vertices;
        std::vector<int> places;
        double slack;
    };

    // A sum of equations has a bit for each unknown that is odd in it, heaviest first: the columns
    // in use, and the slacks. Tight sets and degrees follow, and last the right side.
    using Sum = std::vector<u64>;

    const Support& support;
    int n, degrees;
    bool is_undirected;
    RowBuilder& builder;
    std::vector<Row>& found;
    std::vector<u8> is_in;
    std::vector<Equation> sets;

    std::vector<double> weights;  // by bit, for the unknowns that are not zero
    std::vector<int> bit_of;      // by place, and then by set
    std::vector<int> unknown_at;  // the other way round
    std::vector<Sum> pivots;      // by their first bits

    int degree_bit(int degree) const { return bit_of.size() + degree; }
    int side_bit() const { return degree_bit(degrees); }
    static bool has(const Sum& sum, int bit) { return sum[bit / 64] >> bit % 64 & 1; }
    static void flip(Sum& sum, int bit) { sum[bit / 64] ^= 1ULL << bit % 64; }

    static void add_to(Sum& sum, const Sum& other, int first_bit) {
        u64* words = sum.data();
        const u64* others = other.data();
        const size_t size = sum.size();
        for (size_t word = first_bit / 64; word < size; word++) words[word] ^= others[word];
    }

    static int next_bit(const Sum& sum, int from, int stop) {
        for (int word = from / 64; 64 * word < stop; word++) {
            const u64 bits = word == from / 64 ? sum[word] >> from % 64 << from % 64 : sum[word];
            if (!bits) continue;
            const int bit = 64 * word + __builtin_ctzll(bits);
            return bit < stop ? bit : -1;
        }
        return -1;
    }

    int next_unknown(const Sum& sum, int from) const { return next_bit(sum, from, weights.size()); }

    void order_unknowns(double noise, std::mt19937& random) {
        std::vector<double> values = support.values;
        for (const Equation& set : sets) values.push_back(set.slack);
        std::vector<std::pair<double, int>> order;
        for (size_t i = 0; i < values.size(); i++) {
            const bool is_zero = values[i] < CUT_TOLERANCE;
            order.push_back({is_zero ? 0 : -values[i] * (1 + noise * uniform(random)), i});
        }
        std::sort(order.begin(), order.end());
        bit_of.resize(order.size());
        unknown_at.clear();
        weights.clear();
        for (const auto& [key, unknown] : order) {
            bit_of[unknown] = unknown_at.size();
            unknown_at.push_back(unknown);
            if (key < 0) weights.push_back(values[unknown]);
        }
    }

    Sum degree_sum(int degree) const {
        Sum sum(side_bit() / 64 + 1);
        flip(sum, degree_bit(degree));
        if (degree < n) {
            for (const auto link : support.leaving(degree)) flip(sum, bit_of[link.place]);
        }
        if (degree >= n || is_undirected) {
            for (const auto link : support.entering(degree % n)) flip(sum, bit_of[link.place]);
        }
        if (!is_undirected) flip(sum, side_bit());
        return sum;
    }

    Sum set_sum(int set) const {
        Sum sum(side_bit() / 64 + 1);
        flip(sum, bit_of[support.size() + set]);
        for (const int place : sets[set].places) flip(sum, bit_of[place]);
        if (sets[set].vertices.size() % 2 == 0) flip(sum, side_bit());
        return sum;
    }

    void eliminate(Sum sum) {
        for (int bit = next_unknown(sum, 0); bit >= 0; bit = next_unknown(sum, bit)) {
            if (pivots[bit].empty()) {
                pivots[bit] = std::move(sum);
                return;
            }
            add_to(sum, pivots[bit], bit);
        }
        try_as_cut(sum);
    }

    void try_as_cut(const Sum& sum) {
        if (!has(sum, side_bit())) return;
        double weight = 0;
        for (int bit = next_unknown(sum, 0); bit >= 0; bit = next_unknown(sum, bit + 1))
            if ((weight += weights[bit]) >= MOST_WEIGHT) return;
        std::vector<const Vertices*> chosen;
        const int stop = degree_bit(0);
        for (int bit = next_bit(sum, 0, stop); bit >= 0; bit = next_bit(sum, bit + 1, stop)) {
            const int set = unknown_at[bit] - support.size();
            if (set >= 0) chosen.push_back(&sets[set].vertices);
        }
        std::vector<u8> has_degree(degrees);
        for (int degree = 0; degree < degrees; degree++)
            has_degree[degree] = has(sum, degree_bit(degree));
        if (chosen.size() <= MOST_SETS_IN_A_ROW) add_cut(chosen, has_degree);
    }

    // The right side is counted afresh, so the cut is true whatever the elimination did.
    void add_cut(const std::vector<const Vertices*>& chosen, const std::vector<u8>& has_degree) {
        const int count = std::count(has_degree.begin(), has_degree.end(), true);
        i64 right_side = is_undirected ? 2 * count : count;
        for (const Vertices* set : chosen) right_side += set->size() - 1;
        if (right_side % 2 == 0) return;
        // All the degrees add up to an even sum, so the others would do as well.
        const bool wanted = 2 * count <= degrees;
        for (int degree = 0; degree < degrees; degree++) {
            if (has_degree[degree] != wanted) continue;
            if (is_undirected) builder.mark(degree, ODD_TAIL | ODD_HEAD);
            else builder.mark(degree % n, degree < n ? ODD_TAIL : ODD_HEAD);
        }
        for (const Vertices* set : chosen) builder.add_set(*set);
        found.push_back(builder.finish(1 + chosen.size(), NO_SIDE, true));
    }
};
