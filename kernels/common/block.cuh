// The thread block that every kernel is written against. No other file knows CUDA from the CPU,
// where a block is one thread and its loops are vector loops.
//
// Every thread must reach each collective (sync, sum, least, scan, swap_in_turn). All of them
// get its result, and it acts as a barrier. No result depends on the size of the block. Keep
// collectives out of functions with __restrict__ pointers, whose stores may pass a barrier.
#pragma once

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long i64;

// 16 bits halve shared memory and traffic, and hold both ends of every vertex (see child.cuh).
typedef u16 Vertex;

constexpr i64 NEVER = 0x7fffffffffffffffLL;

// The first argument of every kernel.
struct Launch {
    u8* workspace;  // global memory for the blocks' arrays, or null to use shared memory
    i64 stride;     // bytes of it for each block
    i64 first;      // the job that block 0 does
};

#ifdef __CUDACC__
// At most 64 registers a thread, so that half of a multiprocessor can be busy.
#define KERNEL extern "C" __global__ void __launch_bounds__(256, 4)
// For a block of one warp, which can have all the registers it wants.
#define WARP_KERNEL extern "C" __global__ void __launch_bounds__(32, 1)
#define DEVICE __device__ __forceinline__
#else
#define KERNEL static void
#define WARP_KERNEL static void
#define DEVICE inline __attribute__((always_inline))
#endif

// Follows each kernel, and is all that it takes to add one. `Arrays` lays out a block's workspace
// from (arena, n). `work` is a job's rough number of array accesses, as an expression in n: it
// sizes a launch before any has been timed. cpu/registry.h gives the line its meaning.
#define DECLARE(name, Arrays, work) static_assert(true)

// Hands out a block's arrays. Run from address 0, it tells the host how many bytes they take.
struct Arena {
    u64 next;
    int threads;

    template <class T> DEVICE T* take(int count) {
        T* start = reinterpret_cast<T*>(next);
        next += (count * sizeof(T) + 63) / 64 * 64;
        return start;
    }
};

struct NoArrays {
    DEVICE NoArrays(Arena&, int) {}
};

// A candidate in a search for the least key. Ties go to the lower index.
struct Choice {
    i64 key = NEVER;
    int index = 0;

    DEVICE bool found() const { return key != NEVER; }
    DEVICE bool offer(i64 other_key, int other_index) {
        if (other_key > key || (other_key == key && other_index >= index)) return false;
        key = other_key;
        index = other_index;
        return true;
    }
};

// One thread's share of the indices below `stop`, for a range-based loop.
struct Share {
    int at, stop, step;

    DEVICE Share begin() const { return *this; }
    DEVICE Share end() const { return *this; }
    DEVICE bool operator!=(const Share&) const { return at < stop; }
    DEVICE void operator++() { at += step; }
    DEVICE int operator*() const { return at; }
};

template <class T> DEVICE T lesser(T a, T b) { return b < a ? b : a; }
template <class T> DEVICE T greater(T a, T b) { return a < b ? b : a; }
template <class T> DEVICE void exchange(T& a, T& b) {
    T held = a;
    a = b;
    b = held;
}

#ifdef __CUDACC__

DEVICE u64 multiply_high(u64 a, u64 b) { return __umul64hi(a, b); }
DEVICE int lowest_bit(u64 word) { return __ffsll(word) - 1; }
DEVICE int highest_bit(u64 word) { return 63 - __clzll(word); }
DEVICE i64 bits_of(double value) { return __double_as_longlong(value); }
DEVICE void add_atomically(int* total, int amount) { atomicAdd(total, amount); }

constexpr int WARP = 32, MOST_WARPS = 8;
constexpr u32 ALL_LANES = 0xffffffffu;

extern __shared__ u64 shared_workspace[];
// Collectives alternate between two rows, so that one barrier each is enough.
__shared__ i64 warp_keys[2][MOST_WARPS];
__shared__ int warp_indices[2][MOST_WARPS];

class Block {
  public:
    const i64 job;
    Arena arena;

    DEVICE explicit Block(Launch launch) : job(launch.first + blockIdx.x) {
        arena.next = launch.workspace
                         ? reinterpret_cast<u64>(launch.workspace + blockIdx.x * launch.stride)
                         : reinterpret_cast<u64>(shared_workspace);
        arena.threads = size();
    }

    DEVICE int thread() const { return threadIdx.x; }
    DEVICE int size() const { return blockDim.x; }
    DEVICE void sync() const { __syncthreads(); }
    DEVICE Share each(int count) const { return {thread(), count, size()}; }

