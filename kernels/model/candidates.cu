// Lists candidates, one warp a row of the matrix.
#include "model/candidates.cuh"

struct ShortlistArrays {
    Shortlist* list;

    DEVICE ShortlistArrays(Arena& arena, int) : list(arena.take<Shortlist>(1)) {}
};

WARP_KERNEL nearest(Launch launch, int n, const void* costs, int wide, const Ruler* rulers,
                    const i64* prices, int two_way, u32 salt, Vertex* heads, i64* lengths) {
    Block block(launch);
    const ShortlistArrays arrays(block.arena, n);
    const int matrix = u32(block.job) / n;
    const int first = matrix * n;
    const int tail = block.job - first;
    const Candidates near = {nullptr, nullptr, prices + first};
    heads += first * MOST_CANDIDATES;
    lengths += first * MOST_CANDIDATES;
    with_lengths({costs, n, wide != 0}, rulers, two_way, near, matrix, [&](auto length) {
        list_candidates(*arrays.list, length, salt, tail, NEVER, heads, lengths);
    });
}
DECLARE(nearest, ShortlistArrays, 2 * n + 2000);

// One block takes one matrix.
WARP_KERNEL measure_step(Launch launch, int n, const i64* lengths, i64* step) {
    Block block(launch);
    lengths += block.job * n * MOST_CANDIDATES;
    const i64 typical = typical_step(*ShortlistArrays(block.arena, n).list, {nullptr, lengths}, n);
    if (block.leads()) step[block.job] = typical;
}
DECLARE(measure_step, ShortlistArrays, 2000);
