// This file holds the thread block and the warp that every kernel is written against. This header
// and its two halves alone know CUDA from the CPU, where either is one thread and its loops are
// vector loops.
//
// Every thread of a Block or Warp must reach each of its collectives, and all get the result. No
// result depends on the number of threads. A Block's collectives act as barriers; a Warp orders
// memory only at `sync`. Keep collectives out of functions with __restrict__ pointers, whose
// stores may pass a barrier.
//
//   Both
//     each(count)                    this thread's share of 0 … count - 1
//     leads()                        true for one thread
//     sum(value), least(choice)
//   Warp
//     any(vote), smallest(value)
//     least_of(count, key)           the least key(i), and the first i that has it
//     first_of(from, stop, test)     the first i that passes, or `stop`
//     append(list, size, keep, item) adds the lanes' kept items in order; returns the new size
//     move(to, from, count)          copies, even where the two overlap; it syncs
//     group(), in_group()            the lanes as GROUPS × GROUP, for a loop within a loop
//   Block
//     sweep(tiles, visit)            visit(i) for each i below tiles × TILE: quicker than `each`
//     stash<SLOT>(value)             a copy that takes no registers, until the slot's next use
//     scan(count, value, visit)      visit(i, sum of the values before i, value(i)); the total
//     collect(list, count, keep)     lists the i that are kept, in order; returns how many
//     index_at_ticket(count, ticket, weight)    lays the weights end to end: where the ticket falls
//     swap_in_turn(items, scratch, count, partner)  from 0, 1, …: swaps each i with partner(i)
//     price_swapped(…, partner, price)   only the sum of price(item, next) round that order
//     label_cycles(next, labels, scratch, count)    each index's label: the least on its cycle
//   ResumableBlock, whose job may take several launches. A CPU's never does.
//     resumes()                      whether its arrays are as an earlier launch left them
//     pauses()                       whether time is up. If so, it must save its state and return.
#pragma once

#ifdef __CUDACC__
// A thread gets at most 64 registers, so that half of a multiprocessor can be busy. The longest,
// which would spill, have up to 80, or 96 on the newest devices.
#ifdef LONG_KERNEL
#define KERNEL extern "C" __global__ void __launch_bounds__(128, __CUDA_ARCH__ >= 1000 ? 5 : 6)
#else
#define KERNEL extern "C" __global__ void __launch_bounds__(512, 2)
#endif
#define DEVICE __device__ __forceinline__
#define FLAT
#else
#define KERNEL static void
#define DEVICE inline
#define FLAT __attribute__((flatten))  // all that it calls is inlined, as it always is on a GPU
#endif

// A KERNEL's block grows with n. These always get one warp, four, and as many as a block can have.
#define WARP_KERNEL KERNEL
#define TEAM_KERNEL KERNEL
#define WIDE_KERNEL KERNEL

// Hides where a value comes from. CUDA's compiler would otherwise unroll loops over it, or keep
// what it derives from it at hand, and either needs more registers than there are.
template <class T> DEVICE T opaque(T value) {
#ifdef __CUDA_ARCH__
    if constexpr (sizeof(T) == 4) asm volatile("" : "+r"(value));
    else asm volatile("" : "+l"(value));
#endif
    return value;
}

#include "common/basics.cuh"

#ifdef __CUDACC__
#include "common/block_cuda.cuh"
#else
#include "common/block_cpu.cuh"
#endif

// Returns whether this thread is the one that `each` gives the index to.
DEVICE bool owns(const Block& block, int index) { return index % block.size() == block.thread(); }

// Collective, for a Block or a Warp. Makes one change to its memory, after all have read it and
// before any does.
template <class Team, class Change> DEVICE void alone(const Team& team, Change change) {
    team.sync();
    if (team.leads()) change();
    team.sync();
}

// Collective. Appends to `list` those of from … stop - 1 that are kept. Returns its new size.
template <class T, class Keep>
DEVICE int collect(const Warp& warp, T* list, int size, int from, int stop, Keep keep) {
    for (int base = from; base < stop; base += Warp::LANES) {
        const int i = base + warp.lane();
        size = warp.append(list, size, i < stop && keep(i), T(i));
    }
    return size;
}
