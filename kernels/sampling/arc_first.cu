// The paper's law in O(n) a tour, one block a run: draw one arc in proportion to its weight,
// then complete it to a uniformly random tour.
#include "common/random.cuh"
#include "common/tour.cuh"

struct ArcFirstArrays {
    u32* words;  // one random word a position, rounded up to whole Philox outputs
    u32* claims;
    Vertex* tour;

    DEVICE ArcFirstArrays(Arena& arena, int n)
        : words(arena.take<u32>(n + 3)), claims(arena.take<u32>(n)), tour(arena.take<Vertex>(n)) {}
};

// The last row whose start is at or below the ticket.
DEVICE int row_at_ticket(const i64* row_starts, int n, i64 ticket) {
    int low = 0;
    for (int span = n; span > 1; span -= span / 2) {
        if (row_starts[low + span / 2] <= ticket) low += span / 2;
    }
    return low;
}

DEVICE void fill_words(Block& block, const Random& random, int n, u32* __restrict__ words) {
    const int quarter = (n + 3) / 4;
    for (int i : block.each(quarter)) {
        const Words drawn = random.words_at(i);
        words[4 * i] = drawn.a;
        words[4 * i + 1] = drawn.b;
        words[4 * i + 2] = drawn.c;
        words[4 * i + 3] = drawn.d;
    }
}

// `row_starts` is the total weight of the rows before each one.
KERNEL arc_first(Launch launch, int n, const i64* costs, const u32* weights, const i64* row_starts,
                 i64 total_weight, u64 seed, i64 first_run, i64* tour_costs, Vertex* tours) {
    Block block(launch);
    const ArcFirstArrays own(block.arena, n);
    const u64 run = first_run + block.job;

    const i64 ticket = Random(seed, run, CONSTRUCTION).below(total_weight);
    const int from = row_at_ticket(row_starts, n, ticket);
    const u32* row = Matrix<u32>{weights, n}.row(from);
    const int to =
        index_at_ticket(block, n, ticket - row_starts[from], [&](int i) { return row[i]; });

    for (int vertex : block.each(n)) own.tour[vertex] = vertex;
    fill_words(block, Random(seed, run, SHUFFLE), n, own.words);
    block.sync();

    // A Fisher-Yates shuffle whose first two swaps bring the arc to the front.
    block.swap_in_turn(own.tour, own.claims, n, [&](int i) -> int {
        if (i == 0) return from;
        if (i == 1) return to == 0 ? from : to;
        const u32 bound = n - i;
        const u64 scaled = u64(own.words[i]) * bound;
        const bool unbiased = u32(scaled) >= bound || u32(scaled) >= (0 - bound) % bound;
        return i + (unbiased ? scaled >> 32 : Random(seed, run, SHUFFLE_RETRY + i).below(bound));
    });
    report_sample(block, {costs, n}, own.tour, tour_costs, tours);
}
DECLARE(arc_first, ArcFirstArrays, 40 * n + 200);
