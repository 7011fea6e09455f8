// This file holds all the columns and rows that a tour's LP may have, of which HiGHS has a few.
// A cut that leaves the LP waits here, and returns when it is violated.
#pragma once
#include <cmath>
#include <unordered_set>

#include "cuts/parity.h"
#include "cuts/precedences.h"

class RowPool {
  public:
    int n;
    bool is_undirected;
    std::vector<Column> columns;
    ColumnSet alive;  // A cheaper tour may use these.
    StopGroups groups;
    Precedences precedences;
    std::vector<Row> rows;
    std::vector<int> waiting;  // These cuts are not in the LP, and the last has waited least.

    RowPool(int n, bool is_undirected, std::vector<Column> all)
        : n(n),
          is_undirected(is_undirected),
          columns(std::move(all)),
          alive(n, columns, {}),
          labels(n) {}

    ColumnSet column_set(i64 count, const int* chosen) const {
        return ColumnSet(n, columns, {chosen, chosen + count});
    }

    Support support_of(const ColumnSet& core, const double* values) const {
        std::vector<int> used;
        std::vector<double> shares;
        for (int place = 0; place < core.size(); place++) {
            if (values[place] < 1e-9) continue;
            used.push_back(core.columns[place]);
            shares.push_back(values[place]);
        }
        return {ColumnSet(n, columns, std::move(used)), std::move(shares)};
    }

    int add(Row row) {
        rows.push_back(std::move(row));
        return rows.size() - 1;
    }

    template <class Take> void for_each_entry(const Row& row, const ColumnSet& among, Take take) {
        row.for_each_entry(among, labels, take);
    }

    double value_of(const Row& row, const Support& support) {
        double sum = 0;
        for_each_entry(row, support, [&](int place, int coefficient) {
            sum += coefficient * support.values[place];
        });
        return sum;
    }

    // Lets a cut wait. Past so many, those that have waited longest are forgotten.
    void retire(int row) {
        waiting.push_back(row);
        const size_t most = 500 + 4 * n;
        if (waiting.size() < most + most / 4) return;
        const auto first_kept = waiting.end() - most;
        for (auto old = waiting.begin(); old != first_kept; ++old) rows[*old] = {};
        waiting.erase(waiting.begin(), first_kept);
    }

    std::mt19937 random;

  private:
    std::vector<Label> labels;
};

// This is one round of the search for cuts.
class Separation {
  public:
    Separation(RowPool& pool, const ColumnSet& core)
        : pool(pool), core(core), builder(core, pool.is_undirected) {}

    void find_for_rules(const Support& support) {
        SubtourCuts(pool.groups, support, builder, found).separate(pool.is_undirected, pool.random);
        if (!pool.precedences.earlier.empty())
            PrecedenceCuts(pool.precedences, support, builder, found)
                .separate(MOST_WAYS, pool.random);
    }

    // `in_lp` has the LP's rows, whose sets are tight or nearly so.
    void find_by_parity(const Support& support, const std::vector<int>& in_lp, int tries) {
        ParityCuts cuts(support, pool.is_undirected, builder, found);
        for (Vertices& set : light_sets(support, in_lp, tries)) cuts.add_set(std::move(set));
        for (int i = 0; i < tries; i++) cuts.separate(i ? ORDER_NOISE : 0.01, pool.random);
    }

    // Returns so many of the new and the waiting cuts: those that cut deepest for their entries.
    std::vector<int> deepest(const Support& support, size_t most, bool tries_waiting) {
        struct Violated {
            double depth;
            u64 digest;
            Row* row;
            int index;
        };
        std::vector<Violated> violated;
        const auto measure = [&](Row& row, int index) {
            const double shortfall = row.lower - pool.value_of(row, support);
            if (shortfall < LEAST_SHORTFALL) return;
            double norm = 1;
            u64 digest = row.lower;
            pool.for_each_entry(row, core, [&](int place, int coefficient) {
                norm += coefficient * coefficient;
                digest += coefficient * scrambled(place);
            });
            violated.push_back({shortfall / std::sqrt(norm), digest, &row, index});
        };
        if (tries_waiting)
            for (const int index : pool.waiting) measure(pool.rows[index], index);
        for (Row& row : found) measure(row, NEW);
        std::stable_sort(violated.begin(), violated.end(),
                         [](const Violated& a, const Violated& b) { return a.depth > b.depth; });
        std::vector<int> chosen;
        std::unordered_set<u64> seen;
        auto& waiting = pool.waiting;
        for (const Violated& cut : violated) {
            if (chosen.size() == most) break;
            if (!seen.insert(cut.digest).second) continue;
            if (cut.index != NEW)
                waiting.erase(std::find(waiting.begin(), waiting.end(), cut.index));
            chosen.push_back(cut.index == NEW ? pool.add(std::move(*cut.row)) : cut.index);
        }
        found.clear();
        return chosen;
    }

    // Returns sets with little slack that every tour leaves, each once.
    std::vector<Vertices> light_sets(const Support& support, const std::vector<int>& in_lp,
                                     int tries) {
        std::vector<Vertices> sets;
        std::unordered_set<u64> seen;
        const auto take = [&](const Vertices& either_side) {
            Vertices set = smaller_side(either_side, pool.n);
            u64 digest = 0;
            for (const int vertex : set) digest += scrambled(vertex);
            if (set.size() > 1 && seen.insert(digest).second && pool.groups.surely_leave(set))
                sets.push_back(std::move(set));
        };
        for (const int column : support.columns) {
            const auto [tail, head] = pool.columns[column];
            if (tail != head) take({tail, head});
        }
        for (const int index : in_lp) {
            std::vector<Vertices> own(MOST_SETS_IN_A_ROW);
            for (const auto [vertex, label] : pool.rows[index].members) {
                for (Label bits = label & IN_SETS; bits; bits &= bits - 1)
                    own[__builtin_ctzll(bits)].push_back(vertex);
            }
            for (const Vertices& set : own)
                if (!set.empty()) take(set);
        }
        for (int i = 0; i < tries; i++) {
            Shrinking graph(support, 2 + 2 * ParityCuts::MOST_SLACK);
            graph.shrink_greedily(SHRINKING_NOISE, pool.random);
            for (const Vertices& set : graph.light_sets) take(set);
        }
        return sets;
    }

  private:
    static constexpr int NEW = -1;
    static constexpr int MOST_WAYS = 1000;
    static constexpr double LEAST_SHORTFALL = 1e-3;
    static constexpr double ORDER_NOISE = 0.5;
    static constexpr double SHRINKING_NOISE = 0.5;

    RowPool& pool;
    const ColumnSet& core;
    RowBuilder builder;
    std::vector<Row> found;

    static u64 scrambled(u64 number) {
        number = (number + 1) * 0x9E3779B97F4A7C15ULL;
        return (number ^ number >> 29) * 0xBF58476D1CE4E5B9ULL;
    }
};
