// This file holds one run of the annealing: its tour, its random numbers, and the work that it has
// done.
#pragma once
#include "common/random.cuh"
#include "constrained/day.cuh"

// Each vertex's row of `near` holds the groups of its likeliest successors, then the closest either
// way.
constexpr int SUCCESSORS = 16;
constexpr int NEIGHBOURS = 32;
constexpr int LEVELS = 256;

// This is where a paused run goes on from.
struct Moment {
    int turn, credit;
    u32 salt;
};

struct RunArrays {
    static constexpr int BEFORE = 8;  // words, for a Moment

    i64 *current, *saved;
    Vertex* pool;

    DEVICE RunArrays(Arena& arena, int n)
        : current(arena.take<i64>(BEFORE + Tour::words(n, true, true)) + BEFORE),
          saved(arena.take<i64>(Tour::words(n, true, true))),
          pool(arena.take<Vertex>(2 * n + NEIGHBOURS + 1)) {}

    DEVICE Moment& paused() const { return *reinterpret_cast<Moment*>(current - BEFORE); }
};

// This is what a run has to show. Its best tour follows it: a size, and then vertices.
struct Record {
    i64 units;
    int kept, exceeding;  // SISR moves that it has kept, and how many of those broke a budget

    DEVICE Vertex* best() { return reinterpret_cast<Vertex*>(this + 1); }
};
SHARE(Record);

// It is stashed, and keeps its counts in itself, which leaves the registers to the moves.
struct Run {
    Model model;
    const Day* given_day;  // or null
    RunArrays arrays;
    const Vertex* near;
    const i64* allowances;  // LEVELS equally likely amounts by which a move may raise the cost
    i64 forbidden;          // a tour that costs this much lacks a stop or an arc
    Record* record;
    u32 salt;
    int credit = 0;  // work that the present kind of move may still do, in about nanoseconds
    int pooled = 0;
    i64 enough = 0;  // a chain's gap may be closed at this cost

    // Days stay on the cores. One lane would do most of their work, and with their code this file
    // would take CUDA five times as long to compile.
    DEVICE const Day* day() const { return Warp::LANES == 1 ? given_day : nullptr; }
    DEVICE Tour tour() const { return {model, arrays.current}; }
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
    DEVICE void save() { copy(arrays.saved, arrays.current); }
    DEVICE void restore() { copy(arrays.current, arrays.saved); }
    DEVICE Tour saved() const { return {model, arrays.saved}; }

    // Returns false if the tour is overloaded.
    DEVICE bool measure() {
        if (!day()) return true;
        charge(surveying() * (day()->limits.may_leave_late ? 4 : 2));
        return day()->measure(tour(), model);
    }

    DEVICE void keep_if_best() const {
        const i64 units = tour().cost() + tour().standing().unpaid;
        if (units >= record->units) return;
        tour().store(record->best());
        alone(Warp(), [&] { record->units = units; });
    }

    // Returns the work of rewriting so many positions.
    DEVICE int rewriting(int count) const { return 30 + count * (model.times ? 3 : 1); }
    DEVICE int surveying() const { return 20 + tour().size(); }

  private:
    DEVICE void copy(i64* to, const i64* from) {
        const int words = Tour::words(model.n, model.times, day() && day()->is_laden());
        Warp().move(to, from, words);
        charge(10 + (words - sizeof(Standing) / 8) / 6);
    }
};
