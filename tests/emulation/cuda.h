// The part of CUDA that the kernels use, on fibers. With it, g++ builds their CUDA branch.
#pragma once
#include <cmath>
#include <cstring>

#include "fibers.h"

#define __CUDACC__
#define __global__
#define __device__
#define __shared__  // one block runs at a time, so a global is shared memory
#define __forceinline__ inline
#define __launch_bounds__(...)

struct Index {
    unsigned x;
};
static Index blockIdx, blockDim;
#define threadIdx (Index{unsigned(fibers::current())})

inline void __syncthreads() { fibers::barrier(false, false); }
inline int __syncthreads_or(int vote) { return fibers::barrier(vote, true); }

template <class T> T __shfl_xor_sync(unsigned mask, T value, int flip) {
    return T(fibers::shuffle(mask, value, (threadIdx.x % fibers::LANES) ^ flip));
}

template <class T> T __shfl_up_sync(unsigned mask, T value, unsigned gap) {
    const unsigned lane = threadIdx.x % fibers::LANES;
    return T(fibers::shuffle(mask, value, lane < gap ? lane : lane - gap));
}

template <class T> T __shfl_sync(unsigned mask, T value, int lane) {
    return T(fibers::shuffle(mask, value, lane));
}

inline unsigned __ballot_sync(unsigned mask, bool vote) { return fibers::ballot(mask, vote); }
inline void __syncwarp() { fibers::warp_barrier(); }

// A reading by a block's first thread stands for a thousand cycles of work.
inline long long clock64() {
    static long long cycles = 0;
    return threadIdx.x ? 0 : cycles += 1000;
}

template <class T> T atomicAdd(T* total, T amount) {
    return __atomic_fetch_add(total, amount, __ATOMIC_RELAXED);
}

inline unsigned atomicMax(unsigned* cell, unsigned value) {
    unsigned seen = __atomic_load_n(cell, __ATOMIC_RELAXED);
    // Written even when unchanged, so that TSan sees a plain read that races with it.
    __atomic_store_n(cell, seen < value ? value : seen, __ATOMIC_RELAXED);
    return seen;
}

inline unsigned long long __umul64hi(unsigned long long a, unsigned long long b) {
    return static_cast<unsigned __int128>(a) * b >> 64;
}
inline int __ffsll(long long word) { return __builtin_ffsll(word); }
inline int __clzll(long long word) { return word ? __builtin_clzll(word) : 64; }
inline long long __double_as_longlong(double value) { return __builtin_bit_cast(long long, value); }
inline double __longlong_as_double(long long bits) { return __builtin_bit_cast(double, bits); }
inline int __popc(unsigned word) { return __builtin_popcount(word); }
inline int __ffs(unsigned word) { return __builtin_ffs(word); }
