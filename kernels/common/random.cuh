// Counter-based random numbers: a draw depends only on the seed and on what it is for.
#pragma once
#include "common/block.cuh"

DEVICE u64 times(u64 word, u32 factor) { return u64(u32(word)) * factor; }

// Four 32-bit words, each in the low half of a u64 or of Several.
template <class T> struct Words {
    T a, b, c, d;

    DEVICE T first_half() const { return b << 32 | (a & 0xffffffff); }
    DEVICE T second_half() const { return d << 32 | (c & 0xffffffff); }
};

// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).
template <class T> DEVICE Words<T> philox(Words<T> counter, u64 key) {
    u32 key_low = u32(key), key_high = u32(key >> 32);
    for (int round = 0; round < 10; round++) {
        const T left = times(counter.a, 0xD2511F53u), right = times(counter.c, 0xCD9E8D57u);
        counter = {right >> 32 ^ counter.b ^ key_low, right, left >> 32 ^ counter.d ^ key_high,
                   left};
        key_low += 0x9E3779B9u;
        key_high += 0xBB67AE85u;
    }
    return counter;
}

// Streams of one run never share a counter. SHUFFLE_RETRY is followed by one stream a position.
enum Stream : u32 { CONSTRUCTION, SHUFFLE, PAIRING, KICKS, SHUFFLE_RETRY };

class Random {
  public:
    DEVICE Random(u64 seed, u64 run, u32 stream) : seed(seed), run(run), stream(stream) {}

    template <class T> DEVICE Words<T> words_at(T index) const {
        return philox<T>({index, T() + stream, T() + run, T() + (run >> 32)}, opaque(seed));
    }

    // The stream is made in batches of as many words as one vector gives.
    static constexpr int WIDTH = sizeof(Several) / 8, BATCH = 2 * WIDTH;

    DEVICE void fill(u64* __restrict__ words, u32 batch) const {
        union {
            Several together[2];
            u64 apart[2][WIDTH];
        } own;
        for (int k = 0; k < WIDTH; k++) own.apart[0][k] = batch * WIDTH + k;
        const Words<Several> drawn = words_at(own.together[0]);
        own.together[0] = drawn.first_half(), own.together[1] = drawn.second_half();
        for (int k = 0; k < BATCH; k++) words[k] = own.apart[k % 2][k / 2];
    }

    DEVICE u64 next() {
        const u32 at = drawn++ % BATCH;
        if (!at) fill(held, drawn / BATCH);
        // A GPU cannot index its registers.
        return BATCH > 2 ? held[at] : at ? held[1] : held[0];
    }

    // Exactly uniform below `bound`, by Lemire's multiply-and-reject.
    DEVICE u64 below(u64 bound) {
        while (true) {
            const u64 word = next(), fraction = word * bound;
            if (fraction >= bound || fraction >= (0 - bound) % bound) {
                return multiply_high(word, bound);
            }
        }
    }

  private:
    u64 seed, run, held[BATCH] = {};
    u32 stream, drawn = 0;
};

// A cheap bijection, for choices that need to be varied but not provably uniform.
DEVICE u32 scramble(u32 value, u32 salt) {
    const u32 mixed = (value ^ salt) * 0x9E3779B1u;
    return (mixed ^ mixed >> 15) * 0x85EBCA6Bu;
}
