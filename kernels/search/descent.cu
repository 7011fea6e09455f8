// Takes a population of samples to local optima, one warp a tour.
#include "search/descent.cuh"
#include "search/greedy.cuh"

WARP_KERNEL rebuild(Launch launch, int n, const void* costs, int wide, const Vertex* near_heads,
                    const i64* near_lengths, const i64* prices, int two_way, const i64* step,
                    Vertex* tours) {
    Block block(launch);
    const Costs cost = {costs, n, wide != 0};
    const Candidates near = {near_heads, near_lengths, prices};
    const Greedy greedy(block.arena, n);
    if (two_way) greedy.rebuild<true>({cost, near}, *step, tours + block.job * n);
    else greedy.rebuild<false>({cost, near}, *step, tours + block.job * n);
}
DECLARE(rebuild, Greedy, n * (200 + n / 20));

// Improves each tour in place, and prices it. `most_moves` keeps a launch short: a tour that
// reaches it is marked unfinished, and gets no kicks.
WARP_KERNEL descend(Launch launch, int n, const void* costs, int wide, const Vertex* near_heads,
                    const i64* near_lengths, const i64* prices, int two_way, const i64* step,
                    int most_moves, int kicks, int warmth, u32 salt, Vertex* tours, i64* tour_costs,
                    u8* unfinished) {
    Block block(launch);
    const Costs cost = {costs, n, wide != 0};
    const Candidates near = {near_heads, near_lengths, prices};
    Vertex* tour = tours + block.job * n;
    const i64 heat = heat_of(*step, warmth);
    salt = scramble(block.job, salt);
    const auto improve = [&](auto length) {
        return polish(block.arena, block.stash<1>(length), most_moves, kicks, heat, salt, tour);
    };
    const bool settled =
        two_way ? improve(Lengths<true>{cost, near}) : improve(Lengths<false>{cost, near});
    const i64 total = settle_direction(cost, two_way, tour);
    if (block.leads()) tour_costs[block.job] = total, unfinished[block.job] = !settled;
}
DECLARE(descend, Descent, lesser<i64>(n*(n / 4 + 1000), 20000000));
