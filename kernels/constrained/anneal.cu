// This file holds simulated annealing of tours under rules, one warp a run.
#include "constrained/moves.cuh"
#include "constrained/sisr.cuh"

enum MoveKind { SISR, OR_OPT, CHAINS, TWO_OPT, MOVE_KINDS };

// Each run goes on from its row of `tours`: a size, and then vertices. Its record, one of those
// that lie `record_bytes` apart, gets any better tour. In each of so many turns, each kind of move
// gets its `shares` of work. `limits` is null where there is no day.
WARP_KERNEL anneal(Launch launch, int n, int anchored, int has_pairs, const void* costs, int wide,
                   const i64* times, const Stop* stops, const u8* order, const Vertex* links,
                   const Gap* gaps, const DayLimits* limits, const DayPrices* prices,
                   const i64* prize_values, const Duty* duties, const Carry* carries,
                   const void* lengths, const Vertex* near, i64 forbidden, const i64* allowances,
                   int level, int turns, const int* shares, u32 salt, Vertex* tours, void* records,
                   int record_bytes) {
    ResumableBlock block(launch);
    const Model model = {n,     anchored != 0, wide != 0, has_pairs != 0, costs,
                         times, stops,         order,     links,          gaps};
    const Day day =
        limits ? Day{*limits, *prices, prize_values, duties, carries, lengths, forbidden} : Day{};
    Record* record =
        reinterpret_cast<Record*>(static_cast<u8*>(records) + block.job * record_bytes);
    auto&& run = block.stash<0>(Run{model, limits ? &day : nullptr, RunArrays(block.arena, n), near,
                                    allowances + level * LEVELS, forbidden, record,
                                    scramble(block.job, salt)});
    Vertex* const& stored = block.stash<1>(tours + block.job * (n + 1));
    if (block.resumes()) {
        alone(block, [&] {
            run.credit = run.arrays.paused().credit;
            run.salt = run.arrays.paused().salt;
        });
    } else {
        run.tour().load(stored);
        run.measure();
        run.keep_if_best();
        alone(block, [&] { run.record->kept = run.record->exceeding = 0; });
        run.charge(-shares[0]);
    }
    for (int turn = block.resumes() ? run.arrays.paused().turn : 0; turn < turns * MOVE_KINDS;) {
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
            return alone(block, [&] { run.arrays.paused() = {turn, run.credit, run.salt}; });
    }
    run.tour().store(stored);
}
DECLARE(anneal, RunArrays, 20000000);
RESUMABLE(anneal, 0);
