// This file holds what a sweep of regions needs beside the ordinary search's kernels. All the
// regions of a launch have n vertices, numbered along the present tour.
#include "model/candidates.cuh"
#include "regions/cells.cuh"
#include "sampling/shuffle.cuh"

// Copies each region's matrix out of one that has `stops` rows. A warp takes a row.
WARP_KERNEL gather_regions(Launch launch, int n, const void* costs, int wide, int stops,
                           const int* tails, const int* heads, const int* dropped_bits,
                           u32* cells) {
    Block block(launch);
    const int region = u32(block.job) / n;
    const int row = block.job - region * n;
    const Costs cost = {costs, stops, wide != 0};
    const int tail = tails[block.job];
    const int bits = dropped_bits[region];
    heads += region * n;
    cells += block.job * n;
    for (int i : block.each(n))
        cells[i] = i == row ? LOOP_CELL : cell_of(cost(tail, heads[i]), bits);
}
DECLARE(gather_regions, NoArrays, 4 * n);

struct ShuffleArrays {
    Shuffler shuffler;

    DEVICE ShuffleArrays(Arena& arena, int n) : shuffler(arena, n) {}
};

// Makes each tour a uniform sample. `first_run` numbers the first of them within its sweep.
KERNEL shuffle_tours(Launch launch, int n, u64 seed, i64 first_run, Vertex* tours) {
    Block block(launch);
    const ShuffleArrays arrays(block.arena, n);
    arrays.shuffler.draw(block, n, seed, first_run + block.job);
    arrays.shuffler.shuffle(block, n, tours + block.job * n);
}
DECLARE(shuffle_tours, ShuffleArrays, 10 * n);

// Puts the present tour in the place of each population's worst. One block takes one region.
KERNEL admit_present(Launch launch, int n, const void* costs, int wide, const Ruler* rulers,
                     int two_way, int size, Vertex* tours, i64* tour_costs) {
    Block block(launch);
    tour_costs += block.job * size;
    Choice worst;
    for (int member : block.each(size)) worst.offer(-tour_costs[member], member);
    const int member = block.least(worst).index;
    Vertex* tour = tours + (block.job * size + member) * n;
    for (int i : block.each(n)) tour[i] = i;
    block.sync();
    with_lengths({costs, n, wide != 0}, rulers, two_way, {}, block.job, [&](auto length) {
        const i64 total = tour_cost(block, length.cost, tour);
        if (block.leads()) tour_costs[member] = total;
    });
}
DECLARE(admit_present, NoArrays, 10 * n);

struct Auction {
    static constexpr Vertex NOBODY = 0xffff;
    // The prices only rank candidates, so an auction that drags on is cut short.
    static constexpr int BIDS_PER_VERTEX = 12;

    i64* present;      // by tail: the cost of its present arc, which keeps an assignment possible
    Vertex* holders;   // by head
    int* next_bidder;  // kept here so that the job may pause
    int* bids_left;

    DEVICE Auction(Arena& arena, int n)
        : present(arena.take<i64>(n)),
          holders(arena.take<Vertex>(n)),
          next_bidder(arena.take<int>(1)),
          bids_left(arena.take<int>(1)) {}

    // Collective. The tail takes its best head, and this returns the tail that it outbids.
    DEVICE int bid(int n, Candidates near, int tail, i64 step, i64* prices) const {
        const Warp warp;
        const int width = candidates_among(n);
        Choice best;
        i64 second = NEVER;
        for (int rank : warp.each(width + 1)) {
            const int head = rank < width ? near.head(tail, rank) : after(tail, n);
            const i64 cost =
                rank < width ? near.length(tail, rank) + near.prices[head] : present[tail];
            const i64 priced = cost - prices[head];
            if (best.found() && head == best.index) continue;
            second = lesser(second, greater(priced, best.key));
            best.offer(priced, head);
        }
        const Choice won = warp.least(best);
        second = warp.smallest(best.index == won.index ? second : best.key);
        const int outbid = holders[won.index];
        alone(warp, [&] {
            prices[won.index] -= lesser(second - won.key, FAR) + step;
            holders[won.index] = tail;
            --*bids_left;
        });
        return outbid;
    }
};

// This is one round of Bertsekas's auction on each vertex's candidates, and lowers the
// prices that they were `listed` by. Bids rise by the typical step times 2^scale. One warp takes
// one region.
WARP_KERNEL auction_round(Launch launch, int n, const void* costs, int wide, const Ruler* rulers,
                          const Vertex* near_heads, const i64* near_lengths, const i64* step,
                          const i64* listed, int scale, i64* prices) {
    ResumableBlock block(launch);
    const Auction auction(block.arena, n);
    const Candidates near = Candidates{near_heads, near_lengths, listed}.nth(block.job, n);
    if (!block.resumes()) {
        with_lengths({costs, n, wide != 0}, rulers, false, {}, block.job, [&](auto length) {
            for (int i : block.each(n)) auction.present[i] = length.cost(i, after(i, n));
        });
        for (int head : block.each(n)) auction.holders[head] = Auction::NOBODY;
        alone(block, [&] {
            *auction.next_bidder = 0;
            *auction.bids_left = Auction::BIDS_PER_VERTEX * n;
        });
    }
    const i64 typical = lesser(step[block.job], FAR);
    const i64 rise = 1 + (scale < 0 ? typical >> -scale : lesser(typical << scale, FAR));
    while (*auction.next_bidder < n) {
        int tail = *auction.next_bidder;
        while (tail != Auction::NOBODY && *auction.bids_left > 0)
            tail = auction.bid(n, near, tail, rise, prices + block.job * n);
        alone(block, [&] { ++*auction.next_bidder; });
        if (block.pauses()) return;
    }
}
DECLARE(auction_round, Auction, 200 * n);
RESUMABLE(auction_round, 2000);