    DEVICE i64 sum(i64 value) {
        for (int gap = WARP / 2; gap; gap /= 2) value += __shfl_xor_sync(ALL_LANES, value, gap);
        const i64* of_warp = publish(value, 0);
        i64 total = 0;
        for (int w = 0; w < warps(); w++) total += of_warp[w];
        return total;
    }

    DEVICE Choice least(Choice mine) {
        for (int gap = WARP / 2; gap; gap /= 2) {
            const i64 key = __shfl_xor_sync(ALL_LANES, mine.key, gap);
            mine.offer(key, __shfl_xor_sync(ALL_LANES, mine.index, gap));
        }
        const i64* of_warp = publish(mine.key, mine.index);
        for (int w = 0; w < warps(); w++) mine.offer(of_warp[w], warp_indices[row][w]);
        return mine;
    }

    // Calls visit(i, sum of the values before i, value(i)) for i < count. Returns the total.
    template <class Value, class Visit> DEVICE i64 scan(int count, Value value, Visit visit) {
        i64 total = 0;
        for (int base = 0; base < count; base += size()) {
            const int i = base + thread();
            const i64 own = i < count ? value(i) : 0;
            i64 through = own;
            for (int gap = 1; gap < WARP; gap *= 2) {
                const i64 below = __shfl_up_sync(ALL_LANES, through, gap);
                if (thread() % WARP >= gap) through += below;
            }
            const i64* of_warp = publish(through, 0);
            for (int w = 0; w < warps(); w++) {
                if (w == thread() / WARP) through += total;
                total += of_warp[w];
            }
            if (i < count) visit(i, through - own, own);
        }
        sync();
        return total;
    }

    // Swaps items i and partner(i), as if for i = 0, 1, ... count - 1 in turn. Threads claim
    // their two cells, and each swap that no earlier one contends with goes ahead in that round.
    // `claims` is scratch of `count` words.
    template <class Partner>
    DEVICE void swap_in_turn(Vertex* items, u32* claims, int count, Partner partner) {
        for (int i : each(count)) claims[i] = 0;
        sync();
        u32 claim = size() - thread();
        for (int base = 0; base < count; base += size()) {
            const int i = base + thread();
            bool waiting = i < count;
            const int j = waiting ? partner(i) : 0;
            do {
                claim += size();  // outbids every claim of an earlier round
                if (waiting) {
                    atomicMax(claims + i, claim);
                    atomicMax(claims + j, claim);
                }
                sync();
                if (waiting && claims[i] == claim && claims[j] == claim) {
                    exchange(items[i], items[j]);
                    waiting = false;
                }
            } while (__syncthreads_or(waiting));
        }
    }

  private:
    int row = 0;

    DEVICE int warps() const { return size() / WARP; }

    // Shows the last lane's values of each warp to the whole block.
    DEVICE const i64* publish(i64 key, int index) {
        row ^= 1;
        if (thread() % WARP == WARP - 1) {
            warp_keys[row][thread() / WARP] = key;
            warp_indices[row][thread() / WARP] = index;
        }
        sync();
        return warp_keys[row];
    }
};

#else

DEVICE u64 multiply_high(u64 a, u64 b) { return static_cast<unsigned __int128>(a) * b >> 64; }
DEVICE int lowest_bit(u64 word) { return __builtin_ctzll(word); }
DEVICE int highest_bit(u64 word) { return 63 - __builtin_clzll(word); }
DEVICE i64 bits_of(double value) { return __builtin_bit_cast(i64, value); }
DEVICE void add_atomically(int* total, int amount) {
    __atomic_fetch_add(total, amount, __ATOMIC_RELAXED);
}

class Block {
  public:
    const i64 job;
    Arena arena;

    DEVICE explicit Block(Launch launch)
        : job(launch.first), arena{reinterpret_cast<u64>(launch.workspace), 1} {}

    DEVICE int thread() const { return 0; }
    DEVICE int size() const { return 1; }
    DEVICE void sync() const {}
    DEVICE Share each(int count) const { return {0, count, 1}; }
    DEVICE i64 sum(i64 value) { return value; }
    DEVICE Choice least(Choice mine) { return mine; }

    template <class Value, class Visit> DEVICE i64 scan(int count, Value value, Visit visit) {
        i64 total = 0;
        for (int i = 0; i < count; i++) {
            const i64 own = value(i);
            visit(i, total, own);
            total += own;
        }
        return total;
    }

    template <class Partner>
    DEVICE void swap_in_turn(Vertex* items, u32*, int count, Partner partner) {
        for (int i = 0; i < count; i++) exchange(items[i], items[partner(i)]);
    }
};

#endif

// Whether this thread is the one that `each` gives the index to.
DEVICE bool owns(const Block& block, int index) { return index % block.size() == block.thread(); }
