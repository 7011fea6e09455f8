// This file holds EAX, the edge assembly crossover (Nagata and Kobayashi, 2013; for asymmetric
// costs, Nagata and Soler, 2012), one block a pair of tours.
//
// A child is the parent with the donor's side of an E-set, a few AB-cycles, and with its subtours
// merged. The block finds the AB-cycles, each warp builds a child, and the best becomes a Plan.
//
// In a region, cycles in different places hardly touch each other, and breeding is *sifted*. Only
// the cycles that promise most become children, and one more child takes the best of those together.
#pragma once
#include "search/diversity.cuh"
#include "search/merge.cuh"

// Fewer children from more pairs give better tours in the same time.
constexpr int CHILDREN = 16;

struct Sifting {
    static constexpr int CYCLES = 28;
    static constexpr int CHILDREN = 8;
    // A last child takes the cycles of up to so many of the others. More would cost diversity.
    static constexpr int MOST_UNITED = 4;
    static constexpr int UNITED_CHILD = CHILDREN;

    int promises[CYCLES];
    // These are by child. The last two are 0 unless it gains.
    u16 cycles[CHILDREN];
    i64 ratings[CHILDREN], gains[CHILDREN];
};

// Returns how many keys come before one of them. Ties go to the earlier.
template <class T> DEVICE int rank_among(const T* keys, int count, int at) {
    int rank = 0;
    for (int other = 0; other < count; other++)
        rank += (keys[other] < keys[at]) | ((keys[other] == keys[at]) & (other < at)) ? 1 : 0;
    return rank;
}

// This is what all the children of one pair are made by.
struct Breeding {
    i64 slack;  // how much longer than its parent a child may be while it is being merged
    bool grow;
    u32 salt;
    const int* counts;
    const int* entropy_steps;  // entropy lost when an arc's count rises to the index
};

struct Pair {
    Parent parent;
    AbCycles cycles;
    Sifting* sifting;
    u8* workshops;  // a Child for each warp
    const Vertex* donor;
    Breeding breeding;
    AbCycles::Found found = {};

    DEVICE Pair(Arena& arena, int n, const Vertex* tour = nullptr, const Vertex* donor = nullptr,
                Breeding breeding = {})
        : parent(arena, n, tour),
          cycles(arena, n),
          sifting(arena.take<Sifting>(1)),
          workshops(arena.take<u8>(arena.warps * Child::bytes(n))),
          donor(donor),
          breeding(breeding) {}

    DEVICE int children(bool is_sifted) const {
        return lesser(found.cycles < 3 ? found.cycles : 2 * found.cycles, is_sifted ? Sifting::CHILDREN : CHILDREN);
    }

    DEVICE Child& child_of(const Warp& warp) const {
        return *reinterpret_cast<Child*>(opaque(workshops + warp.index() * Child::bytes(parent.n)));
    }
};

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
            add(IS_SIFTED && single ? pair.sifting->cycles[number] : cycles.leaders[pick % count], MOST_STEPS);
        }
        if (single && pair.breeding.grow)
            grow(pair.parent, pair.found.steps, salt + number, first_step);
    }

    // Adds the cycles of the best sifted children, and returns what those gained.
    DEVICE i64 take_best(const Pair& pair) {
        const Sifting& sifting = *pair.sifting;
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

// Returns what a cycle gains for the entropy that it loses, as a key that is lower for a better one.
template <bool TWO_WAY> DEVICE int promise_of(const Pair& pair, int cycle) {
    // Cycles that lose less entropy than this, or add some, go by their gain.
    constexpr int LEAST_LOSS = 6000;
    const AbCycles& cycles = pair.cycles;
    const Parent& parent = pair.parent;
    const Breeding& breeding = pair.breeding;
    const AbCycles::Totals totals = cycles.totals[cycle];
    int loss = 0;
    for (int i = 0, step = cycle * STEPS_PER_ARC<TWO_WAY>; i < totals.steps; i++, step = cycles.next[step]) {
        const AbCycles::Step ends = cycles.steps[step];
        const auto count = [&](int other) {
            return breeding.counts[counter_of(parent.vertex(ends.from), parent.vertex(other), TWO_WAY)];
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
    Sifting& sifting = *pair.sifting;
    const int all = pair.found.cycles;
    const int count = lesser(all, +Sifting::CYCLES);
    const int first = (pair.breeding.salt >> 8) % greater(all, 1);
    const auto cycle_at = [&](int i) { return pair.cycles.leaders[wrap(first + i, all)]; };
    for (int i : warp.each(count)) sifting.promises[i] = promise_of<TWO_WAY>(pair, cycle_at(i));
    for (int number : warp.each(Sifting::CHILDREN)) sifting.ratings[number] = sifting.gains[number] = 0;
    warp.sync();
    for (int i : warp.each(count)) {
        const int rank = rank_among(sifting.promises, count, i);
        if (rank < Sifting::CHILDREN) sifting.cycles[rank] = cycle_at(i);
    }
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
            pair.sifting->ratings[number] = rating;
            pair.sifting->gains[number] = gain;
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
    for (int number = warp.index(); number < pair.children(IS_SIFTED); number += block.warps()) {
        build_child(pair, length, number);
        warp.sync();
    }

    const Choice best = block.least(pair.child_of(warp).kept_rating);
    Plan& plan = *planned;
    if (!best.found()) {
        if (block.leads()) plan.gain = plan.size = 0;
    } else if (best.index % block.warps() == warp.index()) {
        if (IS_SIFTED) {
            build_child(pair, length, Sifting::UNITED_CHILD);
            warp.sync();
        }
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
