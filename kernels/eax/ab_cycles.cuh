// AB-cycles are the arcs in which a parent and a donor differ, as cycles that alternate between
// them. Taking the donor's side of any of them leaves every vertex with its two arcs.
//
// A step of a cycle gives up the parent's arc at one end, and leaves that end by the donor's arc.
// One-way, each of the donor's own arcs is one step. Two-way it is two, one from either end, so
// every cycle is there in both directions.
#pragma once
#include "eax/parent.cuh"

// Where tours may be turned round, an arc can be taken in either direction.
template <bool TWO_WAY> constexpr int STEPS_PER_ARC = TWO_WAY ? 2 : 1;

struct AbCycles {
    struct Step {
        u16 from, to;  // ends
    };

    struct Totals {
        i64 gain;
        i64 steps;
    };

    u16* donor_at;  // by the donor's position: the parent's position of the same vertex
    Step* steps;
    u16* step_from;  // by end; meaningless where the end has none
    u16* next;       // by step
    u16* labels;     // by step: the first step of its cycle
    u16* leaders;    // the donor's own arcs, and later the first step of each cycle
    Totals* totals;  // by a cycle's first step; until then, scratch

    DEVICE AbCycles(Arena& arena, int n)
        : donor_at(arena.take<u16>(n + 2)),
          steps(arena.take<Step>(2 * n)),
          step_from(arena.take<u16>(2 * n)),
          next(arena.take<u16>(2 * n)),
          labels(arena.take<u16>(2 * n)),
          leaders(arena.take<u16>(n + 1)),
          totals(arena.take<Totals>(n)) {}

    struct Found {
        int steps, cycles;
    };

    template <bool TWO_WAY> DEVICE Totals& of(int leader) const {
        return totals[u32(leader) / STEPS_PER_ARC<TWO_WAY>];
    }

    // Collective. Lists the cycles of up to `longest` steps that lose less than `slack`.
    template <bool TWO_WAY, class Cost>
    DEVICE Found find(Block& block, const Parent& parent, const Lengths<TWO_WAY, Cost>& length,
                      const Vertex* donor, u32 salt, int longest, i64 slack) const {
        const int arcs = list_steps<TWO_WAY>(block, parent, donor, salt);
        const int count = arcs * STEPS_PER_ARC<TWO_WAY>;
        for (int step : block.each(count)) next[step] = step_from[parent.across(steps[step].to)];
        block.sync();
        block.label_cycles(next, labels, reinterpret_cast<u32*>(totals), count);

        for (int arc : block.each(arcs)) totals[arc] = {};
        block.sync();
        for (int arc : block.each(arcs)) {
            // Of a cycle's two directions, take the one whose first step is even.
            const int step = TWO_WAY ? 2 * arc + labels[2 * arc] % 2 : arc;
            const int from = steps[step].from;
            const int to = steps[step].to;
            Totals& cycle = of<TWO_WAY>(labels[step]);
            add_in_block(&cycle.gain, parent.lengths[parent.arc_at(from)] -
                                          length(parent.vertex(from), parent.vertex(to)));
            add_in_block(&cycle.steps, 1LL);
        }
        block.sync();
        const auto is_listed = [&](int arc) {
            return (u64(totals[arc].steps - 1) < u64(longest)) & (totals[arc].gain > -slack);
        };
        return {count, block.collect(leaders, arcs, is_listed)};
    }

    // Returns the cycle that changes the arc at an end, by its index in `totals`, or -1.
    template <bool TWO_WAY> DEVICE int at_end(const Parent& parent, int end, int count) const {
        if (!TWO_WAY && end % 2 == 0) end = parent.across(end);
        const int step = step_from[end];
        return step < count && steps[step].from == end ? labels[step] / STEPS_PER_ARC<TWO_WAY> : -1;
    }

  private:
    // Collective. Returns how many of the donor's arcs the parent lacks.
    template <bool TWO_WAY>
    DEVICE int list_steps(Block& block, const Parent& parent, const Vertex* donor, u32 salt) const {
        const int n = parent.n;
        u16* at = donor_at + 1;  // with a copy of the far end on either side
        for (int i : block.each(n)) at[i] = parent.position[donor[i]];
        if (block.leads()) {
            at[-1] = parent.position[donor[n - 1]];
            at[n] = parent.position[donor[0]];
        }
        block.sync();

        const auto leads_to = [&](int here, int there) { return there == after(here, n); };
        const int arcs = block.collect(leaders, n, [&](int i) {
            return !(leads_to(at[i], at[i + 1]) | (TWO_WAY && leads_to(at[i + 1], at[i])));
        });
        // Returns whether the donor passes a vertex the other way. An edge of both tours must get
        // the same ends in both. At a vertex with no such edge either way will do, and gives other
        // cycles.
        const auto twisted = [&](int i) -> int {
            if (!TWO_WAY) return 0;
            const bool along = leads_to(at[i - 1], at[i]) | leads_to(at[i], at[i + 1]);
            const bool against = leads_to(at[i], at[i - 1]) | leads_to(at[i + 1], at[i]);
            return against | (!along & scramble(at[i], ~salt) >> 31);
        };
        for (int arc : block.each(arcs)) {
            const int tail = leaders[arc];
            const int head = after(tail, n);
            const int step = arc * STEPS_PER_ARC<TWO_WAY>;
            const u16 out = 2 * at[tail] + 1 - twisted(tail);
            const u16 in = 2 * at[head] + twisted(head);
            steps[step] = {out, in};
            step_from[out] = step;
            if (TWO_WAY) {
                steps[step + 1] = {in, out};
                step_from[in] = step + 1;
            }
        }
        block.sync();
        return arcs;
    }
};
