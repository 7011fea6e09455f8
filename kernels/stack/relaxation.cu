// This file holds the first half of a stacked solve, one warp an instance: the assignment, its
// patched tour, and branching.
#define LONG_KERNEL
#include "bounds/branching.cuh"
#include "bounds/patching.cuh"
#include "search/eax.cuh"
#include "search/local_search.cuh"
#include "stack/model.cuh"

// All of its methods are collective. Those that return false have paused.
class Relaxation {
  public:
    DEVICE Relaxation(Arena& arena, int n)
        : assigned(arena.take<Vertex>(n)),
          successors(arena.take<Vertex>(n)),
          progress(arena.take<Progress>(1)),
          rest(arena) {
        Arena paths = rest;
        Arena patching = rest;
        Arena search = rest;
        PathSearch(paths, n);
        Patching(patching, n);
        LocalSearch(search, n);
        Branching(arena, n, DEEPEST);
        arena.next = greater(greater(arena.next, paths.next), greater(patching.next, search.next));
    }

    DEVICE void begin(const StackedModel& model) const {
        for (int vertex : warp.each(model.n)) {
            model.prices[vertex] = DIAGONAL;
            assigned[vertex] = successors[vertex] = FREE;
        }
        // Each head's cheapest arc is a good first price.
        for (int tail = 0; tail < model.n; tail++) {
            model.cost().with_row(tail, [&](auto row) {
                for (int head : warp.each(model.n))
                    model.prices[head] = lesser(model.prices[head], row(head));
            });
        }
        alone(warp, [&] { progress->tails = progress->slice = 0; });
    }

    // Leaves the best tour, the bounds and the prices. `given` is the user's tour, or null.
    DEVICE bool run(ResumableBlock& block, const StackedModel& model, const Vertex* given,
                    bool branches) const {
        if (!progress->slice) {
            if (!assign(block, model)) return false;
            patch(block, model);
            if (model.bounds().met()) return true;
            polish(block, model, given);
        }
        return !branches || branch(block, model);
    }

  private:
    struct Progress {
        int tails;  // that are assigned
        int slice;  // of the branching, in steps for each arc; 0 before the first
        int work;   // that is left of it
        bool looks_random;
        Tree tree;
    };

    static constexpr int DEEPEST = 24;
    static constexpr int FIRST_SLICE = 8;
    static constexpr int LAST_SLICE = 256;
    static constexpr int WORK_BETWEEN_PAUSES = 10'000;

    Warp warp;
    Vertex *assigned, *successors;
    Progress* progress;
    Arena rest;

    DEVICE bool assign(ResumableBlock& block, const StackedModel& model) const {
        Arena arena = rest;
        const PathSearch paths(arena, model.n);
        while (progress->tails < model.n) {
            paths.augment(warp, model.cost(), {model.prices, assigned, successors},
                          progress->tails);
            alone(warp, [&] { progress->tails++; });
            if (block.pauses()) return false;
        }
        i64 total = 0;
        for (int tail : warp.each(model.n))
            total += model.cost()(tail, successors[tail] = assigned[tail]);
        total = warp.sum(total);
        alone(warp, [&] { model.bounds().lower = total; });
        return true;
    }

    DEVICE void price_best(const StackedModel& model) const {
        const i64 cost = tour_cost(warp, model.cost(), model.best_tour);
        alone(warp, [&] { model.bounds().upper = cost; });
    }

    DEVICE void patch(Block& block, const StackedModel& model) const {
        Arena arena = rest;
        Patching(arena, model.n).join(block, model.cost(), model.prices, successors, NEVER);
        follow_successors(warp, successors, model.n, 0, model.best_tour);
        price_best(model);
    }

    DEVICE void polish(const Block& block, const StackedModel& model, const Vertex* given) const {
        // An arc that costs the whole gap more than the assigned one is in no better tour.
        model.list_all<false>(block, 0, [&](int tail) {
            const int head = assigned[tail];
            const i64 gap = model.bounds().upper - model.bounds().lower;
            return model.cost()(tail, head) - model.prices[head] + gap;
        });
        descend(model, model.best_tour);
        price_best(model);
        if (!given) return;
        Vertex* tour = successors;  // which are free until the branching
        for (int i : warp.each(model.n)) tour[i] = given[i];
        warp.sync();
        descend(model, tour);
        if (tour_cost(warp, model.cost(), tour) >= model.bounds().upper) return;
        for (int i : warp.each(model.n)) model.best_tour[i] = tour[i];
        warp.sync();
        price_best(model);
    }

