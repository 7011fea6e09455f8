// This file holds the CPU's half of block.cuh.
#pragma once
#ifdef __AVX2__
#include <immintrin.h>
#endif

typedef u16 __attribute__((may_alias)) Quarter;  // of a u64 in memory

// `times` takes each word's low half. Compilers do not find that instruction by themselves.
#if defined(__AVX512F__)
typedef u64 Vector __attribute__((vector_size(64)));
DEVICE Vector times(Vector a, Vector b) {
    return Vector(_mm512_maskz_mul_epu32(0xff, __m512i(a), __m512i(b)));
}
#elif defined(__AVX2__)
typedef u64 Vector __attribute__((vector_size(32)));
DEVICE Vector times(Vector a, Vector b) { return Vector(_mm256_mul_epu32(__m256i(a), __m256i(b))); }
#else
typedef u64 Vector;
#endif

// A thread works on this many vectors at once, since one alone would wait for each product.
constexpr int VECTORS = 2;

DEVICE u64 multiply_high(u64 a, u64 b) { return static_cast<unsigned __int128>(a) * b >> 64; }
DEVICE int lowest_bit(u64 word) { return __builtin_ctzll(word); }
DEVICE int highest_bit(u64 word) { return 63 - __builtin_clzll(word); }
DEVICE i64 bits_of(double value) { return __builtin_bit_cast(i64, value); }
DEVICE double with_bits(i64 bits) { return __builtin_bit_cast(double, bits); }
DEVICE double nearest_whole(double value) { return __builtin_rint(value); }
DEVICE double magnitude(double value) { return __builtin_fabs(value); }
DEVICE double square_root(double value) { return __builtin_sqrt(value); }
DEVICE double whole_below(double value) { return __builtin_floor(value); }

// Adds to a total that other blocks add to as well.
template <class T> DEVICE void add_atomically(T* total, T amount) {
    __atomic_fetch_add(total, amount, __ATOMIC_RELAXED);
}

// Adds to a total that only this block's threads add to.
template <class T> DEVICE void add_in_block(T* total, T amount) { *total += amount; }

struct Warp {
    static constexpr int LANES = 1;
    static constexpr int GROUP = 1;
    static constexpr int GROUPS = 1;

    DEVICE int lane() const { return 0; }
    DEVICE int index() const { return 0; }
    DEVICE int group() const { return 0; }
    DEVICE int in_group() const { return 0; }
    DEVICE bool leads() const { return true; }
    DEVICE void sync() const {}
    DEVICE Share each(int count) const { return {0, count, 1}; }
    DEVICE bool any(bool vote) const { return vote; }
    DEVICE i64 sum(i64 value) const { return value; }
    DEVICE i64 smallest(i64 value) const { return value; }
    DEVICE Choice least(Choice mine) const { return mine; }

    // A vector pass finds each tile's least, and only the winning tile is searched.
    template <class Key> DEVICE Choice least_of(int count, Key key) const {
        constexpr int TILE = 128;
        Choice best;
        for (int first = 0; first < count; first += TILE) {
            const int stop = lesser(first + TILE, count);
            i64 least = NEVER;
            for (int i = first; i < stop; i++) least = lesser<i64>(least, key(i));
            best.offer(least, first);
        }
        while (best.found() && key(best.index) != best.key) best.index++;
        return best;
    }

    template <class Test> DEVICE int first_of(int from, int stop, Test test) const {
        while (from < stop && !test(from)) from++;
        return from;
    }

    template <class T> DEVICE void move(T* to, const T* from, int count) const {
        __builtin_memmove(to, from, count * sizeof(T));
    }

    // It writes one place ahead rather than branch, so the list needs room for one more.
    template <class T> DEVICE int append(T* list, int size, bool keep, T item) const {
        list[size] = item;
        return size + (keep ? 1 : 0);
    }
};

class Block {
  public:
    static constexpr int TILE = 1;

    const i64 job;
    Arena arena;

    DEVICE explicit Block(Launch launch)
        : job(launch.first), arena{reinterpret_cast<u64>(launch.workspace), 1} {}

    DEVICE int thread() const { return 0; }
    DEVICE int size() const { return 1; }
    DEVICE int warps() const { return 1; }
    DEVICE bool leads() const { return true; }
    DEVICE void sync() const {}
    DEVICE Share each(int count) const { return {0, count, 1}; }
    DEVICE i64 sum(i64 value) { return value; }
    DEVICE Choice least(Choice mine) { return mine; }
    template <int SLOT, class T> DEVICE T stash(const T& value) const { return value; }

    template <class Visit> DEVICE void sweep(int tiles, Visit visit) const {
        for (int i = 0; i < tiles; i++) visit(i);
    }

    template <class Value, class Visit> DEVICE i64 scan(int count, Value value, Visit visit) {
        i64 total = 0;
        for (int i = 0; i < count; i++) {
            const i64 width = value(i);
            visit(i, total, width);
            total += width;
        }
        return total;
    }

    template <class Keep> DEVICE int collect(u16* list, int count, Keep keep) {
        int size = 0;
        for (int i = 0; i < count; i++) size = Warp().append(list, size, keep(i), u16(i));
        return size;
    }

    template <class Weight> DEVICE int index_at_ticket(int count, i64 ticket, Weight weight) {
        constexpr int RUN = 32;
        int at = 0;
        for (; at + RUN < count; at += RUN) {
            i64 total = 0;
            for (int i = at; i < at + RUN; i++) total += weight(i);
            if (ticket < total) break;
            ticket -= total;
        }
        while ((ticket -= weight(at)) >= 0) at++;
        return at;
    }

    template <class Partner>
    DEVICE void swap_in_turn(Vertex* items, u32* words, int count, Partner partner) {
        // Single 16-bit stores are slow, so the items are swapped as whole words.
        for (int i = 0; i < count; i++) words[i] = i;
#pragma GCC unroll 4
        for (i64 i = 0; i < count; i++) exchange(words[partner(i)], words[i]);
        for (int i = 0; i < count; i++) items[i] = words[i];
    }

    // Each item is priced as it falls into place, and never stored.
    template <class Partner, class Price>
    DEVICE i64 price_swapped(Vertex*, u32* words, int count, Partner partner, Price price) {
        for (int i = 0; i < count; i++) words[i] = i;
        const u32 first = partner(0);
        words[first] = 0;
        i64 total = 0;
        u32 last = first;
#pragma GCC unroll 4
        for (i64 i = 1; i < count; i++) {
            u32& other = words[partner(i)];
            const u32 item = other;
            other = words[i];
            total += price(last, item);
            last = item;
        }
        return total + price(last, first);
    }

    DEVICE void label_cycles(const u16* next, u16* labels, u32*, int count) {
        constexpr u16 NONE = 0xffff;
        for (int i = 0; i < count; i++) labels[i] = NONE;
        for (int least = 0; least < count; least++) {
            if (labels[least] != NONE) continue;
            int i = least;
            do labels[i] = least;
            while ((i = next[i]) != least);
        }
    }
};

struct ResumableBlock : Block {
    using Block::Block;

    DEVICE bool resumes() const { return false; }
    DEVICE bool pauses() const { return false; }
};
