// Barketau's construction in O(n²) a tour, one block a run. docs/method.md derives it.
#include "common/random.cuh"
#include "sampling/weights.cuh"

struct ClassSumsArrays {
    void* spent;     // by vertex: the levels of its arcs from the prefix
    u32* unvisited;  // the visited mask: all ones until the vertex is taken
    Vertex* tour;    // the prefix, followed by the unvisited vertices

    DEVICE ClassSumsArrays(Arena& arena, int n)
        : spent(arena.take<i64>(n)), unvisited(arena.take<u32>(n)), tour(arena.take<Vertex>(n)) {}
};

// The weight of each class of arcs that a tour through the prefix can hold.
struct Classes {
    i64 prefix;   // arcs already taken
    i64 leaving;  // arcs from the prefix's end to an unvisited vertex
    i64 later;    // arcs from an unvisited vertex to another or to the start
};

// Adds the row of the prefix's end to `spent`. Returns this thread's part of its sum.
template <class Sum>
DEVICE Sum sweep_row(Block& block, int n, const u32* __restrict__ row,
                     const u32* __restrict__ unvisited, Sum* __restrict__ spent) {
    Sum leaving = 0;
    for (int vertex : block.each(n)) {
        const Sum level = row[vertex] & unvisited[vertex];
        spent[vertex] += level;
        leaving += level;
    }
    return leaving;
}

// Collective. Picks one of the `count` candidates by the paper's law. It draws a class first,
// so that no sum passes n² times the largest weight.
template <class Leaving, class Entering>
DEVICE int draw_candidate(Block& block, Random& random, Classes classes, int count, Leaving leaving,
                          Entering entering) {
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

// Collective. `Sum` holds the levels of n arcs.
template <class Sum>
DEVICE void construct(Block& block, const ClassSumsArrays& own, Weights weights, Random random,
                      const i64* first_entering, i64 total_weight) {
    const int n = weights.n;
    Sum* spent = static_cast<Sum*>(own.spent);
    for (int vertex : block.each(n)) {
        spent[vertex] = 0;
        own.unvisited[vertex] = ~0u;
        own.tour[vertex] = vertex;
    }

    Classes classes = {0, 0, total_weight};
    int last = 0;
    for (int taken = 1; taken < n - 1; taken++) {
        const u32* row = weights.row(last);
        Sum levels = sweep_row(block, n, row, own.unvisited, spent);
        // Only now is it masked: a CPU's vector load would stall on so fresh a store.
        if (owns(block, last)) levels -= row[last], own.unvisited[last] = 0;
        classes.leaving = weights.of_many(n - taken, block.sum(levels));
        classes.later -= classes.leaving;

        Vertex* candidates = own.tour + taken;
        const auto leaving = [&](int i) { return weights.of(row[candidates[i]]); };
        // The weight of a vertex's arcs from unvisited vertices and to the start.
        const auto entering = [&](int i) {
            return first_entering[candidates[i]] - weights.of_many(taken, spent[candidates[i]]);
        };
        const int pick = draw_candidate(block, random, classes, n - taken, leaving, entering);
        last = candidates[pick];
        classes.prefix += leaving(pick);
        classes.later -= entering(pick);

        block.sync();
        if (block.leads()) exchange(candidates[0], candidates[pick]);
    }
    block.sync();
}

// `first_entering` is each vertex's column sum plus its weight to vertex 0.
KERNEL class_sums(Launch launch, int n, const void* costs, int wide, const u32* levels,
                  u32 top_weight, int shift, int sums_fit_32_bits, const i64* first_entering,
                  i64 total_weight, u64 seed, i64 first_run, i64* tour_costs, Vertex* tours) {
    Block block(launch);
    const ClassSumsArrays own(block.arena, n);
    const Weights weights = {levels, n, top_weight, shift};
    const Random random(seed, first_run + block.job, CONSTRUCTION);
    if (sums_fit_32_bits) construct<u32>(block, own, weights, random, first_entering, total_weight);
    else construct<i64>(block, own, weights, random, first_entering, total_weight);
    report_sample(block, {costs, n, wide != 0}, own.tour, tour_costs, tours);
}
DECLARE(class_sums, ClassSumsArrays, n*(n + 100));
