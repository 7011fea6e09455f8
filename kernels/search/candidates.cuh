// Each vertex's likeliest successors, in rising order of cost less the price of the head.
// Prices cancel in a whole move, but they decide which half-made moves look worth finishing.
#pragma once
#include "common/block.cuh"

struct Candidates {
    const Vertex* heads;
    const i64* priced_costs;
    const i64* prices;
    int width;

    DEVICE int head(int tail, int rank) const { return heads[tail * width + rank]; }
    DEVICE i64 priced(int tail, int rank) const { return priced_costs[tail * width + rank]; }
};
