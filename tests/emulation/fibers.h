// Runs one thread block on one CPU thread: a fiber for each CUDA thread, in a random order.
// A fiber runs until it meets a barrier or a shuffle. Only barriers order memory for TSan.
#pragma once
#include <sanitizer/asan_interface.h>
#include <sanitizer/tsan_interface.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>

#ifdef __SANITIZE_THREAD__
#define WITH_TSAN(...) __VA_ARGS__
#else
#define WITH_TSAN(...)
#endif
#ifdef __SANITIZE_ADDRESS__
#define WITH_ASAN(...) __VA_ARGS__
#else
#define WITH_ASAN(...)
#endif
// The scheduler's own state is shared by all fibers on purpose.
#define UNWATCHED __attribute__((no_sanitize("thread"), noinline)) static

// Saves the callee-saved registers and the stack pointer, and resumes another stack (x86-64).
extern "C" void switch_stack(void** saved, void* resumed);
asm(R"(
    .text
switch_stack:
    .irp register, rbx, rbp, r12, r13, r14, r15
    push %\register
    .endr
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    .irp register, r15, r14, r13, r12, rbp, rbx
    pop %\register
    .endr
    ret
)");

namespace fibers {

constexpr int MOST_THREADS = 1024, LANES = 32, SAVED_REGISTERS = 6;
constexpr size_t STACK_BYTES = 128 << 10;

struct Fiber {
    void* stack_pointer;
    const void* stack;
    size_t stack_bytes;
    void* tsan_state;
};

// Threads that wait for each other: the block, or one warp.
struct Meeting {
    int arrived, round;
    uint64_t posted[2][MOST_THREADS];
};

static Fiber threads[MOST_THREADS], scheduler;
static Meeting block, warps[MOST_THREADS / LANES];
static int ready[MOST_THREADS], ready_count, running, thread_count, finished;
static uint64_t random_state;
static void (*body)();
WITH_TSAN(static char block_start, block_end;)

[[noreturn]] UNWATCHED void fail(const char* reason) {
    std::fprintf(stderr, "emulator: %s\n", reason);
    std::_Exit(1);
}

UNWATCHED unsigned random_below(unsigned bound) {
    random_state = random_state * 6364136223846793005ull + 1442695040888963407ull;
    return (random_state >> 32) * bound >> 32;
}

UNWATCHED int current() { return running; }

UNWATCHED void switch_to(Fiber& from, Fiber& to) {
    WITH_ASAN(void* fake_stack;
              __sanitizer_start_switch_fiber(&fake_stack, to.stack, to.stack_bytes);)
    WITH_TSAN(__tsan_switch_to_fiber(to.tsan_state, __tsan_switch_to_fiber_no_sync);)
    switch_stack(&from.stack_pointer, to.stack_pointer);
    WITH_ASAN(__sanitizer_finish_switch_fiber(fake_stack, nullptr, nullptr);)
}

// A fiber lives on from block to block, since TSan is slow to make one.
UNWATCHED void live() {
    WITH_ASAN(__sanitizer_finish_switch_fiber(nullptr, &scheduler.stack, &scheduler.stack_bytes);)
    while (true) {
        WITH_TSAN(__tsan_acquire(&block_start);)
        body();
        WITH_TSAN(__tsan_release(&block_end);)
        finished++;
        switch_to(threads[running], scheduler);
    }
}

// Posts a value and waits for threads first … first + count - 1. Returns all that they posted.
UNWATCHED const uint64_t* meet(Meeting& meeting, int first, int count, uint64_t value) {
    uint64_t* posted = meeting.posted[meeting.round % 2];
    posted[running - first] = value;
    if (++meeting.arrived == count) {
        meeting.arrived = 0;
        meeting.round++;
        for (int thread = first; thread < first + count; thread++) ready[ready_count++] = thread;
    }
    switch_to(threads[running], scheduler);
    return posted;
}

// Returns whether any thread voted.
UNWATCHED bool barrier(bool vote, bool counted) {
    WITH_TSAN(void* phase = block.posted[block.round % 2]; __tsan_release(phase);)
    const uint64_t* votes = meet(block, 0, thread_count, vote);
    WITH_TSAN(__tsan_acquire(phase);)
    for (int thread = 0; counted && thread < thread_count; thread++) {
        if (votes[thread]) return true;
    }
    return false;
}

UNWATCHED const uint64_t* meet_warp(unsigned mask, uint64_t value) {
    if (mask != ~0u || thread_count % LANES) fail("only whole warps may meet");
    return meet(warps[running / LANES], running / LANES * LANES, LANES, value);
}

UNWATCHED uint64_t shuffle(unsigned mask, uint64_t value, int lane) {
    return meet_warp(mask, value)[lane];
}

UNWATCHED unsigned ballot(unsigned mask, bool vote) {
    const uint64_t* votes = meet_warp(mask, vote);
    unsigned word = 0;
    for (int lane = 0; lane < LANES; lane++) word |= votes[lane] << lane;
    return word;
}

UNWATCHED void warp_barrier() {
    WITH_TSAN(Meeting& warp = warps[running / LANES]; void* phase = warp.posted[warp.round % 2];
              __tsan_release(phase);)
    meet_warp(~0u, 0);
    WITH_TSAN(__tsan_acquire(phase);)
}

UNWATCHED void create(Fiber& fiber) {
    char* stack = static_cast<char*>(std::aligned_alloc(64, STACK_BYTES));
    // `live` must start as if it had been called: with the stack 8 bytes off a multiple of 16.
    void** return_address = reinterpret_cast<void**>(stack + STACK_BYTES) - 2;
    *return_address = reinterpret_cast<void*>(live);
    fiber = {return_address - SAVED_REGISTERS, stack, STACK_BYTES, nullptr};
    WITH_TSAN(fiber.tsan_state = __tsan_create_fiber(0);)
}

UNWATCHED void run_block(int count, void (*thread_body)()) {
    body = thread_body;
    thread_count = ready_count = count;
    finished = 0;
    WITH_TSAN(scheduler.tsan_state = __tsan_get_current_fiber();)
    for (int thread = 0; thread < count; thread++) {
        if (!threads[thread].stack) create(threads[thread]);
        ready[thread] = thread;
    }
    WITH_TSAN(__tsan_release(&block_start);)
    while (ready_count) {
        const int pick = random_below(ready_count);
        running = ready[pick];
        ready[pick] = ready[--ready_count];
        switch_to(scheduler, threads[running]);
    }
    if (finished < count) fail("deadlock: not every thread reached a barrier or shuffle");
    WITH_TSAN(__tsan_acquire(&block_end);)
}

}  // namespace fibers
