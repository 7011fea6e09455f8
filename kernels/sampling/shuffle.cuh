// Completes a tour uniformly at random.
#pragma once
#include "common/random.cuh"
#include "common/tour.cuh"

// This is a Fisher-Yates shuffle. Position i swaps with its partner, which random word i chooses
// from i on.
class Shuffler {
  public:
    DEVICE Shuffler(Arena& arena, int n)
        : quartets(arena.take<Vector>((n / BATCH + 1) * VECTORS)), claims(arena.take<u32>(n)) {}

    // Collective.
    DEVICE void draw(Block& block, int n, u64 seed, u64 run) const {
        if (!block.sum(draw_quickly(block, n, Random(seed, run, SHUFFLE)))) return;
        for (int i : block.each(n)) partners()[i] = i + draw_exactly(n, seed, run, i);
    }

    // Collective, after `draw`. The first two swaps bring the given arc to the front.
    DEVICE void lead_with(const Block& block, int from, int to) const {
        if (owns(block, 0)) partners()[0] = from;
        if (owns(block, 1)) partners()[1] = to == 0 ? from : to;
    }

    // Collective.
    DEVICE void shuffle(Block& block, int n, Vertex* tour) const {
        block.swap_in_turn(tour, claims, n, [&](auto i) { return partners()[i]; });
    }

    // Collective. Returns what `shuffle`'s tour would cost, which a CPU finds sooner than the tour.
    DEVICE i64 price(Block& block, Costs cost, Vertex* scratch) const {
        const u64 n = cost.n;
        const auto price_in = [&](auto cells) {
            return block.price_swapped(
                scratch, claims, n, [&](auto i) { return partners()[i]; },
                [=](u64 tail, u64 head) { return cells[tail * n + head]; });
        };
        if (cost.wide) return price_in(static_cast<const i64*>(cost.cells));
        return price_in(static_cast<const u32*>(cost.cells));
    }

  private:
    static constexpr int BATCH = 4 * VECTOR_WORDS * VECTORS;  // positions

    Vector* quartets;  // each word has four partners, as one Philox output gives them
    u32* claims;

    DEVICE Quarter* partners() const { return reinterpret_cast<Quarter*>(quartets); }

    // Returns whether some word may be one that would bias its draw. Under n in 2^32 are.
    DEVICE bool draw_quickly(Block& block, int n, const Random& random) const {
        Unpacked doubts = {};
        for (int batch : block.each((n - 1) / BATCH + 1)) {
            Words<Vector> words[VECTORS];
            random.fill(words, batch * BATCH / 4);
            for (int k = 0; k < VECTORS; k++) {
                const int at = batch * VECTORS + k;
                const Vector quartet = counting_from(at * VECTOR_WORDS);
                const Vector left = n - 4 * quartet;
                const auto reach = [&](Vector word, int quarter) {
                    const Vector choices = left - quarter;
                    const Vector scaled = times(word, choices);
                    doubts.vector |= (scaled & 0xffffffff) - choices;
                    return scaled >> 32 << 16 * quarter;
                };
                const auto& [a, b, c, d] = words[k];
                // Each quarter of the word holds its own position.
                const Vector pair = times(quartet, Vector() + 0x4'0004) + 0x1'0000;
                const Vector positions = pair | (pair + 0x2'0002) << 32;
                quartets[at] = positions + (reach(a, 0) | reach(b, 1) | reach(c, 2) | reach(d, 3));
            }
        }
        u64 signs = 0;
        for (u64 word : doubts.words) signs |= word;
        return signs >> 63;
    }

    DEVICE static int draw_exactly(int n, u64 seed, u64 run, int i) {
        const Words<u64> words = Random(seed, run, SHUFFLE).words_at(i / 4);
        const u32 word = (i & 2 ? words.second_half() : words.first_half()) >> i % 2 * 32;
        const u32 choices = n - i;
        if (word * choices >= (0 - choices) % choices) return times(word, choices) >> 32;
        return Random(seed, run, SHUFFLE_RETRY + i).below(choices);
    }
};
