// Takes a population of samples to local optima, one warp a tour. Each matrix has `size` tours.
#define LONG_KERNEL
#include "search/greedy.cuh"
#include "search/local_search.cuh"

WARP_KERNEL greedy_tours(Launch launch, int n, const void* costs, int wide, const Ruler* rulers,
                         const Vertex* near_heads, const i64* near_lengths, const i64* prices,
                         int two_way, const i64* step, int size, Vertex* tours) {
    ResumableBlock block(launch);
    const int matrix = u32(block.job) / size;
    const Candidates near = Candidates{near_heads, near_lengths, prices}.nth(matrix, n);
    step += matrix;
    const Greedy greedy(block.arena, n);
    with_lengths({costs, n, wide != 0}, rulers, two_way, near, matrix, [&](auto length) {
        if (!block.resumes()) greedy.begin(length, *step, tours + block.job * n);
        greedy.finish(length, tours + block.job * n, [&] { return block.pauses(); });
    });
}
DECLARE(greedy_tours, Greedy, n * (200 + n / 20));
RESUMABLE(greedy_tours, 4000);

// These are stashed, since the search needs all the registers.
struct Outputs {
    Vertex* tour;
    i64* tour_cost;
};

// Improves each tour in place, and prices it. `most_moves` may be -1, for no limit.
WARP_KERNEL local_search(Launch launch, int n, const void* costs, int wide, const Ruler* rulers,
                         const Vertex* near_heads, const i64* near_lengths, const i64* prices,
                         int two_way, const i64* step, int size, int most_moves, int kicks,
                         u32 salt, Vertex* tours, i64* tour_costs) {
    ResumableBlock block(launch);
    const int matrix = u32(block.job) / size;
    const Candidates near = Candidates{near_heads, near_lengths, prices}.nth(matrix, n);
    step += matrix;
    const auto& outputs = block.stash<2>(Outputs{tours + block.job * n, tour_costs + block.job});
    salt = scramble(block.job, salt);
    LocalSearch search(block.arena, n);
    with_lengths({costs, n, wide != 0}, rulers, two_way, near, matrix, [&](auto lengths) {
        const auto& length = block.stash<1>(lengths);
        if (block.resumes()) search.resume(outputs.tour);
        else search.begin(length, outputs.tour, most_moves, kicks, *step, salt);
        if (!search.run(length, [&] { return block.pauses(); })) return;
        const i64 total = settle_direction(length.cost, length.HAS_SKEW, outputs.tour);
        if (block.leads()) *outputs.tour_cost = total;
    });
}
DECLARE(local_search, LocalSearch, lesser<i64>(n*(n / 4 + 1000), 20000000));
RESUMABLE(local_search, 0);
