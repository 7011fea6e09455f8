// Counter-based random numbers: a draw depends only on the seed and on what it is for.
#pragma once
#include "common/block.cuh"

struct Words {
    u32 a, b, c, d;
};

// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).
DEVICE Words philox(Words counter, u64 key) {
    u32 key_low = u32(key), key_high = u32(key >> 32);
    for (int round = 0; round < 10; round++) {
        const u64 left = u64(0xD2511F53u) * counter.a, right = u64(0xCD9E8D57u) * counter.c;
        counter = {u32(right >> 32) ^ counter.b ^ key_low, u32(right),
                   u32(left >> 32) ^ counter.d ^ key_high, u32(left)};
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

    DEVICE Words words_at(u32 index) const {
        return philox({index, stream, u32(run), u32(run >> 32)}, opaque(seed));
    }

    DEVICE u64 next() {
        if (drawn++ % 2) return spare;
        const Words words = words_at(drawn / 2);
        spare = u64(words.d) << 32 | words.c;
        return u64(words.b) << 32 | words.a;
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
    u64 seed, run, spare = 0;
    u32 stream, drawn = 0;
};

// A cheap bijection, for choices that need to be varied but not provably uniform.
DEVICE u32 scramble(u32 value, u32 salt) {
    const u32 mixed = (value ^ salt) * 0x9E3779B1u;
    return (mixed ^ mixed >> 15) * 0x85EBCA6Bu;
}
