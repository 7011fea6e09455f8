// This file holds counter-based random numbers: a draw depends only on the seed and on what it is
// for.
#pragma once
#include "common/block.cuh"

DEVICE u64 times(u64 a, u64 b) { return u64(u32(a)) * u32(b); }

[[maybe_unused]] constexpr int VECTOR_WORDS = sizeof(Vector) / 8;

union Unpacked {
    Vector vector;
    u64 words[VECTOR_WORDS];
};

// Returns the numbers from `first` on.
DEVICE Vector counting_from(u32 first) {
    Unpacked steps;
    for (int k = 0; k < VECTOR_WORDS; k++) steps.words[k] = k;
    return steps.vector + first;
}

// These are four 32-bit words, each in the low half of a u64, or of all in a Vector.
template <class T> struct Words {
    T a, b, c, d;

    DEVICE T first_half() const { return b << 32 | (a & 0xffffffff); }
    DEVICE T second_half() const { return d << 32 | (c & 0xffffffff); }
};

// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011). Turns each counter into random words.
template <class T, int COUNT> DEVICE void philox(Words<T> (&counters)[COUNT], u64 key) {
    u32 low = u32(key);
    u32 high = u32(key >> 32);
    for (int round = 0; round < 10; round++, low += 0x9E3779B9u, high += 0xBB67AE85u) {
        for (Words<T>& words : counters) {
            const T left = times(words.a, T() + 0xD2511F53u);
            const T right = times(words.c, T() + 0xCD9E8D57u);
            words = {right >> 32 ^ (words.b ^ low), right, left >> 32 ^ (words.d ^ high), left};
        }
    }
}

// Streams of one run never share a counter. SHUFFLE_RETRY is followed by one stream a position.
enum Stream : u32 { CONSTRUCTION, SHUFFLE, PAIRING, KICKS, SHUFFLE_RETRY };

// Returns an exactly uniform number, by Lemire's multiply-and-reject.
template <class Source> DEVICE u64 uniform_below(Source& source, u64 bound) {
    while (true) {
        const u64 word = source.next();
        const u64 fraction = word * bound;
        if (fraction >= bound || fraction >= (0 - bound) % bound) return multiply_high(word, bound);
    }
}

class Random {
  public:
    DEVICE Random(u64 seed, u64 run, u32 stream) : seed(seed), run(run), stream(stream) {}

    DEVICE Words<u64> words_at(u64 index) const {
        Words<u64> words[] = {counter_at(index)};
        philox(words, opaque(seed));
        return words[0];
    }

    // Fills in the words at `first` and at the indices that follow it.
    template <int COUNT> DEVICE void fill(Words<Vector> (&words)[COUNT], u32 first) const {
        for (int k = 0; k < COUNT; k++)
            words[k] = counter_at(counting_from(first + k * VECTOR_WORDS));
        philox(words, opaque(seed));
    }

    DEVICE u64 next() {
        const Words<u64> words = words_at(drawn / 2);
        return drawn++ % 2 ? words.second_half() : words.first_half();
    }

    DEVICE u64 below(u64 bound) { return uniform_below(*this, bound); }

    // Returns what `below` gives first. A CPU works out one word beside its vector work, almost for
    // free.
    DEVICE u64 only_below(u64 bound) {
        const u64 word = words_at(0).first_half();
        return word * bound >= bound ? multiply_high(word, bound) : below(bound);
    }

  private:
    u64 seed, run;
    u32 stream;
    u32 drawn = 0;

    template <class T> DEVICE Words<T> counter_at(T index) const {
        return {index, T() + stream, T() + run, T() + (run >> 32)};
    }
};

// These are a Random's numbers, for a warp whose lanes all draw each of them. Every lane works out
// a part of the next batch, which the warp keeps in `held`.
struct WarpRandom {
    static constexpr int BATCH = 2 * VECTOR_WORDS * Warp::LANES;
    static constexpr int ROOM = 64;  // on any device

    const Random& source;
    u64* held;
    u32 drawn;

    DEVICE u64 next() {
        if (drawn % BATCH == 0) refill();
        return held[drawn++ % BATCH];
    }

    DEVICE u64 below(u64 bound) { return uniform_below(*this, bound); }

    DEVICE void refill() {
        const Warp warp;
        Words<Vector> words[1];
        source.fill(words, drawn / 2 + warp.lane() * VECTOR_WORDS);
        const Unpacked first = {words[0].first_half()};
        const Unpacked second = {words[0].second_half()};
        u64* lane_words = held + 2 * VECTOR_WORDS * warp.lane();
        warp.sync();
        for (int k = 0; k < VECTOR_WORDS; k++) {
            lane_words[2 * k] = first.words[k];
            lane_words[2 * k + 1] = second.words[k];
        }
        warp.sync();
    }
};

// This is a cheap bijection, for choices that need to be varied but not provably uniform.
DEVICE u32 scramble(u32 value, u32 salt) {
    const u32 mixed = (value ^ salt) * 0x9E3779B1u;
    return (mixed ^ mixed >> 15) * 0x85EBCA6Bu;
}
