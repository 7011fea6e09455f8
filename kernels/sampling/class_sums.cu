// Barketau's construction in O(n²) a tour, one block a run. docs/method.md derives it.
#include "common/random.cuh"
#include "common/tour.cuh"

struct ClassSumsArrays {
    i64* entering;   // by vertex: the weight of its arcs from unvisited vertices and to the start
    u32* unvisited;  // the visited mask: all ones until the vertex is taken
    Vertex* tour;    // the prefix, followed by the unvisited vertices

    DEVICE ClassSumsArrays(Arena& arena, int n)
        : entering(arena.take<i64>(n)),
          unvisited(arena.take<u32>(n)),
          tour(arena.take<Vertex>(n)) {}
};

// The weight of each class of arcs that a tour through the prefix can hold.
struct Classes {
    i64 prefix;   // arcs already taken
    i64 leaving;  // arcs from the prefix's end to an unvisited vertex
    i64 later;    // arcs from an unvisited vertex to another or to the start
};

// Takes the row of the prefix's end out of `entering`. Returns this thread's part of its sum.
DEVICE i64 sweep_row(Block& block, int n, const u32* __restrict__ row,
                     const u32* __restrict__ unvisited, i64* __restrict__ entering) {
    i64 leaving = 0;
    for (int vertex : block.each(n)) {
        const i64 weight = row[vertex] & unvisited[vertex];
        entering[vertex] -= weight;
        leaving += weight;
    }
    return leaving;
}

// Collective. Picks one of the `count` candidates by the paper's law. It draws a class first,
// so that no sum passes n² times the largest weight.
DEVICE int draw_candidate(Block& block, Random& random, Classes classes, const Vertex* candidates,
                          int count, const u32* row, const i64* entering) {
    const i64 in_prefix = count * classes.prefix;
    i64 ticket = i64(random.below(in_prefix + classes.leaving + classes.later)) - in_prefix;
    if (ticket < 0) return random.below(count);
    if (ticket < classes.leaving) {
        return index_at_ticket(block, count, ticket, [&](int i) { return row[candidates[i]]; });
    }
    // Here the chance goes with later - entering[j]. Rejection needs no scan, and takes
    // count / (count - 1) tries on average.
    for (ticket -= classes.leaving;; ticket = random.below(classes.later)) {
        const int pick = random.below(count);
        if (ticket >= entering[candidates[pick]]) return pick;
    }
}

// `first_entering` is each vertex's column sum plus its weight to vertex 0.
KERNEL class_sums(Launch launch, int n, const i64* costs, const u32* weights,
                  const i64* first_entering, i64 total_weight, u64 seed, i64 first_run,
                  i64* tour_costs, Vertex* tours) {
    Block block(launch);
    const ClassSumsArrays own(block.arena, n);
    Random random(seed, first_run + block.job, CONSTRUCTION);

    for (int vertex : block.each(n)) {
        own.entering[vertex] = first_entering[vertex];
        own.unvisited[vertex] = vertex == 0 ? 0 : ~0u;
        own.tour[vertex] = vertex;
    }

    Classes classes = {0, 0, total_weight};
    int last = 0;
    for (int taken = 1; taken < n - 1; taken++) {
        const u32* row = Matrix<u32>{weights, n}.row(last);
        classes.leaving = block.sum(sweep_row(block, n, row, own.unvisited, own.entering));
        classes.later -= classes.leaving;

        Vertex* candidates = own.tour + taken;
        const int pick =
            draw_candidate(block, random, classes, candidates, n - taken, row, own.entering);
        last = candidates[pick];
        classes.prefix += row[last];
        classes.later -= own.entering[last];

        block.sync();
        if (owns(block, last)) {
            own.unvisited[last] = 0;
            exchange(candidates[0], candidates[pick]);
        }
    }
    block.sync();
    report_sample(block, {costs, n}, own.tour, tour_costs, tours);
}
DECLARE(class_sums, ClassSumsArrays, n * (n + 100));
