// This file holds the relaxation of one large instance, as serial work on the host's copy of the
// matrix.
//
// Each routine keeps its state in the caller's arrays and returns after about `scans` rows, so
// that Python can watch the clock between calls.
#include "bounds/assignment.cuh"

#include <algorithm>
#include <vector>

#include "bounds/patching.cuh"
#include "cpu/export.h"
#include "host/owned.h"
#include "search/eax.cuh"

static std::vector<int> free_tails(const Vertex* successors, int n) {
    std::vector<int> tails;
    for (int tail = n - 1; tail >= 0; tail--) {
        if (successors[tail] == FREE) tails.push_back(tail);
    }
    return tails;
}

// This is a tail's best head, and what its second best would cost.
struct Bid {
    Choice best;
    i64 second = NEVER;

    void offer(i64 priced, int head) {
        second = std::min(second, std::max(priced, best.key));
        best.offer(priced, head);
    }
};

// Gives its best head to the last waiting tail. The tail that it outbids waits in turn.
static void award(Bid bid, i64 step, std::vector<int>& waiting, Matching matching) {
    const int tail = waiting.back();
    const int head = bid.best.index;
    const int outbid = matching.predecessors[head];
    matching.prices[head] -= (bid.second == NEVER ? 0 : bid.second - bid.best.key) + step;
    waiting.pop_back();
    if (outbid != FREE) {
        matching.successors[outbid] = FREE;
        waiting.push_back(outbid);
    }
    matching.successors[tail] = head;
    matching.predecessors[head] = tail;
}

constexpr int TILES = 32;

// This is what a tail remembers of its last scan. Prices only fall, so the heads that it forgot
// stay at `floor` or above, and it need not scan again while two that it remembers are below that.
struct Memory {
    i64 floor;
    i64 costs[TILES];
    int heads[TILES];

    bool recall(const i64* prices, Bid& bid) const {
        for (int i = 0; i < TILES; i++) bid.offer(costs[i] - prices[heads[i]], heads[i]);
        return bid.second <= floor;
    }

    // Remembers the best head of every class modulo TILES, as one vector pass finds them.
    template <class Row> Bid scan(int n, Row row, const i64* prices) {
        i64 least[TILES], second[TILES], starts[TILES];
        for (int i = 0; i < TILES; i++) {
            least[i] = second[i] = NEVER;
            starts[i] = 0;
        }
        const auto take = [&](i64 start, int count) {
#pragma GCC unroll 1
            for (int i = 0; i < count; i++) {
                const i64 priced = row(start + i) - prices[start + i];
                second[i] = lesser(second[i], greater(priced, least[i]));
                starts[i] = priced < least[i] ? start : starts[i];
                least[i] = lesser(least[i], priced);
            }
        };
        for (int start = 0; start + TILES <= n; start += TILES) take(start, TILES);
        take(n - n % TILES, n % TILES);
        Bid bid;
        for (int i = 0; i < TILES; i++) {
            heads[i] = starts[i] + i;
            costs[i] = row(heads[i]);
            bid.offer(least[i], heads[i]);
        }
        floor = *std::min_element(second, second + TILES);
        bid.second = std::min(bid.second, floor);
        return bid;
    }
};
SHARE(Memory);

// This is Bertsekas's auction at one `step`: brings the prices near their final values, which keeps
// the exact search's paths short. It needs two heads in every class. `memories` has one for each
// tail, all zeros at first, when the prices are too. Returns the number of tails still free.
EXPORT i64 auction(const void* costs, i64 n, i64 wide, i64* prices, Vertex* successors,
                   Vertex* predecessors, Memory* memories, i64 step, i64 scans) {
    const Costs cost = {costs, int(n), wide != 0};
    std::vector<int> waiting = free_tails(successors, n);
    for (i64 bids = 50 * scans; !waiting.empty() && scans > 0 && bids > 0; bids--) {
        Memory& memory = memories[waiting.back()];
        Bid bid;
        if (memory.heads[0] == memory.heads[1] || !memory.recall(prices, bid)) {
            bid = cost.with_row(waiting.back(),
                                [&](auto row) { return memory.scan(n, row, prices); });
            scans--;
        }
        award(bid, step, waiting, {prices, successors, predecessors});
    }
    return waiting.size();
}

// This is the auction on a sparse graph, to within `step` of optimal for each tail. A tail's arcs
// are starts[tail] … starts[tail + 1] - 1. Returns the number of tails still free after `bids`.
EXPORT i64 sparse_auction(i64 n, const i64* starts, const int* heads, const i64* costs, i64 step,
                          i64 bids, Vertex* successors) {
    std::fill(successors, successors + n, FREE);
    std::vector<int> waiting = free_tails(successors, n);
    std::vector<Vertex> predecessors(n, FREE);
    std::vector<i64> prices(n, 0);
    for (; !waiting.empty() && bids > 0; bids--) {
        Bid bid;
        for (i64 arc = starts[waiting.back()]; arc < starts[waiting.back() + 1]; arc++)
            bid.offer(costs[arc] - prices[heads[arc]], heads[arc]);
        award(bid, step, waiting, {prices.data(), successors, predecessors.data()});
    }
    return waiting.size();
}

// Returns the number of tails still free; at 0 the assignment is optimal.
EXPORT i64 augment(const void* costs, i64 n, i64 wide, i64* prices, Vertex* successors,
                   Vertex* predecessors, i64 scans) {
    const Owned<PathSearch> search(n);
    std::vector<int> waiting = free_tails(successors, n);
    for (; !waiting.empty() && scans > 0; waiting.pop_back()) {
        scans -= search->augment(Warp(), {costs, int(n), wide != 0},
                                 {prices, successors, predecessors}, waiting.back());
    }
    return waiting.size();
}

// Returns 1 while subtours are left, and then fills `tour`.
EXPORT i64 patch(const void* costs, i64 n, i64 wide, const i64* prices, Vertex* successors,
                 i64 scans, Vertex* tour) {
    Block block({});
    if (!Owned<Patching>(n)->join(block, {costs, int(n), wide != 0}, prices, successors, scans))
        return 1;
    follow_successors(Warp(), successors, n, 0, tour);
    return 0;
}

// Extends a tour that has `placed` vertices by up to `scans`. Returns how many it has then.
EXPORT i64 nearest_neighbours(const void* costs, i64 n, i64 wide, Vertex* tour, i64 placed,
                              i64 scans) {
    const Costs cost = {costs, int(n), wide != 0};
    std::vector<i64> barred(n);
    for (int i = 0; i < placed; i++) barred[tour[i]] = 1LL << 61;
    for (; placed < n && scans > 0; placed++, scans--) {
        tour[placed] = cost.with_row(tour[placed - 1], [&](auto row) {
            return Warp().least_of(n, [&](int head) { return row(head) | barred[head]; }).index;
        });
        barred[tour[placed]] = 1LL << 61;
    }
    return placed;
}

EXPORT i64 tour_units(const void* costs, i64 n, i64 wide, const Vertex* tour) {
    const Warp warp;
    return tour_cost(warp, Costs{costs, int(n), wide != 0}, tour);
}

EXPORT i64 triangle_skew(const void* costs, i64 n, i64 wide, const Vertex* tour) {
    return skew_of_triangles({costs, int(n), wide != 0}, tour);
}
