// This file holds Or-opt (the reversal-free 3-opt move), ejection chains of it, and 2-opt. They
// keep a tour's stops. Each lane tries one, and the first that is cheap is checked.
#pragma once
#include "constrained/run.cuh"

constexpr int TRIALS = 128;
constexpr int CHAIN_TRIALS = 2048;
constexpr int WORK_PER_TRIAL = 14;
constexpr int MOST_TIMED_SWAPS = 200;

struct Move {
    int x, y, z;  // positions
    i64 added;
    bool is_cheap;
};

// Returns where the stretch that is to follow position `cut` - 1 begins, by ten random bits: at one
// of its likeliest successors, or a few steps on. 0 if there is none.
DEVICE int next_cut(const Run& run, int cut, u32 bits, bool chained) {
    constexpr int LONGEST_STEP = 8;
    const Tour tour = run.tour();
    const int rank = lesser(bits & 15, bits >> 4 & 15);
    const int step = cut + 1 + rank % LONGEST_STEP;
    if (!chained && !(bits >> 8 & 3)) return step > tour.size() ? 0 : step;
    return tour.slot_before(run.successor(tour.at()[cut - 1], rank));
}

// Turns  a→b … c→d … e→f  into  a→d … e→b … c→f,  with b, d and f at positions p, q and r.
// If p is given as `gap`, the arcs into b count for nothing in what is cheap.
DEVICE Move draw_or_opt(const Run& run, int trial, int gap) {
    const Tour tour = run.tour();
    const u32 first = run.draw(trial);
    const u32 second = scramble(first, trial);
    const int p = gap ? gap : 1 + (u64(first) * tour.size() >> 32);
    const int q = next_cut(run, p, second >> 20, gap);
    const int r = q ? next_cut(run, q, second >> 8, gap) : 0;
    const bool is_in_cyclic_order = p < q ? q < r || r < p : q < r && r < p;
    if (!r || !is_in_cyclic_order) return {};
    const i64 closing = tour.arc(r - 1, p) - tour.arc(p - 1, p);
    const i64 added =
        tour.arc(p - 1, q) - tour.arc(q - 1, q) + tour.arc(q - 1, r) - tour.arc(r - 1, r);
    const int x = lesser(p, lesser(q, r));
    const int z = greater(p, greater(q, r));
    const bool is_cheap = added + (gap ? 0 : closing) <= run.allowances[first >> 4 & (LEVELS - 1)];
    return {x, p + q + r - x - z, z, added + closing, is_cheap};
}

// Collective. Returns whether a day's limits allow a cheap move, and leave it cheap.
template <class At> DEVICE bool suits_day(Run& run, int from, int stop, At vertex_at, i64 added) {
    if (!run.day()) return true;
    run.charge(run.rewriting(2 * (stop - from)));
    const i64 price = run.day()->rearranged(run.tour(), run.model, from, stop, vertex_at, added);
    return price <= greater(added, run.allowances[run.below(LEVELS, from)]);
}

// Collective. Returns whether the rules allowed it.
DEVICE bool make_swap(Run& run, Move swap) {
    const auto swapped = [&](int i) {
        return run.tour().at()[i < swap.z - swap.y ? swap.y + i : swap.x + i - (swap.z - swap.y)];
    };
    const bool allowed = run.tour().may_swap(swap.x, swap.y, swap.z) &&
                         suits_day(run, swap.x, swap.z, swapped, swap.added);
    run.charge(60 + (allowed ? 2 * run.rewriting(swap.z - swap.x) : 0));
    if (!allowed) return false;
    run.tour().swap(swap.x, swap.y, swap.z, swap.added, run.arrays.pool);
    run.measure();
    run.keep_if_best();
    return true;
}

// Collective. In a chain, one arc is opened, and swaps move that gap on until it is cheap to close.
// A swap then needs two likely arcs and not three, which is what tells on random costs.
FLAT DEVICE void try_or_opt(Run& run, bool chained) {
    const Tour tour = run.tour();
    run.charge((chained ? CHAIN_TRIALS : TRIALS) * WORK_PER_TRIAL);
    if (tour.size() < 3) return;
    const int head = run.model.stops[tour.at()[run.below(tour.size(), ~0u)]].group;
    const auto gap = [&] { return chained ? tour.slot_before(head) : 0; };
    if (chained) {
        alone(Warp(), [&] {
            run.enough = tour.arc(gap() - 1, gap()) + run.allowances[run.below(LEVELS, ~1u)];
        });
        run.save();
    }
    // With windows, one lane checks and retimes a whole tour, so a move has only so many tries.
    for (int trial = 0, tries = 0; tries < MOST_TIMED_SWAPS;
         trial++, tries += run.model.times ? 1 : 0) {
        const int trials = chained ? CHAIN_TRIALS : TRIALS;
        const int at = gap();
        trial =
            Warp().first_of(trial, trials, [&](int i) { return draw_or_opt(run, i, at).is_cheap; });
        if (trial == trials) break;
        if (!make_swap(run, draw_or_opt(run, trial, at)) || !chained) continue;
        if (tour.arc(gap() - 1, gap()) <= run.enough || tour.cost() <= run.saved().cost())
            run.save();
    }
    if (chained) run.restore();
}

// Joins a vertex to a neighbour, by turning positions x … y - 1 round. z is the level.
DEVICE Move draw_two_opt(const Run& run, int trial) {
    const Tour tour = run.tour();
    const u32 first = run.draw(trial);
    const u32 bits = scramble(first, trial);
    const int one = u64(first) * tour.size() >> 32;
    const int rank = lesser(bits >> 20 & 15, bits >> 24 & 15);
    const int other = tour.group_position(run.neighbour(tour.at()[one], rank));
    const int x = lesser(one, other) + (bits >> 31);
    const int y = greater(one, other) + (bits >> 31);
    if (other == Tour::ABSENT || !x || y - x < 2) return {};
    const i64 added =
        tour.arc(x - 1, y - 1) - tour.arc(x - 1, x) + tour.arc(x, y) - tour.arc(y - 1, y);
    const int level = first >> 4 & (LEVELS - 1);
    return {x, y, level, added, added <= run.allowances[level]};
}

// Collective. A 2-opt move pays where arcs cost much the same either way. Only a day's limits check
// its windows.
DEVICE void try_two_opt(Run& run) {
    run.charge(TRIALS * WORK_PER_TRIAL);
    const auto is_cheap = [&](int trial) { return draw_two_opt(run, trial).is_cheap; };
    for (int trial = 0; (trial = Warp().first_of(trial, TRIALS, is_cheap)) < TRIALS; trial++) {
        const Move turn = draw_two_opt(run, trial);
        run.charge(3 * run.rewriting(turn.y - turn.x));
        const i64 within = run.tour().added_within(turn.x, turn.y);
        if (within > run.allowances[turn.z] - turn.added) continue;
        const auto turned = [&](int i) { return run.tour().at()[turn.y - 1 - i]; };
        if (!suits_day(run, turn.x, turn.y, turned, turn.added + within)) continue;
        run.tour().reverse(turn.x, turn.y, turn.added + within);
        run.measure();
        run.keep_if_best();
    }
}
