// This file holds the paper's weights. They fall as costs rise, so they are worked out from a
// matrix of 32-bit levels, which most often is the cost matrix itself.
#pragma once
#include "common/tour.cuh"

struct Weights {
    const u32* levels;
    int n;
    u32 of_level_0;
    int shift;

    DEVICE const u32* row(int from) const { return levels + from * n; }
    DEVICE u32 of(u32 level) const { return of_level_0 - (level << shift); }
    // Returns the weight of `count` arcs whose levels add up to `total`.
    DEVICE i64 of_many(int count, i64 total) const {
        return i64(count) * of_level_0 - (total << shift);
    }
};

// Collective. Writes a sample's cost and, unless `tours` is null, the tour from vertex 0 on.
DEVICE void report_sample(Block& block, const i64& job, Costs cost, const Vertex* tour,
                          i64* tour_costs, Vertex* tours) {
    const int n = cost.n;
    const i64 total = tour_cost(block, cost, tour);
    if (block.leads()) tour_costs[job] = total;
    if (!tours) return;

    Choice start;
    for (int i : block.each(n)) start.offer(tour[i], i);
    const int offset = block.least(start).index;
    for (int i : block.each(n)) tours[job * n + i] = tour[wrap(offset + i, n)];
}
