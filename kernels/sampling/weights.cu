// This file holds the samplers' passes over the matrix.
#include "sampling/weights.cuh"

// This serves costs with more than a weight's 31 bits, one block a row. The level is how far an
// arc's saving on the largest cost, less its low bits, falls short of the greatest such saving.
KERNEL coarse_levels(Launch launch, int n, const void* costs, int wide, i64 largest,
                     int dropped_bits, u32* levels) {
    Block block(launch);
    u32* out = levels + block.job * n;
    Costs{costs, n, wide != 0}.with_row(block.job, [&](auto row) {
        for (int head : block.each(n))
            out[head] = (largest >> dropped_bits) - ((largest - row(head)) >> dropped_bits);
    });
}
DECLARE(coarse_levels, NoArrays, n);

struct ColumnArrays {
    i64* totals;

    DEVICE ColumnArrays(Arena& arena, int n) : totals(arena.take<i64>(n)) {}
};

// Adds up the levels off the diagonal, one block a band of rows. `column_totals` starts as zeros.
KERNEL level_totals(Launch launch, int n, const u32* levels, int band, i64* row_totals,
                    i64* column_totals) {
    Block block(launch);
    const ColumnArrays arrays(block.arena, n);
    for (int head : block.each(n)) arrays.totals[head] = 0;
    for (int tail = block.job * band; tail < lesser<int>(n, (block.job + 1) * band); tail++) {
        const u32* row = levels + tail * n;
        i64 total = 0;
        for (int head : block.each(n)) {
            const u32 level = row[head] & mask_if<u32>(head != tail);
            arrays.totals[head] += level;
            total += level;
        }
        total = block.sum(total);
        if (block.leads()) row_totals[tail] = total;
    }
    for (int head : block.each(n)) add_atomically(column_totals + head, arrays.totals[head]);
}
DECLARE(level_totals, ColumnArrays, 128 * n);
