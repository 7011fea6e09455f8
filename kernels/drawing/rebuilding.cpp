// This file improves a layer's order and entries together, by ruin and recreate.
//
// Solving for either alone soon stalls, since the entries suit only the order that they were chosen
// for. A step takes out a few short runs of strokes that lie near each other, and puts each back
// where it costs least, at its best entry there. No stroke comes after a contour around it.
#include <algorithm>
#include <vector>

#include "common/random.cuh"
#include "cpu/export.h"
#include "drawing/grid.h"

namespace {

constexpr int MOST_RUNS = 3;
constexpr int LONGEST_RUN = 5;
// A loop looks for its neighbours around so many of its nodes at most.
constexpr int MOST_PROBES = 10;
// Ranks are spaced out again before they get too close for one more step to halve.
constexpr double LEAST_RANK_GAP = 1.0 / (1 << 16);

// This is a stroke's place in the route. Ranks rise along the route.
struct Place {
    int previous, next, entry;
    bool is_out;
    double rank;
};

struct Offer {
    double cost = INFINITY;
    int after = -1, entry = -1;
};

}  // namespace

class Rebuilding {
  public:
    Rebuilding(Strokes strokes, int n, const double* home, double cell, u64 seed)
        : strokes(strokes),
          n(n),
          has_home(home),
          home(home ? Spot{home[0], home[1]} : Spot{}),
          cell(cell),
          places(n + 1),
          inners(n),
          outers(n),
          saved_in(n + 1, -1),
          grid(2 * n, cell),
          random(seed, 0, 0) {}

    void require(int inner, int outer) {
        inners[outer].push_back(inner);
        outers[inner].push_back(outer);
        has_nesting = true;
    }

    void load(const int* order, const int* entries) {
        int last = ends();
        for (int at = 0; at < n; last = order[at++]) {
            places[order[at]] = {last, ends(), entries[at], false, 0};
            places[last].next = order[at];
            show(order[at]);
        }
        places[ends()].previous = last;
        space_ranks();
    }

    void store(int* order, int* entries) const {
        for (int stroke = places[ends()].next; stroke != ends(); stroke = places[stroke].next) {
            *order++ = stroke;
            *entries++ = places[stroke].entry;
        }
    }

    // Keeps the step unless it costs more than a random share of `heat`.
    void step(double heat) {
        steps++;
        saved.clear();
        taken.clear();
        rise = 0;
        ruin(steps % n);
        const bool is_whole = recreate();
        if (is_whole && rise <= heat * double(random.below(1024)) / 1024) {
            for (const auto& [stroke, old] : saved)
                if (stroke != ends() && old.entry != places[stroke].entry) show(stroke);
            if (has_nesting && are_ranks_close) space_ranks();
        } else {
            for (const auto& [stroke, old] : saved) places[stroke] = old;
        }
        are_ranks_close = false;
    }

  private:
    Strokes strokes;
    int n;
    bool has_home, has_nesting = false, are_ranks_close = false;
    Spot home;
    double cell, rise = 0;
    i64 steps = 0;
    std::vector<Place> places;
    std::vector<std::vector<int>> inners, outers;
    std::vector<i64> saved_in;
    std::vector<std::pair<int, Place>> saved;
    std::vector<int> taken, nearby;
    Grid grid;  // a stroke's entry is its point 2 * stroke, and its exit the next
    Random random;

    // One more place stands for both ends of the route.
    int ends() const { return n; }
    Spot entry_of(int stroke) const { return strokes.nodes[places[stroke].entry]; }
    Spot exit_of(int stroke) const {
        return stroke == ends() ? home
                                : strokes.nodes[strokes.exit_for(stroke, places[stroke].entry)];
    }
    double way_from(int stroke, Spot to) const {
        return stroke == ends() && !has_home ? 0 : distance(exit_of(stroke), to);
    }
    double way_to(Spot from, int stroke) const {
        return stroke == ends() ? 0 : distance(from, entry_of(stroke));
    }
    double leg_after(int stroke) const {
        const int next = places[stroke].next;
        return next == ends() ? 0 : way_from(stroke, entry_of(next));
    }

    void show(int stroke) {
        grid.put(2 * stroke, entry_of(stroke));
        if (!strokes.is_loop[stroke]) grid.put(2 * stroke + 1, exit_of(stroke));
    }

    void space_ranks() {
        double rank = 0;
        for (int stroke = places[ends()].next; stroke != ends(); stroke = places[stroke].next)
            places[stroke].rank = ++rank;
    }

    Place& changed(int stroke) {
        if (saved_in[stroke] != steps) saved.emplace_back(stroke, places[stroke]);
        saved_in[stroke] = steps;
        return places[stroke];
    }

    void take_out(int stroke) {
        Place& place = changed(stroke);
        rise -= leg_after(place.previous) + leg_after(stroke);
        changed(place.previous).next = place.next;
        changed(place.next).previous = place.previous;
        place.is_out = true;
        rise += leg_after(place.previous);
    }

    void put_in(int stroke, Offer offer) {
        const int next = places[offer.after].next;
        const double low = places[offer.after].rank;
        const double high = next == ends() ? low + 2 : places[next].rank;
        are_ranks_close |= high - low < LEAST_RANK_GAP;
        changed(stroke) = {offer.after, next, offer.entry, false, (low + high) / 2};
        changed(offer.after).next = stroke;
        changed(next).previous = stroke;
        rise += offer.cost;
    }

