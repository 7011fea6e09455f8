// Simulated annealing of tours under rules, one warp a run.
#include "constrained/moves.cuh"
#include "constrained/sisr.cuh"

enum MoveKind { SISR, OR_OPT, CHAINS, TWO_OPT, MOVE_KINDS };

// Each run goes on from its row of `tours`: a size, and then vertices. Its row of `bests` gets
// any tour that costs less than its `best_costs`. In each of so many turns, each kind of move
// gets its `shares` of work.
WARP_KERNEL anneal(Launch launch, int n, int anchored, const void* costs, int wide,
                   const i64* times, const Stop* stops, const u8* order, const Vertex* links,
                   const Vertex* near, i64 forbidden, const i64* allowances, int level, int turns,
                   const int* shares, u32 salt, Vertex* tours, Vertex* bests, i64* best_costs) {
    ResumableBlock block(launch);
    const Model model = {n, anchored != 0, wide != 0, costs, times, stops, order, links};
    auto&& run = block.stash<0>(
        Run{model, RunArrays(block.arena, n), near, allowances + level * LEVELS, forbidden,
            bests + block.job * (n + 1), best_costs + block.job, scramble(block.job, salt)});
    Vertex* const& stored = block.stash<1>(tours + block.job * (n + 1));
    if (block.resumes()) {
        alone(block, [&] { run.credit = run.own.paused->credit, run.salt = run.own.paused->salt; });
    } else {
        run.tour().load(stored);
        run.keep_if_best();
        run.charge(-shares[0]);
    }
    for (int turn = block.resumes() ? run.own.paused->turn : 0; turn < turns * MOVE_KINDS;) {
        const int kind = turn % MOVE_KINDS;
        if (!shares[kind] || run.credit <= 0) {
            run.charge(-shares[++turn % MOVE_KINDS]);
            continue;
        }
        alone(Warp(), [&] { run.salt = scramble(run.salt, run.credit); });
        if (kind == SISR) try_sisr(run);
        else if (kind == TWO_OPT) try_two_opt(run);
        else try_or_opt(run, kind == CHAINS);
        if (block.pauses())
            return alone(block, [&] { *run.own.paused = {turn, run.credit, run.salt}; });
    }
    run.tour().store(stored);
}
DECLARE(anneal, RunArrays, 20000000);
RESUMABLE(anneal, 0);
