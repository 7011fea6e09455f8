// Simulated annealing of routes under rules, one warp a run.
#include "routing/rebuilds.cuh"
#include "routing/swaps.cuh"

enum MoveKind { REBUILDS, SWAPS, WALKS, REVERSALS, MOVE_KINDS };

// Each run goes on from its row of `routes`: a size, and then vertices. Its row of `bests` gets
// any route that costs less than its `best_costs`. In each of so many turns, each kind of move
// gets its `shares` of work.
WARP_KERNEL anneal(Launch launch, int n, int anchored, const void* costs, int wide,
                   const i64* times, const Stop* stops, const u8* order, const Vertex* links,
                   const Vertex* near, i64 forbidden, const i64* allowances, int level, int turns,
                   const int* shares, u32 salt, Vertex* routes, Vertex* bests, i64* best_costs) {
    Block block(launch);
    const Network net = {n, anchored != 0, wide != 0, costs, times, stops, order, links};
    auto&& run = block.stash<0>(
        Run{net, RunArrays(block.arena, n), near, allowances + level * LEVELS, forbidden,
            bests + block.job * (n + 1), best_costs + block.job, scramble(block.job, salt)});
    Vertex* const& stored = block.stash<1>(routes + block.job * (n + 1));
    run.route().load(stored);
    run.keep_if_best();
    for (int turn = 0; turn < turns * MOVE_KINDS; turn++) {
        const int kind = turn % MOVE_KINDS;
        for (run.charge(-shares[kind]); shares[kind] && run.credit > 0;) {
            alone(Warp(), [&] { run.salt = scramble(run.salt, run.credit); });
            if (kind == REBUILDS) try_rebuild(run);
            else if (kind == REVERSALS) try_reversals(run);
            else try_swaps(run, kind == WALKS);
        }
    }
    run.route().store(stored);
}
DECLARE(anneal, RunArrays, 20000000);
