// Joins a child's subtours into one tour: the smallest first, each by its cheapest 2-arc exchange.
//
// One-way, every segment keeps its direction. Two-way, any may turn round, so an arc's length is
// its cost there and back; the crossover prices the finished tour exactly.
#pragma once
#include "search/candidates.cuh"
#include "search/child.cuh"

template <bool TWO_WAY> DEVICE i64 arc_length(Matrix<i64> cost, int tail, int head) {
    return TWO_WAY ? cost(tail, head) + cost(head, tail) : cost(tail, head);
}

template <bool TWO_WAY> DEVICE i64 parent_length(const Parent& parent, int arc) {
    const i64 back = TWO_WAY ? parent.backward[arc + 1] - parent.backward[arc] : 0;
    return parent.forward[arc + 1] - parent.forward[arc] + back;
}

template <bool TWO_WAY> class Merger {
  public:
    DEVICE Merger(const Parent& parent, const Child& child, Matrix<i64> cost, Candidates near)
        : parent(parent), child(child), cost(cost), near(near) {}

    // Gives up, and returns false, once the exchanges would add `budget` or more.
    DEVICE bool merge_all(i64 budget) const {
        const int count = child.label_subtours(parent.n);
        for (int left = count; left > 1; left--) {
            Choice smallest;
            for (int i = 0; i < count; i++) {
                if (child.subtours[i].size) smallest.offer(child.subtours[i].size, i);
            }
            Subtour& merged = child.subtours[smallest.index];
            const Exchange exchange = cheapest_exchange(merged.entry, budget);
            if (exchange.added == budget) return false;
            budget -= exchange.added;
            apply(exchange, merged);
        }
        return true;
    }

  private:
    // Where no candidate leaves a subtour, this many of its vertices try every other vertex.
    static constexpr int FULL_SCANS = 3;

    const Parent& parent;
    const Child& child;
    Matrix<i64> cost;
    Candidates near;

    struct Link {
        int end, far_end;
        i64 length;
    };

    // Links `inner` to `outer`, and their present partners to each other.
    struct Exchange {
        i64 added;
        int inner = 0, outer = 0;
    };

    DEVICE i64 length(int tail, int head) const { return arc_length<TWO_WAY>(cost, tail, head); }

    DEVICE Link link_at(int end) const {
        const int arc = parent.arc_at(end);
        if (!child.cuts[arc]) return {end, parent.across(end), parent_length<TWO_WAY>(parent, arc)};
        const int far_end = child.links[end];
        const int here = parent.vertex(end), there = parent.vertex(far_end);
        return {end, far_end, end & 1 ? length(here, there) : length(there, here)};
    }

    DEVICE void try_exchange(Exchange& best, Link inner, Link outer, i64 bridge) const {
        const i64 partial = bridge - inner.length - outer.length;
        // An exchange whose second bridge is the shorter is met from that bridge's own end.
        if (TWO_WAY && partial + bridge >= best.added) return;
        const i64 added =
            partial + length(parent.vertex(outer.far_end), parent.vertex(inner.far_end));
        if (added < best.added) best = {added, inner.end, outer.end};
    }

    // Tries a bridge from the vertex with these two links to the one at position `other`.
    DEVICE void try_bridge(Exchange& best, Link ahead, Link behind, int other, i64 bridge) const {
        const Link entering = link_at(2 * other);
        try_exchange(best, ahead, entering, bridge);
        if (!TWO_WAY) return;
        const Link leaving = link_at(2 * other + 1);
        try_exchange(best, ahead, leaving, bridge);
        try_exchange(best, behind, entering, bridge);
        try_exchange(best, behind, leaving, bridge);
    }

    // What giving up one of a vertex's links saves, as priced. The far half of an exchange seldom
    // gains, so a bridge that costs more than this plus the best so far is not tried.
    DEVICE i64 most_freed(Link ahead, Link behind) const {
        if (TWO_WAY) return greater(ahead.length, behind.length);
        return ahead.length - near.prices[parent.vertex(ahead.far_end)];
    }

    // Returns whether any candidate worth trying lies outside the subtour.
    DEVICE bool try_candidates(Exchange& best, int at) const {
        const int tail = parent.tour[at];
        const Link ahead = link_at(2 * at + 1), behind = TWO_WAY ? link_at(2 * at) : ahead;
        const i64 freed = most_freed(ahead, behind);
        bool any = false;
        for (int rank = 0; rank < near.width && near.priced(tail, rank) - freed < best.added;
             rank++) {
            const int head = near.head(tail, rank), other = parent.position[head];
            if (child.inside[other]) continue;
            any = true;
            try_bridge(best, ahead, behind, other, near.priced(tail, rank) + near.prices[head]);
        }
        return any;
    }

    DEVICE void try_everything(Exchange& best, int at) const {
        const Link ahead = link_at(2 * at + 1), behind = link_at(2 * at);
        const i64 freed = most_freed(ahead, behind);
        // Every head beyond the list is at least as dear as the last in it.
        if (near.priced(parent.tour[at], near.width - 1) - freed >= best.added) return;
        for (int head = 0; head < parent.n; head++) {
            const i64 bridge = length(parent.tour[at], head);
            if (bridge - near.prices[head] - freed >= best.added) continue;
            const int other = parent.position[head];
            if (!child.inside[other]) try_bridge(best, ahead, behind, other, bridge);
        }
    }

    DEVICE Exchange cheapest_exchange(int entry, i64 budget) const {
        child.inside.clear(parent.n);
        child.walk(entry, [&](Segment segment) {
            child.inside.set_range(segment.first(), segment.last());
        });

        Exchange best = {budget};
        bool reached_out = false;
        child.walk(entry, [&](Segment segment) {
            for (int at = segment.first(); at <= segment.last(); at++)
                reached_out |= try_candidates(best, at);
        });
        if (reached_out) return best;

        int scans = 0;
        child.walk(entry, [&](Segment segment) {
            if (scans++ < FULL_SCANS) try_everything(best, segment.last());
        });
        return best;
    }

    DEVICE void apply(Exchange exchange, Subtour& merged) const {
        const int label = child.label_at(exchange.outer / 2);
        child.walk(merged.entry, [&](Segment segment) { child.labels[segment.first()] = label; });
        child.subtours[label].size += merged.size;
        merged.size = 0;

        const int inner_partner = child.linked_to(parent, exchange.inner);
        const int outer_partner = child.linked_to(parent, exchange.outer);
        child.split(parent, exchange.inner);
        child.split(parent, exchange.outer);
        child.link(exchange.inner, exchange.outer);
        child.link(inner_partner, outer_partner);
    }
};