    DEVICE void descend(const StackedModel& model, Vertex* tour) const {
        Arena arena = rest;
        LocalSearch search(arena, model.n);
        const Lengths<false> length = {model.cost(), model.near()};
        search.begin(length, tour, -1);
        search.run(length);
    }

    // Goes on, in slices that double, for as long as it looks like closing the gap.
    DEVICE bool branch(ResumableBlock& block, const StackedModel& model) const {
        const int n = model.n;
        Bounds& bounds = model.bounds();
        Arena arena = rest;
        const auto& branching = block.stash<0>(Branching(arena, n, DEEPEST));
        if (!progress->slice) {
            Tree tree = branching.begin(model.cost(), model.near(), assigned);
            tree.best = bounds.upper - bounds.lower;
            tree.skip_dive();  // it pays only on matrices too large to search in full
            // A random assignment has about ln n subtours.
            const bool looks_random = branching.subtours_at_root(block) <= highest_bit(n) + 3;
            alone(warp,
                  [&] { *progress = {n, FIRST_SLICE, FIRST_SLICE * n * n, looks_random, tree}; });
        }
        Tree tree = progress->tree;
        while (tree.proved < tree.best) {
            if (progress->work <= 0) {
                const bool is_closing = progress->looks_random || 3 * tree.bound() >= tree.best;
                if (!is_closing || progress->slice == LAST_SLICE) break;
                alone(warp, [&] { progress->work = (progress->slice *= 2) * n * n; });
            }
            const int work = lesser(progress->work, +WORK_BETWEEN_PAUSES);
            const i64 left = branching.advance(block, tree, work, successors);
            alone(warp, [&] {
                progress->work -= lesser(progress->work, +WORK_BETWEEN_PAUSES) - left;
                progress->tree = tree;
            });
            if (block.pauses()) return false;
        }
        if (bounds.lower + tree.best < bounds.upper)
            follow_successors(warp, successors, n, 0, model.best_tour);
        const i64 above = lesser(tree.bound(), tree.best);
        alone(warp, [&] { bounds = {bounds.lower + above, bounds.lower + tree.best}; });
        return true;
    }
};

struct RelaxationArrays {
    DEVICE RelaxationArrays(Arena& arena, int n) {
        StackedModel(arena, n);
        Relaxation(arena, n);
    }
};

// Collective.
DEVICE Awaited search_for(const StackedModel& model, i64 generations) {
    // Nearer than this share of the cost, a search gains next to nothing on average.
    constexpr int CLOSE = 300;
    const Bounds bounds = model.bounds();
    const i64 gap = bounds.upper - bounds.lower;
    const bool is_wanted = generations < 0 ? gap >= bounds.upper / CLOSE : generations > 0;
    if (!is_wanted || bounds.met() || bounds.lower >= model.answer->units.forbidden) return NOTHING;
    const bool two_way =
        skew_of_triangles(model.cost(), model.best_tour) < gap / GAP_OVER_TWO_WAY_SKEW;
    return two_way ? EVOLVE_TWO_WAY : EVOLVE_ONE_WAY;
}

WARP_KERNEL relax_stack(Launch launch, int n, const void* cells, const StackSettings* settings,
                        const int* instances, const Vertex* given_tours, i64* prices, Vertex* tours,
                        Answer* answers) {
    ResumableBlock block(launch);
    const i64 instance = instances[block.job];
    const auto& model =
        block.stash<1>(StackedModel(block.arena, n, instance, prices, tours, answers));
    const auto& relaxation = block.stash<3>(Relaxation(block.arena, n));
    if (!block.resumes()) {
        model.load(cells, instance, *settings);
        relaxation.begin(model);
    }
    const Vertex* given = settings->has_tours ? given_tours + instance * n : nullptr;
    if (relaxation.run(block, model, given, settings->generations))
        model.report(block, search_for(model, settings->generations));
}
DECLARE(relax_stack, RelaxationArrays, 300 * n * n);
RESUMABLE(relax_stack, 0);
