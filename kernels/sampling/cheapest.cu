// Reduces a batch to its winner on the device, in one block.
#include "common/block.cuh"

// Writes the least of n costs, then its index.
KERNEL cheapest(Launch launch, int n, const i64* tour_costs, i64* winner) {
    Block block(launch);
    Choice best;
    for (int i : block.each(n)) best.offer(tour_costs[i], i);
    best = block.least(best);
    if (block.leads()) {
        winner[0] = best.key;
        winner[1] = best.index;
    }
}
DECLARE(cheapest, NoArrays, n);
