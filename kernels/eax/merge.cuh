// Joins a child's subtours into one tour: the smallest first, each by its cheapest 2-arc exchange.
//
// An exchange starts with a connector: an end in the subtour gives up its link for a candidate
// outside. The exchange is rated by what it adds, or by what the connector alone adds if that is
// more. Ties go to the first in the order of the search. So a connector that adds as much as the
// best rating so far cannot win, and it does not matter to the result how late the lanes learn of
// that rating.
#pragma once
#include "eax/child.cuh"

template <bool TWO_WAY, class Cost> class Merger {
  public:
    int segments;
    i64 budget;  // what the exchanges may still add

    DEVICE Merger(const Parent& parent, Child& child, const Lengths<TWO_WAY, Cost>& length,
                  int segments, i64 budget)
        : segments(segments), budget(budget), parent(parent), child(child), length(length) {}

    // Collective. Gives up, and returns false, once the budget would be spent.
    DEVICE bool merge_all() {
        const int count = child.label_subtours(warp, segments);
        if (count > MOST_SUBTOURS) return false;
        for (int left = count; left > 1; left--) {
            // An empty subtour's size wraps round to the largest.
            u32 smallest = ~0u;
            for (int i : warp.each(count))
                smallest = lesser(smallest, u32(child.subtours[i].size - 1) << 8 | i);
            const int label = warp.smallest(smallest) & 0xff;
            const Choice exchange = cheapest_exchange(label);
            if (exchange.key == budget) return false;
            apply(exchange.index, label);
        }
        return true;
    }

  private:
    // Where no candidate leaves a subtour, this many of its links try every other vertex.
    static constexpr int FULL_SCANS = 3;
    // In a region, a cheap exchange mostly lies within so many ends of a cut, and only those are
    // tried.
    static constexpr bool STAYS_NEAR_CUTS = Cost::IS_REGION;
    static constexpr int REACH = 16;
    static constexpr int STRIDE = TWO_WAY ? 1 : 2;

    const Warp warp = {};
    const Parent& parent;
    Child& child;
    const Lengths<TWO_WAY, Cost>& length;

    // Offers the exchanges with each end of the vertex at `other`, under `name` and `name + 1`.
    DEVICE void try_connector(Choice& best, int inner, int other, i64 connector, int name) const {
        const Link given_up = child.link_at(parent, inner);
        const i64 opened = connector - given_up.length;
        for (int side = 0; side < STEPS_PER_ARC<TWO_WAY>; side = opaque(side + 1)) {
            const Link taken_over = child.link_at(parent, 2 * other + side);
            const i64 added = opened - taken_over.length + closing_length(given_up, taken_over);
            best.offer(greater(added, opened), name + side);
        }
    }

    // A candidate's connector is named by its segment's turn, its inner end and its rank.
    DEVICE static int name_of(int turn, int end, int rank) {
        return (turn << 16 | end) << 6 | rank << 1;
    }
    DEVICE static int end_in(int name) { return name >> 6 & 0xffff; }
    DEVICE static int rank_in(int name) { return name >> 1 & 31; }
    DEVICE int position_in(int name) const {
        return parent.position[length.near.head(parent.vertex(end_in(name)), rank_in(name))];
    }

    DEVICE i64 closing_length(Link inner, Link outer) const {
        return length(parent.vertex(outer.far_end), parent.vertex(inner.far_end));
    }

    // Collective. Prices the queued connectors, a lane each.
    DEVICE void try_queue(Choice& best, int queued) const {
        warp.sync();
        for (int i : warp.each(queued)) {
            const int name = child.queue[i];
            const int inner = end_in(name);
            const i64 connector = length.near.length(parent.vertex(inner), rank_in(name));
            try_connector(best, inner, position_in(name), connector, name);
        }
        best = warp.least(best);
        warp.sync();
    }

    // Collective. A group of lanes takes one of the ends from `base` up to `last`, and each lane a
    // rank. Few connectors both leave the subtour and add less than `limit`, so those are queued
    // until there are enough for all lanes.
    DEVICE int queue_connectors(int label, int turn, int base, int last, i64 limit,
                                int queued) const {
        const int wanted = base + STRIDE * warp.group();
        const int end = lesser(wanted, last);
        const int width = candidates_among(parent.n);
        const int tail = parent.vertex(end);
        const i64 longest = limit + child.link_at(parent, end).length;
        for (int ranks = 0; ranks < width; ranks += Warp::GROUP) {
            const int rank = lesser(ranks + warp.in_group(), width - 1);
            const bool cheap = length.near.length(tail, rank) < longest;
            if (!warp.any(cheap)) break;
            const int other = parent.position[length.near.head(tail, rank)];
            const bool leaves = cheap & (wanted == end) & (child.label_at(other) != label);
            queued = warp.append(child.queue, queued, leaves, name_of(turn, end, rank));
        }
        return queued;
    }

    // Collective. Returns the cheapest exchange's rating, and its inner end << 16 | its outer end.
    DEVICE Choice cheapest_exchange(int label) const {
        Choice best = {budget, 0};
        bool reached_out = false;
        // This does not use `traverse`, whose state would stay in registers while the queue is
        // priced.
        int side = child.side_of(child.subtours[label].entry);
        int base = first_end(side);
        int turn = 0;
        for (bool more = true; more;) {
            int queued = 0;
            while (more && queued < Child::BATCH) {
                const int last = child.ends[side | 1];
                queued = queue_connectors(label, turn, base, last, best.key, queued);
                base += STRIDE * Warp::GROUPS;
                if (STAYS_NEAR_CUTS && base - first_end(side) == REACH)
                    base = greater(base, last + STRIDE - REACH);
                if (base <= last) continue;
                const int entry = child.links[side ^ 1];
                more = entry != child.subtours[label].entry;
                base = first_end(side = child.side_of(entry));
                turn++;
            }
            if (queued) {
                try_queue(best, queued);
                reached_out = true;
            }
        }
        if (best.key < budget)
            best.index =
                u32(end_in(best.index)) << 16 | (2 * position_in(best.index) + best.index % 2);
        else if (!reached_out && MOST_CANDIDATES < parent.n - 1) try_everything(best, label);
        return best;
    }

    // One-way, only the ends that face forward start a connector.
    DEVICE int first_end(int side) const { return child.ends[side & ~1] + !TWO_WAY; }

    // Collective.
    DEVICE void try_everything(Choice& best, int label) const {
        int scans = 0;
        child.traverse(child.subtours[label].entry, [&](Segment segment, int side) {
            const int tail = parent.vertex(segment.exit);
            const i64 freed = child.link_lengths[side];
            // Every head beyond the list is at least as dear as the last in it.
            const i64 least = length.near.length(tail, MOST_CANDIDATES - 1) - freed;
            if (least >= budget || scans++ >= FULL_SCANS) return;
            for (int other : warp.each(parent.n)) {
                if (child.label_at(other) == label) continue;
                const i64 connector = length(tail, parent.tour[other]);
                if (connector - freed <= best.key)
                    try_connector(best, segment.exit, other, connector,
                                  u32(segment.exit) << 16 | 2 * other);
            }
        });
        best = warp.least(best);
    }

    // Collective. Links the inner end to the outer, and their present partners to each other.
    DEVICE void apply(u32 exchange, int label) {
        const int inner = exchange >> 16;
        const int outer = exchange & 0xffff;
        const Link given_up = child.link_at(parent, inner);
        const Link taken_over = child.link_at(parent, outer);
        const i64 connector = length(parent.vertex(inner), parent.vertex(outer));
        const i64 closing = closing_length(given_up, taken_over);
        budget -= connector + closing - given_up.length - taken_over.length;

        const int joined = child.label_at(outer / 2);
        segments = child.split(warp, outer, child.split(warp, inner, segments));
        alone(warp, [&] {
            child.link(inner, outer, connector);
            child.link(given_up.far_end, taken_over.far_end, closing);
            child.subtours[joined].size += child.subtours[label].size;
            child.subtours[label].size = 0;
        });
        for (int segment : warp.each(segments))
            child.labels[segment] = child.labels[segment] == label ? joined : child.labels[segment];
        warp.sync();
    }
};
