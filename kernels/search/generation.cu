// One generation of EAX is three launches: plan the children, adopt them, and review the
// population. No block sees another's work within a launch. Once the stage is over all three do
// nothing, so the host can queue several generations before it looks. Each matrix has a
// population of `size` tours to itself.
#include "search/generation.cuh"

struct TourArrays {
    Vertex* tour;

    DEVICE TourArrays(Arena& arena, int n) : tour(arena.take<Vertex>(n)) {}
};

KERNEL count_arcs(Launch launch, int n, int two_way, int size, const Vertex* tours, int* counts) {
    Block block(launch);
    counts += u32(block.job) / size * n * COUNTERS_PER_VERTEX;
    count_tour(block, n, two_way, tours + block.job * n, counts);
}
DECLARE(count_arcs, NoArrays, 20 * n);

WIDE_KERNEL eax(Launch launch, int n, const void* costs, int wide, const Vertex* near_heads,
                const i64* near_lengths, const i64* prices, int two_way, const i64* step, int late,
                int size, u64 seed, i64 first_generation, const Vertex* tours, const int* counts,
                const int* entropy_steps, const Status* status, Plan* plans) {
    Block block(launch);
    const int matrix = u32(block.job) / size;
    if (status[matrix].stage.over) return;
    const u32 salt = salt_of(seed, first_generation + status[matrix].stage.generations);
    const Breeding breeding = {slack_for(n, step[matrix]), late != 0, salt, counts, entropy_steps};
    const Pair pair = pair_of(block, n, size, tours, breeding);
    const Costs cost = Costs{costs, n, wide != 0}.nth(matrix);
    const Candidates near = Candidates{near_heads, near_lengths, prices}.nth(matrix, n);
    Plan* const& plan = block.stash<1>(plans + block.job);
    if (two_way) breed(block, pair, block.stash<3>(Lengths<true>{cost, near}), plan);
    else breed(block, pair, block.stash<3>(Lengths<false>{cost, near}), plan);
}
DECLARE(eax, Pair, 20 * n + 30000);

KERNEL adopt(Launch launch, int n, int two_way, int size, const Status* status, const Plan* plans,
             Vertex* tours, i64* tour_costs, int* counts) {
    Block block(launch);
    const int matrix = u32(block.job) / size;
    if (status[matrix].stage.over) return;
    counts += matrix * n * COUNTERS_PER_VERTEX;
    const TourArrays old(block.arena, n);
    const Plan& plan = plans[block.job];
    follow_plan(block, plan, n, two_way, tours + block.job * n, old.tour, counts);
    if (block.leads()) tour_costs[block.job] -= plan.gain;
}
DECLARE(adopt, TourArrays, n + 500);

// One block takes one matrix.
KERNEL review(Launch launch, int n, int size, int late, const Plan* plans, const Vertex* tours,
              const i64* tour_costs, int matrices, Status* status) {
    Block block(launch);
    const int first = block.job * size;
    status += block.job;
    plans += first;
    tours += first * n;
    tour_costs += first;
    if (status->stage.over) return;
    Choice best;
    i64 improved = 0;
    i64 changed = 0;
    for (int member : block.each(size)) {
        best.offer(tour_costs[member], member);
        if (plans[member].gain > 0) improved++;
        if (plans[member].size > 0) changed++;
    }
    // Of equal tours the first one found stays, however many generations the host queues.
    const bool is_first = status->stage.generations == 0;
    const i64 least_before = status->least_cost;
    best = block.least(best);
    improved = block.sum(improved);
    changed = block.sum(changed);
    if (block.leads()) {
        status->stage.count(late, improved, changed, size);
        status->least_cost = best.key;
    }
    if (!is_first && best.key == least_before) return;
    Vertex* shown = reinterpret_cast<Vertex*>(status - block.job + matrices) + block.job * n;
    for (int i : block.each(n)) shown[i] = tours[best.index * n + i];
}
DECLARE(review, NoArrays, n + 10000);
