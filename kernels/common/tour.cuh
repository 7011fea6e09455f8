// What the kernels share about matrices and tours. A tour lists its n vertices in order.
#pragma once
#include "common/block.cuh"

template <class T> struct Matrix {
    const T* cells;
    int n;

    DEVICE const T* row(int from) const { return cells + i64(from) * n; }
    DEVICE T operator()(int from, int to) const { return row(from)[to]; }
};

// Brings a position in [0, 2n) back to [0, n).
DEVICE int wrap(int position, int n) { return position < n ? position : position - n; }
DEVICE int after(int position, int n) { return wrap(position + 1, n); }
DEVICE int before(int position, int n) { return position ? position - 1 : n - 1; }

// Collective.
DEVICE i64 tour_cost(Block& block, Matrix<i64> cost, const Vertex* tour) {
    i64 total = block.thread() == 0 ? cost(tour[cost.n - 1], tour[0]) : 0;
    for (int i : block.each(cost.n - 1)) total += cost(tour[i], tour[i + 1]);
    return block.sum(total);
}

// Collective. Lays the weights end to end and returns the one that `ticket` falls in.
template <class Weight>
DEVICE int index_at_ticket(Block& block, int count, i64 ticket, Weight weight) {
    Choice hit;
    block.scan(count, weight, [&](int i, i64 start, i64 width) {
        if (u64(ticket - start) < u64(width)) hit.offer(0, i);
    });
    return block.least(hit).index;
}

// Collective. Writes a sample's cost and, unless `tours` is null, the tour from vertex 0 on.
DEVICE void report_sample(Block& block, Matrix<i64> cost, const Vertex* tour, i64* tour_costs,
                          Vertex* tours) {
    const int n = cost.n;
    const i64 total = tour_cost(block, cost, tour);
    if (block.thread() == 0) tour_costs[block.job] = total;
    if (!tours) return;

    Choice start;
    for (int i : block.each(n)) start.offer(tour[i], i);
    const int offset = block.least(start).index;
    for (int i : block.each(n)) tours[block.job * n + i] = tour[wrap(offset + i, n)];
}
