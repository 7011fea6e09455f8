// This file holds the tour that EAX changes.
//
// Everything is named by position in it. The vertex at position p has two ends: 2p faces its
// predecessor and 2p + 1 its successor. Arc p joins ends 2p + 1 and 2p + 2.
#pragma once
#include "model/candidates.cuh"

struct Parent {
    int n;
    const Vertex* tour;
    Vertex* position;
    i64* lengths;  // by arc
    i64* skews;    // two-way: how much dearer arcs 0 … p - 1 are in reverse

    DEVICE Parent(Arena& arena, int n, const Vertex* tour)
        : n(n),
          tour(tour),
          position(arena.take<Vertex>(n)),
          lengths(arena.take<i64>(n)),
          skews(arena.take<i64>(n + 1)) {}

    DEVICE int vertex(int end) const { return tour[end / 2u]; }
    DEVICE int arc_at(int end) const { return before(end, 2 * n) / 2u; }
    DEVICE int across(int end) const { return end & 1 ? after(end, 2 * n) : before(end, 2 * n); }

    // Collective.
    template <bool TWO_WAY, class Cost>
    DEVICE void load(Block& block, const Lengths<TWO_WAY, Cost>& length) const {
        const auto load_arc = [&](int i) {
            const int tail = tour[i];
            const int head = tour[after(i, n)];
            const i64 both = length(tail, head);
            const i64 skew = both - 2 * length.cost(tail, head);
            position[tail] = i;
            lengths[i] = both;
            return skew;
        };
        if (length.HAS_SKEW) {
            if (block.leads()) skews[0] = 0;
            block.scan(n, load_arc,
                       [&](int i, i64 start, i64 skew) { skews[i + 1] = start + skew; });
        } else {
            for (int i : block.each(n)) load_arc(i);
            block.sync();
        }
    }
};

// This is a run of the parent's positions, in the direction of travel.
struct Segment {
    u16 entry, exit;

    DEVICE int first() const { return lesser(entry, exit) / 2; }
    DEVICE int last() const { return greater(entry, exit) / 2; }
    DEVICE int length() const { return last() - first() + 1; }
    DEVICE bool reversed() const { return entry & 1; }
};
SHARE(Segment);

// A generation waits for its slowest child, and one with more segments seldom gains.
constexpr int MOST_SEGMENTS = 129;

// This is a finished child: its parent's segments in their new order. None means no change.
struct Plan {
    i64 gain, size;
    Segment segments[MOST_SEGMENTS + 1];
};
SHARE(Plan);
