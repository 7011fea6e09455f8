// This file holds the assignment relaxation: every vertex gets one successor, and subtours are
// allowed. One warp does it, with a lane for each head.
#pragma once
#include "common/tour.cuh"

constexpr Vertex FREE = 0xffff;

struct Matching {
    i64* prices;  // by head
    Vertex* successors;
    Vertex* predecessors;
};

// This is Dijkstra's search for the cheapest way to assign one more tail. Every assigned tail must
// be at its least priced arc, as when none is assigned.
class PathSearch {
  public:
    DEVICE PathSearch(Arena& arena, int n)
        : keys(arena.take<i64>(n)),
          offsets(arena.take<i64>(n)),
          distances(arena.take<i64>(n)),
          reached_from(arena.take<i64>(n)) {}

    // Collective. Returns the rows scanned.
    DEVICE int augment(const Warp& warp, Costs cost, Matching matching, int source) const {
        const int n = cost.n;
        // A key is twice the distance, plus one for a head in use, so that ties go to a free head.
        for (int head : warp.each(n)) {
            keys[head] = CLOSED;
            offsets[head] =
                (matching.predecessors[head] == FREE ? 0 : 1) - 2 * matching.prices[head];
        }
        int scans = 0;
        int head = 0;
        i64 distance = 0;
        i64 base = 0;
        for (int tail = source; tail != FREE; scans++) {
            const Choice nearest = relax(warp, cost, tail, base);
            head = nearest.index;
            distance = nearest.key >> 1;
            tail = matching.predecessors[head];
            alone(warp, [&] {
                keys[head] = offsets[head] = CLOSED;
                distances[head] = distance;
            });
            if (tail != FREE) base = distance - cost(tail, head) + matching.prices[head];
        }
        warp.sync();
        for (int passed : warp.each(scans > 1 ? n : 0))
            matching.prices[passed] +=
                (distances[passed] - distance) & mask_if<i64>(offsets[passed] == CLOSED);
        alone(warp, [&] {
            for (Vertex at = head; at != FREE; exchange(at, matching.successors[reached_from[at]]))
                matching.predecessors[at] = reached_from[at];
        });
        return scans;
    }

  private:
    static constexpr i64 CLOSED = 1LL << 62;

    i64 *keys, *offsets, *distances, *reached_from;

    // Collective. Returns the open head of least key.
    DEVICE Choice relax(const Warp& warp, Costs cost, int tail, i64 distance) const {
        const i64 least = warp.smallest(cost.with_row(tail, [&](auto row) {
            return lower_keys(warp, cost.n, row, tail, distance, offsets, keys, reached_from);
        }));
        return {least, warp.first_of(0, cost.n, [&](int head) { return keys[head] == least; })};
    }

    template <class Row>
    DEVICE static i64 lower_keys(const Warp& warp, int n, Row row, i64 tail, i64 distance,
                                 const i64* __restrict__ offsets, i64* __restrict__ keys,
                                 i64* __restrict__ reached_from) {
        i64 least = NEVER;
        for (int head : warp.each(n)) {
            const i64 offered = 2 * (row(head) + distance) + offsets[head];
            const bool better = (offered < keys[head]) & (offsets[head] != CLOSED);
            reached_from[head] = better ? tail : reached_from[head];
            keys[head] = better ? offered : keys[head];
            least = lesser(least, keys[head]);
        }
        return least;
    }
};
