// Completes a tour uniformly at random.
#pragma once
#include "common/random.cuh"
#include "common/tour.cuh"

struct Shuffler {
    u64* pairs;  // of random words, one for each position, rounded up to whole Philox outputs
    u32* claims;
    Vertex* partners;

    DEVICE Shuffler(Arena& arena, int n)
        : pairs(arena.take<u64>(n / 2 + 16)),
          claims(arena.take<u32>(n)),
          partners(arena.take<Vertex>(n)) {}

    // Collective. A Fisher-Yates shuffle whose first two swaps bring the given arc to the front.
    DEVICE void shuffle(Block& block, int n, u64 seed, u64 run, int from, int to,
                        Vertex* tour) const {
        for (int vertex : block.each(n)) tour[vertex] = vertex;
        const Random random(seed, run, SHUFFLE);
        for (int batch : block.each((n - 1) / (2 * Random::BATCH) + 1))
            random.fill(pairs + batch * Random::BATCH, batch);
        block.sync();

        const Half* words = reinterpret_cast<const Half*>(pairs);
        // A draw needs a second look about once in 2^32 / n, so the first pass need not branch.
        u32 doubtful = 0;
        for (int i : block.each(n)) {
            const u32 bound = n - i;
            partners[i] = i + u32(u64(words[i]) * bound >> 32);
            doubtful |= words[i] * bound < bound;
        }
        for (int i : block.each(doubtful ? n : 0)) {
            const u32 bound = n - i;
            if (words[i] * bound < (0 - bound) % bound)
                partners[i] = i + Random(seed, run, SHUFFLE_RETRY + i).below(bound);
        }
        if (owns(block, 0)) partners[0] = from;
        if (owns(block, 1)) partners[1] = to == 0 ? from : to;
        block.swap_in_turn(tour, claims, n, [&](int i) { return partners[i]; });
    }
};
