// This file holds the paper's law in O(n) a tour, one block a run: draw one arc in proportion to
// its weight, then complete it to a uniformly random tour.
#include "sampling/shuffle.cuh"
#include "sampling/weights.cuh"

struct ArcFirstArrays {
    Shuffler shuffler;
    Vertex* tour;

    DEVICE ArcFirstArrays(Arena& arena, int n) : shuffler(arena, n), tour(arena.take<Vertex>(n)) {}
};

// Returns the last row whose start is at or below the ticket.
DEVICE int row_at_ticket(const i64* row_starts, int n, i64 ticket) {
    int low = 0;
    for (int span = n; span > 1; span -= span / 2)
        low += row_starts[low + span / 2] <= ticket ? span / 2 : 0;
    return low;
}

// Past this the matrix is out of a CPU's cache, and a loop of nothing but loads hides more misses.
constexpr int CACHED_UP_TO = 1000;

// `row_starts` is the total weight of the rows before each one.
KERNEL arc_first(Launch launch, int n, const void* costs, int wide, const u32* levels,
                 u32 top_weight, int shift, const i64* row_starts, i64 total_weight, u64 seed,
                 i64 first_run, i64* tour_costs, Vertex* tours) {
    Block block(launch);
    const ArcFirstArrays arrays(block.arena, n);
    const Weights weights = {levels, n, top_weight, shift};
    const u64 run = first_run + block.job;

    const i64 ticket = Random(seed, run, CONSTRUCTION).only_below(total_weight);
    const int from = row_at_ticket(row_starts, n, ticket);
    arrays.shuffler.draw(block, n, seed, run);  // here, a CPU does it while it awaits the row
    const u32* row = weights.row(from);
    const int to = block.index_at_ticket(n, ticket - row_starts[from], [&](int head) {
        return weights.of(row[head]) & mask_if<u32>(head != from);
    });
    arrays.shuffler.lead_with(block, from, to);
    const Costs cost = {costs, n, wide != 0};
    if (tours || n > CACHED_UP_TO) {
        arrays.shuffler.shuffle(block, n, arrays.tour);
        return report_sample(block, block.job, cost, arrays.tour, tour_costs, tours);
    }
    const i64 total = arrays.shuffler.price(block, cost, arrays.tour);
    if (block.leads()) tour_costs[block.job] = total;
}
DECLARE(arc_first, ArcFirstArrays, 40 * n + 200);
