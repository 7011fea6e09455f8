// This file holds EAX, the edge assembly crossover (Nagata and Kobayashi, 2013; for asymmetric
// costs, Nagata and Soler, 2012), one block a pair of tours.
//
// A child is the parent with the donor's side of an E-set, a few AB-cycles, and with its subtours
// merged. The block finds the AB-cycles, each warp builds a child, and the best becomes a Plan.
//
// In a region, cycles in different places hardly touch each other, and breeding is *sifted*. Only
// the cycles that promise most become children, and one more child takes the best of those
// together.
#pragma once
#include "eax/e_set.cuh"
#include "eax/merge.cuh"

// Collective. Returns how much a tour's triangles change when they are travelled the other way
// round. A slope, such as uphill costing what downhill saves, cancels in each.
DEVICE i64 skew_of_triangles(Costs cost, const Vertex* tour) {
    const Warp warp;
    const int n = cost.n;
    const auto skew = [&](int tail, int head) { return cost(head, tail) - cost(tail, head); };
    i64 total = 0;
    for (int i : warp.each(n)) {
        const int a = tour[before(i, n)];
        const int b = tour[i];
        const int c = tour[after(i, n)];
        const i64 round_trip = skew(a, b) + skew(b, c) + skew(c, a);
        total += greater(round_trip, -round_trip);
    }
    return warp.sum(total);
}

// Two-way search pays while that skew is small beside the tour's gap to the assignment.
[[maybe_unused]] constexpr int GAP_OVER_TWO_WAY_SKEW = 3;

// The slack is a typical step, and more where merging is cheap.
DEVICE i64 slack_for(int n, i64 step) { return lesser(step, 1LL << 50) * (n < 500 ? 2 : 1); }

// Collective. Returns how much dearer the child is in reverse than as `traverse(0)` travels it.
DEVICE i64 skew_of(const Parent& parent, Child& child, Costs cost) {
    i64 skew = 0;
    child.traverse(0, [&](Segment segment, int side) {
        const i64 inside = parent.skews[segment.last()] - parent.skews[segment.first()];
        const i64 onward = cost(parent.vertex(segment.exit), parent.vertex(child.links[side]));
        skew += (segment.reversed() ? -inside : inside) + child.link_lengths[side] - 2 * onward;
    });
    return skew;
}

// Collective. Returns minus the gain per unit of entropy lost, so lower is better. Positive doubles
// order as their bits do, and one IEEE division rounds the same everywhere. A child that ties with
// its parent counts only if it adds entropy, and after any that gains: this is what crosses
// plateaus.
template <bool TWO_WAY>
DEVICE i64 rate(const Parent& parent, const Child& child, int segments, const Breeding& breeding,
                i64 gain) {
    const Warp warp;
    i64 loss = 0;
    for (int side : warp.each(2 * segments)) {
        const int end = child.ends[side];
        const int linked = child.links[side];
        const int cut = parent.across(end);
        const auto count = [&](int other) {
            return breeding.counts[counter_of(parent.vertex(end), parent.vertex(other), TWO_WAY)];
        };
        if (linked == cut) continue;
        if (TWO_WAY ? end < linked : end % 2) loss += breeding.entropy_steps[count(linked) + 1];
        if (end % 2) loss -= breeding.entropy_steps[count(cut)];
    }
    loss = warp.sum(loss);
    if (gain == 0) return loss < 0 ? loss : NEVER;
    return -bits_of(double(gain) / double(greater(loss, 1LL)));
}

