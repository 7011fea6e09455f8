// Evolves the instances of a stack that are nearly symmetric.
#define LONG_KERNEL
#include "stack/evolution.cuh"

TEAM_KERNEL evolve_two_way(Launch launch, int n, const void* cells, const StackSettings* settings,
                           const int* instances, const int* entropy_steps, i64* prices,
                           Vertex* tours, Answer* answers) {
    evolve<true>(launch, n, cells, settings, instances, entropy_steps, prices, tours, answers);
}
DECLARE(evolve_two_way, EvolutionArrays<true>, 3000 * n * n);
RESUMABLE(evolve_two_way, 0);
