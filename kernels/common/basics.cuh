// This file holds types and small helpers that mean the same on every device.
#pragma once

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long i64;

// 16 bits halve shared memory and traffic, and hold both ends of every vertex (see parent.cuh).
typedef u16 Vertex;

constexpr i64 NEVER = 0x7fffffffffffffffLL;

// Marks what Python calls. It reads each routine's names and types from the line that defines it,
// and releases the GIL for the length of the call.
#ifdef _WIN32
#define EXPORT extern "C" __declspec(dllexport)
#else
#define EXPORT extern "C" __attribute__((visibility("default")))
#endif

// Follows each struct that Python fills or reads. Python takes its layout from the fields, which
// come before any method, and checks it against this size.
#ifdef __CUDACC__
#define SHARE(Type) static_assert(true)
#else
#define SHARE(Type)                                                                   \
    EXPORT __attribute__((used)) inline i64 size_of_##Type() { return sizeof(Type); } \
    static_assert(true)
#endif

// This is a block's share of a launch in which jobs may pause.
struct Turn {
    i64 job;
    int place;   // in the workspace, where the job's arrays stay from launch to launch
    int paused;  // going in, whether the job has begun; coming out, whether it has yet to end
};
SHARE(Turn);

// This is the first argument of every kernel.
struct Launch {
    u8* workspace;  // global memory for the blocks' arrays, or null to use shared memory
    i64 stride;     // bytes of it for each block
    i64 first;      // the job that block 0 does, unless there are turns
    Turn* turns;    // by block; null where every job runs to its end
    i64 cycles;     // after which a job pauses
};
SHARE(Launch);

// Follows each kernel, and is all that it takes to add one. `Arrays` lays out a block's workspace
// from (arena, n). `work` is a job's rough number of array accesses, as an expression in n: it
// sizes a launch before any has been timed. cpu/registry.h gives the line its meaning.
#define DECLARE(name, Arrays, work) static_assert(true)

// Follows a kernel that runs in a ResumableBlock. On a GPU, its jobs may pause from this n on.
#define RESUMABLE(name, from_n) static_assert(true)

// Hands out a block's arrays. Run from address 0, it tells the host how many bytes they take.
struct Arena {
    u64 next;
    int warps;

    template <class T> DEVICE T* take(int count) {
        T* start = reinterpret_cast<T*>(next);
        next += (count * u32(sizeof(T)) + 63) / 64 * 64;
        return start;
    }
};

struct NoArrays {
    DEVICE NoArrays(Arena&, int) {}
};

// This is a candidate in a search for the least key. Ties go to the lower index.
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

// This is one thread's share of the indices below `stop`, for a range-based loop.
struct Share {
    alignas(8) int at, stop, step;  // Clang would pack two in a word, and then not vectorise

    DEVICE Share begin() const { return *this; }
    DEVICE Share end() const { return *this; }
    DEVICE bool operator!=(const Share&) const { return at < stop; }
    DEVICE void operator++() { at = opaque(at + step); }
    DEVICE int operator*() const { return at; }
};

// Returns all ones or all zeros. A loop that selects with masks has no branch, and can use vectors.
template <class T> DEVICE T mask_if(bool condition) { return -T(condition); }

template <class T> DEVICE T lesser(T a, T b) { return b < a ? b : a; }
template <class T> DEVICE T greater(T a, T b) { return a < b ? b : a; }
template <class T> DEVICE void exchange(T& a, T& b) {
    T held = a;
    a = b;
    b = held;
}
