// This file counts how many tours of the population hold each arc. EAX's edge entropy is taken over
// these counts.
#pragma once
#include "common/tour.cuh"

// A vertex's arcs share this many counters. A collision only blurs a heuristic, and the table
// stays small enough to cache at any n.
constexpr int COUNTERS_PER_VERTEX = 64;

DEVICE int counter_of(int tail, int head, bool two_way) {
    if (two_way && head < tail) exchange(tail, head);
    return tail * COUNTERS_PER_VERTEX + u32(head) % COUNTERS_PER_VERTEX;
}

// Collective.
DEVICE void count_tour(const Block& block, int n, bool two_way, const Vertex* tour, int* counts) {
    for (int i : block.each(n))
        add_atomically(counts + counter_of(tour[i], tour[after(i, n)], two_way), 1);
}