// Collective for a warp. If child `number` is its best so far, it becomes the warp's kept plan.
// The united child takes the best one's place if it keeps most of what its parts gained apart.
template <bool TWO_WAY, class Cost>
DEVICE void build_child(const Pair& pair, const Lengths<TWO_WAY, Cost>& length, int number) {
    constexpr bool IS_SIFTED = Cost::IS_REGION;
    const Breeding& breeding = pair.breeding;
    const Warp warp;
    const Parent& parent = pair.parent;
    Child& child = pair.child_of(warp);
    const bool is_united = IS_SIFTED && number == Sifting::UNITED_CHILD;
    ESet<TWO_WAY, IS_SIFTED> e_set(pair);
    i64 least_gain = 0;
    if (is_united) {
        const i64 gained_apart = e_set.take_best(pair);
        if (gained_apart <= child.kept.gain) return;
        least_gain = greater(gained_apart - gained_apart / 4, child.kept.gain + 1);
    } else {
        e_set.take(pair, number);
    }
    if (e_set.gain + breeding.slack <= 0) return;
    const int cut = child.take_steps(warp, parent, pair.cycles, length, e_set.steps);
    Merger<TWO_WAY, Cost> merger(parent, child, length, cut, e_set.gain + breeding.slack);
    if (!merger.merge_all()) return;

    i64 gain = merger.budget - breeding.slack;
    bool turned = false;
    if constexpr (Lengths<TWO_WAY, Cost>::HAS_SKEW) {
        const i64 skew = skew_of(parent, child, length.cost);
        turned = skew < 0;
        gain = (gain + (turned ? -skew : skew) - parent.skews[parent.n]) / 2;
    }
    if (gain < least_gain) return;
    Choice best = child.kept_rating;
    if (!is_united) {
        const i64 rating = rate<TWO_WAY>(parent, child, merger.segments, breeding, gain);
        if (IS_SIFTED && gain > 0 && warp.leads()) {
            pair.sifting().ratings[number] = rating;
            pair.sifting().gains[number] = gain;
        }
        if (!best.offer(rating, number)) return;
    }
    alone(warp, [&] {
        child.kept_rating = best;
        child.kept.gain = gain;
        child.kept.size = merger.segments;
    });
    Segment* slot = child.kept.segments;
    child.traverse(child.ends[turned ? 1 : 0], [&](Segment segment, int) {
        if (warp.leads()) *slot = segment;
        slot++;
    });
}

// Collective. Writes the best child's plan.
template <bool TWO_WAY, class Cost>
DEVICE void breed(Block& block, const Pair& unstashed, const Lengths<TWO_WAY, Cost>& length,
                  Plan* const& planned) {
    constexpr bool IS_SIFTED = Cost::IS_REGION;
    const Warp warp;
    auto&& pair = block.stash<0>(unstashed);
    pair.parent.load(block, length);
    const auto found = pair.cycles.find(block, pair.parent, length, pair.donor, pair.breeding.salt,
                                        MOST_STEPS, IS_SIFTED ? pair.breeding.slack : NEVER);
    if (block.leads()) pair.found = found;
    if (warp.leads()) pair.child_of(warp).kept_rating = Choice();
    block.sync();
    if (IS_SIFTED) {
        if (warp.index() == 0) sift<TWO_WAY>(pair);
        block.sync();
    }
    // In a second turn, the warp with the best child builds the united one. One loop serves both
    // turns, since a second copy of its body would double the time to compile.
    Choice best;
    const auto has_best = [&] {
        return best.found() && best.index % block.warps() == warp.index();
    };
    for (int turn = 0; turn < (IS_SIFTED ? 2 : 1); turn = IS_SIFTED ? opaque(turn + 1) : 1) {
        const int first = turn ? Sifting::UNITED_CHILD : warp.index();
        const int stop = !turn ? pair.children(IS_SIFTED) : has_best() ? first + 1 : first;
        for (int number = first; number < stop; number += block.warps()) {
            build_child(pair, length, number);
            warp.sync();
        }
        best = block.least(pair.child_of(warp).kept_rating);
    }

    Plan& plan = *planned;
    if (!best.found()) {
        if (block.leads()) plan.gain = plan.size = 0;
    } else if (has_best()) {
        const Plan& kept = pair.child_of(warp).kept;
        if (warp.leads()) {
            plan.gain = kept.gain;
            plan.size = kept.size;
        }
        for (int i : warp.each(kept.size)) plan.segments[i] = kept.segments[i];
    }
}

// Collective. Turns a tour into its planned child, and moves the counts with it. `old` is scratch.
DEVICE void follow_plan(Block& block, const Plan& plan, int n, bool two_way, Vertex* tour,
                        Vertex* old, int* counts) {
    const int segments = plan.size;
    if (!segments) return;
    for (int i : block.each(n)) old[i] = tour[i];
    block.sync();
    for (int s = 0; s < segments; s++) {
        const Segment segment = plan.segments[s];
        const Vertex* from = old + segment.entry / 2;
        const int length = segment.length();
        if (segment.reversed()) {
            for (int i : block.each(length)) tour[i] = from[-i];
        } else {
            for (int i : block.each(length)) tour[i] = from[i];
        }
        tour += length;
    }
    // Over all segments, this is each cut and each link once.
    for (int s : block.each(segments)) {
        const int last = plan.segments[s].last();
        const int tail = old[plan.segments[s].exit / 2];
        const int head = old[plan.segments[after(s, segments)].entry / 2];
        add_atomically(counts + counter_of(old[last], old[after(last, n)], two_way), -1);
        add_atomically(counts + counter_of(tail, head, two_way), 1);
    }
}
