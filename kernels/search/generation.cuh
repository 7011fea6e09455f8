// This file holds what the kernels of a generation share.
#pragma once
#include "search/eax.cuh"
#include "search/stage.cuh"

// This is what the host reads after each batch of generations. The best tours follow the last.
struct Status {
    Stage stage;
    i64 least_cost;
};
SHARE(Status);

// Returns the block's parent and donor, given the whole launch's tours and counts, and the
// generation's salt.
DEVICE Pair pair_of(Block& block, int n, int size, const Vertex* tours, Breeding breeding) {
    const int problem = u32(block.job) / size;
    const int member = block.job - problem * size;
    tours += problem * size * n;
    const Vertex* donor = tours + donor_of(member, size, breeding.salt) * n;
    breeding.salt = scramble(member, ~breeding.salt);
    breeding.counts += problem * n * COUNTERS_PER_VERTEX;
    return Pair(block.arena, n, tours + member * n, donor, breeding);
}
