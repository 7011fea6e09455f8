// This file holds the second half of a stacked solve: rounds of the population search, one block an
// instance. Its warps make a tour each, and then a child each. The pairs take turns, so each child
// replaces its parent at once.
#pragma once
#include "search/eax.cuh"
#include "search/greedy.cuh"
#include "search/local_search.cuh"
#include "search/stage.cuh"
#include "stack/model.cuh"

constexpr int LARGEST_STACKED_POPULATION = 128;

// It is stashed, and keeps its counts in memory, which leaves the registers to EAX. All of its
// methods are collective.
template <bool TWO_WAY> class Evolution {
  public:
    DEVICE Evolution(Arena& arena, int n, u32 seed = 0, const int* entropy_steps = nullptr)
        : seed(seed),
          entropy_steps(entropy_steps),
          now(arena.take<Progress>(1)),
          tours(arena.take<Vertex>(LARGEST_STACKED_POPULATION * n)),
          tour_costs(arena.take<i64>(LARGEST_STACKED_POPULATION)),
          counts(arena.take<int>(n * COUNTERS_PER_VERTEX)),
          old(arena.take<Vertex>(n)),
          plan(arena.take<Plan>(1)),
          rest(arena.next) {
        Arena starting = {0, 1};
        starting.take<u32>(n);
        Greedy(starting, n);
        LocalSearch(starting, n);
        Pair(arena, n);
        bytes_to_start = starting.next;
        arena.next = greater(arena.next, rest + arena.warps * bytes_to_start);
    }

    // The further the bound, the more local optima the matrix tends to have.
    DEVICE void begin(const Block& block, const StackedModel& model, int generations) const {
        // With a gap of this many percent, each tour gets the most kicks: so many for 100 vertices.
        constexpr int WIDE_GAP = 16;
        constexpr int MOST_KICKS = 68;
        for (int i : block.each(model.n)) model.best_tour[i] = model.reported_tour[i];
        alone(block, [&] {
            const Bounds bounds = model.bounds() = model.reported->bounds;
            const i64 gap = bounds.upper - bounds.lower;
            const int n = model.n;
            const int percent = lesser<i64>(gap / (bounds.upper / 100 + 1), WIDE_GAP);
            *now = {};
            now->is_last_round = generations < 0;
            now->generations_left = generations < 0 ? 1 << 30 : generations;
            // Kicks turn nothing round, so two-way the time goes to more tours.
            now->size = lesser(TWO_WAY ? 10 + n : 10 + 3 * n / 10, LARGEST_STACKED_POPULATION);
            now->kicks = MOST_KICKS * n * percent * percent / (100 * WIDE_GAP * WIDE_GAP);
        });
    }

    // Returns whether there is another.
    DEVICE bool take_step(Block& block, const StackedModel& model,
                          const Lengths<TWO_WAY>& length) const {
        if (now->phase == LISTING) list(block, model);
        else if (now->phase == STARTING) start_members(block, length);
        else if (now->phase == COUNTING) count_arcs(block, model.n);
        else if (!now->stage.over && now->generations_left > 0) pair_off(block, length);
        else if (!now->late) admit_best(block, model);
        else return end_round(block, model);
        return true;
    }

  private:
    enum Phase { LISTING, STARTING, COUNTING, BREEDING };

    struct Progress {
        Stage stage;
        i64 step;
        Phase phase;
        int round, size, kicks, generations_left;
        int member, improved, changed;
        bool late, is_last_round;
    };

    u32 seed, bytes_to_start;
    const int* entropy_steps;
    Progress* now;
    Vertex* tours;
    i64* tour_costs;
    int* counts;
    Vertex* old;
    Plan* plan;
    u64 rest;  // where the phases' own arrays start

    DEVICE void list(const Block& block, const StackedModel& model) const {
        model.list_all<TWO_WAY>(block, now->round, [](int) { return NEVER; });
        const i64 step = typical_step(model.lists[Warp().index()], model.near(), model.n);
        alone(block, [&] {
            now->step = step;
            now->late = false;
            now->phase = STARTING;
        });
    }

    DEVICE void start_members(const Block& block, const Lengths<TWO_WAY>& length) const {
        if (now->member + Warp().index() < now->size) start(length);
        alone(block, [&] {
            if ((now->member += block.warps()) >= now->size) {
                now->member = 0;
                now->phase = COUNTING;
            }
        });
    }

    // One warp calls this. A uniform sample, made greedy and taken to a local optimum.
    DEVICE void start(const Lengths<TWO_WAY>& length) const {
        const Warp warp;
        const int n = length.cost.n;
        const auto member = [&] { return now->member + warp.index(); };
        const auto tour = [&] { return tours + member() * n; };
        const u32 salt = scramble(now->round << 16 | member(), seed);
        Arena arena = {rest + warp.index() * bytes_to_start, 1};
        u32* order = arena.take<u32>(n);
        alone(warp, [&] {
            for (int i = 0; i < n; i++) order[i] = i;
            for (int i = 0; i < n; i++)
                exchange(order[i], order[i + int(u64(scramble(i, salt)) * (n - i) >> 32)]);
        });
        for (int i : warp.each(n)) tour()[i] = order[i];
        warp.sync();
        const Greedy greedy(arena, n);
        greedy.begin(length, now->step, tour());
        greedy.finish(length, tour(), [] { return false; });
        LocalSearch search(arena, n);
        search.begin(length, tour(), -1, now->kicks, now->step, salt);
        search.run(length);
        const i64 total = settle_direction(length.cost, TWO_WAY, tour());
        if (warp.leads()) tour_costs[member()] = total;
    }

    // Begins a stage.
    DEVICE void count_arcs(const Block& block, int n) const {
        for (int i : block.each(n * COUNTERS_PER_VERTEX)) counts[i] = 0;
        alone(block, [&] {
            now->stage = {};
            now->phase = BREEDING;
        });
        for (int i = 0; i < now->size; i++) count_tour(block, n, TWO_WAY, tours + i * n, counts);
        block.sync();
    }

    DEVICE void pair_off(Block& block, const Lengths<TWO_WAY>& length) const {
        const int n = length.cost.n;
        // Each generation of each stage gets a salt of its own, cheaply.
        const u32 salt =
            scramble(now->stage.generations << 12 | now->round << 1 | (now->late ? 1 : 0), seed);
        const Breeding breeding = {slack_for(n, now->step), now->late, scramble(now->member, ~salt),
                                   counts, entropy_steps};
        Arena arena = {rest, block.warps()};
        const Vertex* donor = tours + donor_of(now->member, now->size, salt) * n;
        breed(block, Pair(arena, n, tours + now->member * n, donor, breeding), length, plan);
        block.sync();
        follow_plan(block, *plan, length.cost.n, TWO_WAY, tours + now->member * length.cost.n, old,
                    counts);
        alone(block, [&] {
            tour_costs[now->member] -= plan->gain;
            if (plan->gain > 0) now->improved++;
            if (plan->size > 0) now->changed++;
            if (++now->member < now->size) return;
            now->stage.count(now->late, now->improved, now->changed, now->size);
            now->member = now->improved = now->changed = 0;
            now->generations_left--;
        });
    }

    // Ends the early stage: the best tour so far takes the place of the worst member.
    DEVICE void admit_best(const Block& block, const StackedModel& model) const {
        const int worst = Warp().least_of(now->size, [&](int i) { return -tour_costs[i]; }).index;
        for (int i : block.each(model.n)) tours[worst * model.n + i] = model.best_tour[i];
        alone(block, [&] {
            tour_costs[worst] = model.bounds().upper;
            now->late = true;
            now->phase = COUNTING;
        });
    }

    // Returns whether another follows.
    DEVICE bool end_round(const Block& block, const StackedModel& model) const {
        Bounds& bounds = model.bounds();
        const Choice best = Warp().least_of(now->size, [&](int i) { return tour_costs[i]; });
        for (int i : block.each(best.key < bounds.upper ? model.n : 0))
            model.best_tour[i] = tours[best.index * model.n + i];
        alone(block, [&] {
            bounds.upper = lesser(bounds.upper, best.key);
            now->round++;
            now->phase = LISTING;
            now->size = lesser(2 * now->size, LARGEST_STACKED_POPULATION);
        });
        return !now->is_last_round && now->generations_left > 0 && !bounds.met();
    }
};

