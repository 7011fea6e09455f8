// Barketau's construction in O(n²) a tour, one block a run. docs/method.md derives it.
#include "common/random.cuh"
#include "sampling/weights.cuh"

// This holds the weight of each class of arcs that a tour through the prefix can hold.
struct Classes {
    i64 prefix;   // arcs already taken
    i64 leaving;  // arcs from the prefix's end to an unvisited vertex
    i64 later;    // arcs from an unvisited vertex to another or to the start
};

// This is where a paused construction goes on from.
struct Prefix {
    Classes classes;
    int taken;
    u32 drawn;
};

struct ClassSumsArrays {
    // Those of a fixed size come first, so that one register reaches them all.
    Prefix* paused;
    void* swept;     // the sum of this step's row, and by turns that of the next
    void* spent;     // by vertex: the levels of its arcs from the prefix
    u32* unvisited;  // the visited mask: all ones until the vertex is taken
    Vertex* tour;    // the prefix, followed by the unvisited vertices
    u64* draws;      // a batch for each warp

    DEVICE ClassSumsArrays(Arena& arena, int n)
        : paused(arena.take<Prefix>(1)),
          swept(arena.take<i64>(2)),
          spent(arena.take<i64>(padded(n))),
          unvisited(arena.take<u32>(padded(n))),
          tour(arena.take<Vertex>(n)),
          draws(arena.take<u64>(WarpRandom::ROOM * arena.warps)) {}

    // To whole tiles, on any device.
    DEVICE static int padded(int n) { return (n + 127) / 128 * 128; }
};

// Adds the row of the prefix's end to `spent`. Returns this thread's part of its sum.
template <class Sum>
DEVICE Sum sweep_row(Block& block, int n, int last, const u32* __restrict__ row,
                     const u32* __restrict__ unvisited, Sum* __restrict__ spent) {
    Sum leaving = 0;
    const auto add = [&](u64 vertex) {
        const Sum level = row[vertex] & unvisited[vertex];
        spent[vertex] += level;
        leaving += level;
    };
    // The last tile reaches into the next rows, if there are any, and the mask hides them.
    const u32 tiles = (n + Block::TILE - 1u) / Block::TILE;
    if (Block::TILE == 1 || last * n + tiles * Block::TILE <= n * n) block.sweep(tiles, add);
    else
        for (int vertex : block.each(n)) add(vertex);
    return leaving;
}

// Collective. Picks one of the `count` candidates by the paper's law. It draws a class first,
// so that no sum passes n² times the largest weight.
template <class Leaving, class Entering>
DEVICE int draw_candidate(Block& block, WarpRandom& random, Classes classes, int count,
                          Leaving leaving, Entering entering) {
    const i64 in_prefix = count * classes.prefix;
    i64 ticket = i64(random.below(in_prefix + classes.leaving + classes.later)) - in_prefix;
    if (ticket < 0) return random.below(count);
    if (ticket < classes.leaving) return block.index_at_ticket(count, ticket, leaving);
    // Here the chance goes with later - entering(j). Rejection needs no scan, and takes
    // count / (count - 1) tries on average.
    for (ticket -= classes.leaving;; ticket = random.below(classes.later)) {
        const int pick = random.below(count);
        if (ticket >= entering(pick)) return pick;
    }
}

// Collective. `Sum` holds the levels of n arcs. Unless it pauses, it ends with report(tour).
template <class Sum, class Report>
DEVICE void construct(ResumableBlock& block, const ClassSumsArrays& arrays, Weights weights,
                      const Random& source, const i64* first_entering, i64 total_weight,
                      Report report) {
    constexpr int STEPS_BETWEEN_PAUSES = 16;
    const int n = weights.n;
    Vertex* const& tour = block.stash<2>(arrays.tour);
    Sum* spent = static_cast<Sum*>(arrays.spent);
    Sum* swept = static_cast<Sum*>(arrays.swept);
    WarpRandom random = {source, arrays.draws + WarpRandom::ROOM * Warp().index(), 0};
    const bool leads = block.leads();
    Classes classes = {0, 0, total_weight};
    int taken = 1;
    int last = 0;
    if (block.resumes()) {
        classes = arrays.paused->classes;
        taken = arrays.paused->taken;
        last = tour[taken - 1];
        random.drawn = arrays.paused->drawn;
    } else {
        for (int vertex : block.each(arrays.padded(n))) {
            spent[vertex] = 0;
            arrays.unvisited[vertex] = mask_if<u32>(vertex < n);
        }
        for (int vertex : block.each(n)) tour[vertex] = vertex;
    }
    if (leads) swept[0] = swept[1] = 0;
    block.sync();

    while (taken < n - 1) {
        const u32* row = weights.row(last);
        Sum levels = Warp().sum(sweep_row(block, n, last, row, arrays.unvisited, spent));
        if (block.warps() > 1 && Warp().leads()) add_in_block(swept, levels);
        block.sync();
        if (block.warps() > 1) levels = *swept;
        swept = reinterpret_cast<Sum*>(reinterpret_cast<u64>(swept) ^ sizeof(Sum));
        classes.leaving = weights.of_many(n - taken, levels - row[last]);
        classes.later -= classes.leaving;
        // Only now is it masked: a CPU's vector load would stall on so fresh a store.
        if (leads) arrays.unvisited[last] = *swept = 0;

        Vertex* candidates = tour + taken;
        const auto leaving = [&](int i) { return weights.of(row[candidates[i]]); };
        // Returns the weight of a vertex's arcs from unvisited vertices and to the start.
        const auto entering = [&](int i) {
            return first_entering[candidates[i]] - weights.of_many(taken, spent[candidates[i]]);
        };
        const int pick = draw_candidate(block, random, classes, n - taken, leaving, entering);
        last = candidates[pick];
        classes.prefix += leaving(pick);
        classes.later -= entering(pick);

        block.sync();
        if (leads) {
            candidates[pick] = candidates[0];
            candidates[0] = last;
        }
        if (++taken % STEPS_BETWEEN_PAUSES == 0 && block.pauses()) {
            if (leads) *arrays.paused = {classes, taken, random.drawn};
            return;
        }
    }
    block.sync();
    report(tour);
}

// `first_entering` is each vertex's column sum plus its weight to vertex 0.
KERNEL class_sums(Launch launch, int n, const void* costs, int wide, const u32* levels,
                  u32 top_weight, int shift, int sums_fit_32_bits, const i64* first_entering,
                  i64 total_weight, u64 seed, i64 first_run, i64* tour_costs, Vertex* tours) {
    ResumableBlock block(launch);
    const ClassSumsArrays arrays(block.arena, n);
    const Weights weights = {levels, n, top_weight, shift};
    const auto& random = block.stash<0>(Random(seed, first_run + block.job, CONSTRUCTION));
    const i64& job = block.stash<1>(block.job);
    const auto report = [&](const Vertex* tour) {
        report_sample(block, job, {costs, n, wide != 0}, tour, tour_costs, tours);
    };
    if (sums_fit_32_bits)
        construct<u32>(block, arrays, weights, random, first_entering, total_weight, report);
    else construct<i64>(block, arrays, weights, random, first_entering, total_weight, report);
}
DECLARE(class_sums, ClassSumsArrays, n*(n + 100));
RESUMABLE(class_sums, 8000);
