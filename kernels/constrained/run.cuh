// One run of the annealing: its tour, its random numbers, and the work that it has done.
#pragma once
#include "common/random.cuh"
#include "constrained/tour.cuh"

// Each vertex's row of `near`: the groups of its likeliest successors, then the closest either way.
constexpr int SUCCESSORS = 16;
constexpr int NEIGHBOURS = 32;
constexpr int LEVELS = 256;

// Where a paused run goes on from.
struct Moment {
    int turn, credit;
    u32 salt;
};

struct RunArrays {
    i64 *current, *saved;
    Vertex* pool;
    Moment* paused;

    DEVICE RunArrays(Arena& arena, int n)
        : current(arena.take<i64>(Tour::words(n, true))),
          saved(arena.take<i64>(Tour::words(n, true))),
          pool(arena.take<Vertex>(2 * n + NEIGHBOURS + 1)),
          paused(arena.take<Moment>(1)) {}
};

// It is stashed, and keeps its counts in itself, which leaves the registers to the moves.
struct Run {
    Model model;
    RunArrays own;
    const Vertex* near;
    const i64* allowances;  // LEVELS equally likely amounts by which a move may raise the cost
    i64 forbidden;          // a tour that costs this much lacks a stop or an arc
    Vertex* best;
    i64* best_cost;
    u32 salt;
    int credit = 0;  // work that the present kind of move may still do, in about nanoseconds
    int pooled = 0;
    i64 enough = 0;  // a chain's gap may be closed at this cost

    DEVICE Tour tour() const { return {model, own.current}; }
    DEVICE u32 draw(u32 purpose) const { return scramble(scramble(purpose, salt), 0x5bd1e995); }
    DEVICE int below(int bound, u32 purpose) const { return u64(draw(purpose)) * bound >> 32; }
    DEVICE int successor(int vertex, int rank) const {
        return near[vertex * (SUCCESSORS + NEIGHBOURS) + rank];
    }
    DEVICE int neighbour(int vertex, int rank) const {
        return successor(vertex, SUCCESSORS + rank);
    }

    // The rest are collective.
    DEVICE void charge(int work) {
        alone(Warp(), [&] { credit -= work; });
    }
    DEVICE void save() { copy(own.saved, own.current); }
    DEVICE void restore() { copy(own.current, own.saved); }
    DEVICE i64 saved_cost() const { return own.saved[0]; }

    DEVICE void keep_if_best() const {
        if (tour().cost() >= *best_cost) return;
        tour().store(best);
        alone(Warp(), [&] { *best_cost = tour().cost(); });
    }

    // The work of rewriting so many positions.
    DEVICE int rewriting(int count) const { return 30 + count * (model.times ? 3 : 1); }

  private:
    DEVICE void copy(i64* to, const i64* from) {
        Warp().move(to, from, Tour::words(model.n, model.times));
        charge(10 + Tour::words(model.n, model.times) / 6);
    }
};
