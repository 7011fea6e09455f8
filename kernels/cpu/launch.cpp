// The CPU back end: the shared kernels, and a launcher for them.
#include <algorithm>

#include "../all.cu"
#include "call.h"
#include "export.h"
#include "pool.h"

namespace {

struct NoArrays {
    NoArrays(Arena&, int) {}
};

struct Kernel {
    const char* name;
    void (*run_block)(Launch, const u64* arguments);
    i64 (*workspace_bytes)(int n, int threads);
};

template <auto KERNEL_FUNCTION, class Arrays> constexpr Kernel describe(const char* name) {
    return {name,
            [](Launch launch, const u64* arguments) {
                call_kernel(KERNEL_FUNCTION, launch, [&](std::size_t i) { return arguments + i; });
            },
            [](int n, int threads) {
                Arena arena = {0, threads};
                Arrays{arena, n};
                return i64(arena.next);
            }};
}

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
              "narrow arguments are read from 64-bit slots");

constexpr Kernel KERNELS[] = {
    describe<class_sums, ClassSumsArrays>("class_sums"),
    describe<arc_first, ArcFirstArrays>("arc_first"),
    describe<cheapest, NoArrays>("cheapest"),
    describe<descend, DescentArrays>("descend"),
    describe<count_arcs, NoArrays>("count_arcs"),
    describe<crossover, CrossoverArrays>("crossover"),
};

}  // namespace

// 0 for the baseline, 1 for AVX2, 2 for AVX-512: the builds that setup.py makes.
EXPORT i64 vector_level() {
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") ||
        !__builtin_cpu_supports("bmi2"))
        return 0;
    const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq");
    return avx512 ? 2 : 1;
#else
    return 0;
#endif
}

EXPORT const Kernel* find_kernel(const char* name) {
    for (const Kernel& kernel : KERNELS) {
        if (std::strcmp(kernel.name, name) == 0) return &kernel;
    }
    return nullptr;
}

EXPORT i64 workspace_bytes(const Kernel* kernel, i64 n, i64 threads) {
    return kernel->workspace_bytes(n, threads);
}

EXPORT Pool* new_pool() { return new Pool; }
EXPORT void delete_pool(Pool* pool) { delete pool; }

// Runs jobs first … first + count - 1. `workspace` has `stride` bytes for each thread.
EXPORT void launch(Pool* pool, i64 threads, const Kernel* kernel, i64 first, i64 count,
                   u8* workspace, i64 stride, const u64* arguments) {
    const i64 helping = std::max(1LL, count / (threads * 128));
    std::atomic<i64> taken{0};
    pool->run(std::min(threads, count), [&](int worker) {
        for (i64 start; (start = taken.fetch_add(helping)) < count;) {
            for (i64 job = start; job < std::min(start + helping, count); job++) {
                kernel->run_block({workspace + worker * stride, 0, first + job}, arguments);
            }
        }
    });
}