    void ruin(int seed) {
        nearby.assign(1, seed);
        const int any_node = strokes.first_entry(seed) + random.below(strokes.entries(seed));
        const Spot spot = random.below(2) ? entry_of(seed) : strokes.nodes[any_node];
        grid.around(spot, [&](int point) { nearby.push_back(point / 2); });
        const int runs = 1 + random.below(MOST_RUNS);
        for (int run = 0; run < runs; run++) {
            int stroke = nearby[run ? random.below(nearby.size()) : 0];
            if (places[stroke].is_out) continue;
            const int length = 1 + random.below(LONGEST_RUN);
            for (int back = random.below(length); back && places[stroke].previous != ends(); back--)
                stroke = places[stroke].previous;
            for (int count = 0; count < length && stroke != ends(); count++) {
                take_out(stroke);
                taken.push_back(stroke);
                stroke = places[stroke].next;
            }
        }
    }

    // Returns false if a stroke has no place between what is within it and what is around it.
    bool recreate() {
        for (u64 at = 1; at < taken.size(); at++) std::swap(taken[at], taken[random.below(at + 1)]);
        for (int stroke : taken) {
            const Offer offer = best_offer(stroke);
            if (offer.after < 0) return false;
            put_in(stroke, offer);
        }
        for (const auto& [stroke, old] : saved)
            if (stroke != ends()) enter_anew(stroke);
        return true;
    }

    // Prices some of a stroke's entries, from `first` on and round the loop, between two others.
    void consider(int stroke, int after, int next, int first, int count, Offer& best) const {
        const double direct = next == ends() ? 0 : way_from(after, entry_of(next));
        const int entries = strokes.entries(stroke);
        for (int step = 0, choice = first; step < count; step++) {
            const int entry = strokes.first_entry(stroke) + choice;
            const Spot exit = strokes.nodes[strokes.exit_for(stroke, entry)];
            const double cost = way_from(after, strokes.nodes[entry]) + way_to(exit, next) - direct;
            if (cost < best.cost) best = {cost, after, entry};
            if (++choice == entries) choice = 0;
        }
    }

    void enter_anew(int stroke) {
        Place& place = places[stroke];
        Offer present, best;
        const int choice = place.entry - strokes.first_entry(stroke);
        consider(stroke, place.previous, place.next, choice, 1, present);
        consider(stroke, place.previous, place.next, choice, strokes.entries(stroke), best);
        place.entry = best.entry;
        rise += best.cost - present.cost;
    }

    Offer best_offer(int stroke) {
        int last_inner = ends(), first_outer = ends();
        for (int inner : inners[stroke])
            if (!places[inner].is_out && places[inner].rank > places[last_inner].rank)
                last_inner = inner;
        double too_late = INFINITY;
        for (int outer : outers[stroke])
            if (!places[outer].is_out && places[outer].rank < too_late)
                too_late = places[first_outer = outer].rank;

        Offer best;
        const int entries = strokes.entries(stroke);
        const auto try_after = [&](int after, int first, int count) {
            const Place& place = places[after];
            const bool is_in_order = place.rank >= places[last_inner].rank && place.rank < too_late;
            if (!place.is_out && (is_in_order || !has_nesting))
                consider(stroke, after, place.next, first, count, best);
        };
        try_after(last_inner, 0, entries);
        try_after(places[first_outer].previous, 0, entries);
        for (const auto& [touched, old] : saved) try_after(touched, 0, entries);

        const int first = strokes.first_entry(stroke);
        const int nodes = strokes.firsts[stroke + 1] - first;
        const double width = distance(strokes.nodes[first], strokes.nodes[first + nodes / 2]);
        const int probes =
            std::min({nodes, MOST_PROBES, 1 + int(std::min(3 * width / cell, 99.0))});
        const int reach =
            strokes.is_loop[stroke] ? std::min(entries, entries / probes + 2) : entries;
        const int phase = random.below(nodes);
        for (int probe = 0; probe < probes; probe++) {
            const int node = (phase + probe * nodes / probes) % nodes;
            const int from = (node + entries - reach / 2) % entries;
            grid.around(strokes.nodes[first + node], [&](int point) {
                const int other = point / 2;
                if (places[other].is_out) return;
                if (point % 2 == 0) try_after(places[other].previous, from, reach);
                if (point % 2 || strokes.is_loop[other]) try_after(other, from, reach);
            });
        }
        return best;
    }
};
OPAQUE(Rebuilding);

// `order` and `entries` are a route that keeps the `pairs`, of an inner stroke and an outer one.
// Strokes that are within `cell` of each other count as neighbours.
EXPORT Rebuilding* new_rebuilding(const double* nodes, const int* firsts, const u8* is_loop,
                                  i64 may_reverse, const double* home, i64 count, const int* order,
                                  const int* entries, i64 pair_count, const int* pairs, double cell,
                                  i64 seed) {
    const Strokes strokes = {reinterpret_cast<const Spot*>(nodes), firsts, is_loop,
                             may_reverse != 0};
    Rebuilding* rebuilding = new Rebuilding(strokes, count, home, cell, seed);
    for (i64 pair = 0; pair < pair_count; pair++)
        rebuilding->require(pairs[2 * pair], pairs[2 * pair + 1]);
    rebuilding->load(order, entries);
    return rebuilding;
}

EXPORT void rebuild(Rebuilding* rebuilding, i64 steps, double heat) {
    for (i64 step = 0; step < steps; step++) rebuilding->step(heat);
}

EXPORT void rebuilt_route(Rebuilding* rebuilding, int* order, int* entries) {
    rebuilding->store(order, entries);
}