template <bool TWO_WAY> struct EvolutionArrays {
    DEVICE EvolutionArrays(Arena& arena, int n) {
        StackedModel(arena, n);
        Evolution<TWO_WAY>(arena, n);
    }
};

// This is the body of both kernels. They are in a file each, so that neither is compiled in vain.
template <bool TWO_WAY>
DEVICE void evolve(Launch launch, int n, const void* cells, const StackSettings* settings,
                   const int* instances, const int* entropy_steps, i64* prices, Vertex* tours,
                   Answer* answers) {
    ResumableBlock block(launch);
    const i64 instance = instances[block.job];
    const auto& model =
        block.stash<1>(StackedModel(block.arena, n, instance, prices, tours, answers));
    if (model.reported->awaited == NOTHING) return;  // the launch is being repeated elsewhere
    const auto& evolution = block.stash<2>(
        Evolution<TWO_WAY>(block.arena, n, salt_of(settings->seed, 0), entropy_steps));
    if (!block.resumes()) {
        if (!Warp().index()) model.load(cells, instance, *settings);
        evolution.begin(block, model, settings->generations);
    }
    const auto& length = block.stash<3>(Lengths<TWO_WAY>{model.cost(), model.near()});
    while (evolution.take_step(block, model, length)) {
        if (block.pauses()) return;
    }
    model.report(block, NOTHING);
}
