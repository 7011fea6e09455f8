// This file chooses the AB-cycles that each child takes.
#pragma once
#include "eax/pair.cuh"

// Returns how many keys come before one of them. Ties go to the earlier.
template <class T> DEVICE int rank_among(const T* keys, int count, int at) {
    int rank = 0;
    for (int other = 0; other < count; other++)
        rank += (keys[other] < keys[at]) | ((keys[other] == keys[at]) & (other < at)) ? 1 : 0;
    return rank;
}

// Returns what a cycle gains for the entropy that it loses, as a key that is lower for a better
// one.
template <bool TWO_WAY> DEVICE int promise_of(const Pair& pair, int cycle) {
    // Cycles that lose less entropy than this, or add some, go by their gain.
    constexpr int LEAST_LOSS = 6000;
    const AbCycles& cycles = pair.cycles;
    const Parent& parent = pair.parent;
    const Breeding& breeding = pair.breeding;
    const AbCycles::Totals totals = cycles.totals[cycle];
    int loss = 0;
    for (int i = 0, step = cycle * STEPS_PER_ARC<TWO_WAY>; i < totals.steps;
         i++, step = cycles.next[step]) {
        const AbCycles::Step ends = cycles.steps[step];
        const auto count = [&](int other) {
            return breeding
                .counts[counter_of(parent.vertex(ends.from), parent.vertex(other), TWO_WAY)];
        };
        loss += breeding.entropy_steps[count(ends.to) + 1] -
                breeding.entropy_steps[count(parent.across(ends.from))];
    }
    // The upper half of a double's bits orders as it does, once a negative one's are turned.
    const int bits = bits_of(double(-totals.gain) / double(greater(loss, LEAST_LOSS))) >> 32;
    return bits < 0 ? bits ^ 0x7fffffff : bits;
}

// Collective for a warp. Gives each child one of the most promising of a few cycles. Among all
// cycles, those that promise much and always fail would crowd out the rest.
template <bool TWO_WAY> DEVICE void sift(const Pair& pair) {
    const Warp warp;
    Sifting& sifting = pair.sifting();
    const int all = pair.found.cycles;
    const int count = lesser(all, +Sifting::CYCLES);
    const int first = (pair.breeding.salt >> 8) % greater(all, 1);
    const auto cycle_at = [&](int i) { return pair.cycles.leaders[wrap(first + i, all)]; };
    for (int i : warp.each(count)) sifting.promises[i] = promise_of<TWO_WAY>(pair, cycle_at(i));
    for (int number : warp.each(Sifting::CHILDREN))
        sifting.ratings[number] = sifting.gains[number] = 0;
    warp.sync();
    for (int i : warp.each(count)) {
        const int rank = rank_among(sifting.promises, count, i);
        if (rank < Sifting::CHILDREN) sifting.cycles[rank] = cycle_at(i);
    }
}

// These are the AB-cycles that one child takes from the donor. All lanes hold the same.
template <bool TWO_WAY, bool IS_SIFTED> class ESet {
  public:
    i64 gain = 0;
    int steps = 0;

    DEVICE explicit ESet(const Pair& pair) : cycles(pair.cycles), child(pair.child_of(warp)) {}

    // Adds the cycles of one child. The first children start from one cycle each. Once cycles are
    // scarce, the rest take two or three, which can mend each other's subtours.
    DEVICE void take(const Pair& pair, int number) {
        const u32 salt = pair.breeding.salt;
        const u32 count = pair.found.cycles;
        const bool single = number < pair.found.cycles;
        const int spacing = number * count / lesser<u32>(count, CHILDREN);
        const int first_step = steps;
        for (int i = 0; i < (single ? 1 : 2 + number % 2); i++) {
            const u32 pick = single ? (salt >> 8) + spacing : scramble(4 * number + i, salt) >> 8;
            add(IS_SIFTED && single ? pair.sifting().cycles[number] : cycles.leaders[pick % count],
                MOST_STEPS);
        }
        if (single && pair.breeding.grow)
            grow(pair.parent, pair.found.steps, salt + number, first_step);
    }

    // Adds the cycles of the best sifted children, and returns what those gained.
    DEVICE i64 take_best(const Pair& pair) {
        const Sifting& sifting = pair.sifting();
        i64 gained = 0;
        for (int number = 0; number < Sifting::CHILDREN; number = opaque(number + 1)) {
            const int rank = rank_among(sifting.ratings, Sifting::CHILDREN, number);
            if (!sifting.gains[number] || rank >= Sifting::MOST_UNITED) continue;
            const int steps_before = steps;
            take(pair, number);
            if (steps > steps_before) gained += sifting.gains[number];
        }
        return gained;
    }

  private:
    // An E-set stops growing at this many steps, and takes in no longer cycle than that.
    static constexpr int MOST_GROWN = 86;
    static constexpr int LONGEST_ADDED = 20;

    const Warp warp = {};
    const AbCycles& cycles;
    Child& child;

    DEVICE void add(int cycle, int most_steps) {
        const int first = cycle * STEPS_PER_ARC<TWO_WAY>;
        const int size = cycles.totals[cycle].steps;
        const auto is_first = [&](int i) { return child.taken[i] == first; };
        if (steps + size > most_steps || warp.first_of(0, steps, is_first) < steps) return;
        gain += cycles.totals[cycle].gain;
        for (int i = 0, step = first; i < size; i++, step = cycles.next[step]) {
            if (warp.leads()) child.taken[steps + i] = step;
        }
        steps += size;
        warp.sync();
    }

    // Adds some of the short cycles that touch those already taken. Subtours close where a vertex
    // has one arc from each tour, so AB-cycles that touch leave fewer of them together than apart.
    DEVICE void grow(const Parent& parent, int all_steps, u32 salt, int first_step) {
        for (int i = 2 * first_step; i < 2 * steps && steps < MOST_GROWN; i++) {
            const AbCycles::Step step = cycles.steps[child.taken[i / 2]];
            const int end = i % 2 ? step.to : step.from;
            const int cycle = cycles.at_end<TWO_WAY>(parent, end ^ 1, all_steps);
            if (cycle >= 0 && scramble(cycle, salt) >> 30)
                add(cycle, lesser(steps + LONGEST_ADDED, MOST_STEPS));
        }
    }
};
