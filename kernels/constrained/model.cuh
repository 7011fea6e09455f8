// This file holds a model with groups, optional stops, precedences, pairs and windows, as
// gpu_atsp/_model/ruled lays it out. A tour is a cycle through at most one vertex of each group.
#pragma once
#include "common/tour.cuh"

constexpr int NO_ZONE = 0;

struct Stop {
    i64 earliest, latest;
    i64 skip;            // what a tour pays if it has no vertex of this one's group
    int group, members;  // the group's first vertex, and how many it has
    int zone;
    int earlier, later, end;  // its links: to those that come before it, then those after it
    int mate;                 // the next on a ring of those that are visited together; or itself
    int is_pinned;            // whether every tour has this very vertex
    int first_gap, last_gap;  // of those between its windows; the last is not its own
};
SHARE(Stop);

// A stop is shut after `closes` and before `opens`.
struct Gap {
    i64 closes, opens;
};
SHARE(Gap);

enum Order : u8 { UNORDERED, EARLIER, LATER };

struct Model {
    int n;
    bool anchored;  // whether a tour begins at vertex 0
    bool wide;      // whether the costs have 64 bits, or 32
    bool has_pairs;
    const void* costs;
    const i64* times;  // with the service at the tail; null where there are no windows
    const Stop* stops;
    const u8* order;      // row v: whether each vertex comes EARLIER or LATER than v; or null
    const Vertex* links;  // enough of those pairs to imply the others
    const Gap* gaps;      // or null

    DEVICE i64 cost(int tail, int head) const { return Costs{costs, n, wide}(tail, head); }

    // Returns when service can begin at the head, if it began at the tail at `time`.
    DEVICE i64 reach(i64 time, int tail, int head) const {
        return next_open(head, time + times[tail * n + head]);
    }

    // It may be past the vertex's latest time.
    DEVICE i64 next_open(int vertex, i64 time) const {
        const Stop& stop = stops[vertex];
        if (__builtin_expect(gaps != nullptr, 0)) {
            for (int gap = stop.first_gap; gap < stop.last_gap; gap = opaque(gap + 1))
                time = time > gaps[gap].closes ? greater(time, gaps[gap].opens) : time;
        }
        return greater(time, stop.earliest);
    }

    // It may be before the vertex's earliest time.
    DEVICE i64 last_open(int vertex, i64 time) const {
        const Stop& stop = stops[vertex];
        if (__builtin_expect(gaps != nullptr, 0)) {
            for (int gap = stop.first_gap; gap < stop.last_gap; gap = opaque(gap + 1))
                time = time < gaps[gap].opens ? lesser(time, gaps[gap].closes) : time;
        }
        return lesser(time, stop.latest);
    }
};

// This is what a day's limits add to a vertex.
struct Duty {
    i64 due;  // service that begins later is paid for, in units a tick
    double late_price;
    i64 prize, delivery, pickup;
    int first_carry, last_carry;  // the last is not its own

    DEVICE i64 lateness_cost(i64 time) const { return time > due ? (time - due) * late_price : 0; }
};
SHARE(Duty);

// This is a load that a vertex takes on for another, or if it is negative, gives off.
struct Carry {
    i64 other, amount;
};
SHARE(Carry);

// A tour's units are those of its arcs and skips, of its lateness and its waits, and a step for
// each unit of prize that it leaves.
struct DayLimits {
    i64 longest_way, longest_day, capacity;  // each may be NEVER
    i64 all_prizes, prize_step;
    double wait_price;   // in units a tick; where it is not 0, the arcs' costs are their times
    i64 pays_lateness;   // at any stop
    i64 may_leave_late;  // and if it `seeks_duration`, the time until then is no wait
    i64 seeks_duration;
    i64 wide_lengths;
};
SHARE(DayLimits);
