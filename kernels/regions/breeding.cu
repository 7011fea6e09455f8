// This is search/generation.cu's `eax` for the regions of a large tour. It is in a file of its own,
// so that neither is compiled in vain.
#define LONG_KERNEL
#include "search/generation.cuh"

struct RegionMatrix : Costs {
    static constexpr bool IS_REGION = true;
};

// With no rulers, the regions have narrow matrices and are one-way.
TEAM_KERNEL eax_in_regions(Launch launch, int n, const void* costs, const Ruler* rulers,
                           const Vertex* near_heads, const i64* near_lengths, const i64* prices,
                           int two_way, const i64* step, int late, int size, u64 seed,
                           i64 first_generation, const Vertex* tours, const int* counts,
                           const int* entropy_steps, const Status* status, Plan* plans) {
    Block block(launch);
    const int region = u32(block.job) / size;
    if (status[region].stage.over) return;
    const u32 salt = salt_of(seed, first_generation + status[region].stage.generations);
    // Sifted cycles gain more, and need less slack for their merges.
    const i64 slack = 1 + slack_for(n, step[region]) * 3 / 5;
    const Pair pair =
        pair_of(block, n, size, tours, {slack, late != 0, salt, counts, entropy_steps});
    const Candidates near = Candidates{near_heads, near_lengths, prices}.nth(region, n);
    Plan* const& plan = block.stash<1>(plans + block.job);
    const auto use = [&](auto length) { breed(block, pair, block.stash<3>(length), plan); };
    if (rulers)
        with_point_lengths(static_cast<const Site*>(costs), n, rulers, two_way, near, region, use);
    else use(Lengths<false, RegionMatrix>{{Costs{costs, n, false}.nth(region)}, near});
}
DECLARE(eax_in_regions, Pair, 20 * n + 30000);
