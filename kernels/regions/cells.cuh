// This file holds the cells of a region's matrix, which is always narrow.
#pragma once
#include "common/block.cuh"

constexpr int CELL_BITS = 30;
constexpr u32 LONGEST_CELL = (1u << CELL_BITS) - 1;
constexpr u32 LOOP_CELL = ~0u;

// Each region drops as many bits as its own present arcs need.
DEVICE u32 cell_of(i64 length, int dropped_bits) {
    return lesser<i64>(length >> dropped_bits, LONGEST_CELL);
}
