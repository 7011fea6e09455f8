// Evolves the instances of a stack in which no segment is turned round.
#define LONG_KERNEL
#include "stack/evolution.cuh"

TEAM_KERNEL evolve_one_way(Launch launch, int n, const void* cells, const StackSettings* settings,
                           const int* instances, const int* entropy_steps, i64* prices,
                           Vertex* tours, Answer* answers) {
    evolve<false>(launch, n, cells, settings, instances, entropy_steps, prices, tours, answers);
}
DECLARE(evolve_one_way, EvolutionArrays<false>, 3000 * n * n);
RESUMABLE(evolve_one_way, 0);
