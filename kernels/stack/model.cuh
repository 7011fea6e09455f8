// This file holds one small instance of a stack, which a block solves with the ordinary search's
// own parts.
//
// `relax_stack` takes every instance as far as the assignment and branching go. Those that they
// do not settle go on to one of the two `evolve` kernels. An answer depends on its matrix and the
// seed alone.
#pragma once
#include "model/candidates.cuh"
#include "stack/converting.cuh"

struct Bounds {
    i64 lower, upper;

    DEVICE bool met() const { return lower >= upper; }
};
SHARE(Bounds);

// This is the kernel that an instance is waiting for.
enum Awaited { RELAX_STACK, EVOLVE_ONE_WAY, EVOLVE_TWO_WAY, NOTHING };

struct Answer {
    Bounds bounds;
    Units units;
    i64 awaited;
};
SHARE(Answer);

// This is what is the same for all the instances of a launch.
struct StackSettings {
    Meaning meaning;
    i64 kind, first_row, first_column;
    i64 has_points, has_tours;
    i64 generations;  // a budget for each; below 0, one round is run to its end
    u64 seed;
};
SHARE(StackSettings);

// This is what a block keeps from phase to phase. Each phase takes its own arrays from what
// follows. It is stashed, since even these few values would not find registers to stay in.
struct StackedModel {
    int n;
    void* cells;
    Vertex *best_tour, *near_heads;
    i64* near_lengths;
    double* distances;
    Shortlist* lists;  // by warp
    Answer* answer;    // as far as it has got

    i64* prices;
    Vertex* reported_tour;
    Answer* reported;

    DEVICE StackedModel(Arena& arena, int n, i64 instance = 0, i64* prices = nullptr,
                        Vertex* tours = nullptr, Answer* answers = nullptr)
        : n(n),
          cells(arena.take<i64>(n * n)),
          best_tour(arena.take<Vertex>(n)),
          near_heads(arena.take<Vertex>(n * MOST_CANDIDATES)),
          near_lengths(arena.take<i64>(n * MOST_CANDIDATES)),
          distances(arena.take<double>(n)),
          lists(arena.take<Shortlist>(arena.warps)),
          answer(arena.take<Answer>(1)),
          prices(prices + instance * n),
          reported_tour(tours + instance * n),
          reported(answers + instance) {}

    DEVICE Costs cost() const { return {cells, n, true}; }
    DEVICE Candidates near() const { return {near_heads, near_lengths, prices}; }
    DEVICE Bounds& bounds() const { return answer->bounds; }

    // Collective, for a warp.
    DEVICE void load(const void* stack, i64 instance, const StackSettings& settings) const {
        const Layout layout = {n, int(settings.first_row), int(settings.first_column),
                               settings.meaning, settings.has_points ? distances : nullptr};
        const i64 first = instance * n * (settings.has_points ? 4 : n);
        with_kind(stack, settings.kind, [&](auto typed) {
            convert(typed + first, layout, static_cast<i64*>(cells), answer->units);
        });
    }

    // Collective. A tail lists only lengths below `limit(tail)`.
    template <bool TWO_WAY, class Limit>
    DEVICE void list_all(const Block& block, u32 salt, Limit limit) const {
        for (int tail = Warp().index(); tail < n; tail += block.warps())
            list_candidates(lists[Warp().index()], Lengths<TWO_WAY>{cost(), near()}, salt, tail,
                            limit(tail), near_heads, near_lengths);
        block.sync();
    }

    // Collective.
    DEVICE void report(const Block& block, Awaited awaited) const {
        for (int i : block.each(n)) reported_tour[i] = best_tour[i];
        if (block.leads()) *reported = {bounds(), answer->units, awaited};
    }
};
