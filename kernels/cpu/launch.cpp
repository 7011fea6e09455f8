// The CPU back end finds the shared kernels, and launches them.
#include <algorithm>
#ifdef __x86_64__
#include <cpuid.h>
#endif

#include "cpu/export.h"
#include "cpu/pool.h"
#include "cpu/registry.h"

// Returns the best build that this processor and its system can run: 0 for the baseline, 1 for AVX2
// and 2 for AVX-512. It asks the processor, since Zig's __builtin_cpu_supports always says no.
EXPORT i64 vector_level() {
#ifdef __x86_64__
    const auto has = [](u32 bits, u32 wanted) { return (bits & wanted) == wanted; };
    u32 eax, ebx, ecx, edx, saved_registers;
    if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || !has(ecx, bit_OSXSAVE | bit_AVX)) return 0;
    if (!__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx)) return 0;
    __asm__("xgetbv" : "=a"(saved_registers), "=d"(edx) : "c"(0));
    constexpr u32 YMM = 0x06;
    constexpr u32 ZMM = 0xe6;
    if (!has(saved_registers, YMM) || !has(ebx, bit_AVX2 | bit_BMI | bit_BMI2)) return 0;
    constexpr u32 AVX512 = bit_AVX512F | bit_AVX512VL | bit_AVX512BW | bit_AVX512DQ;
    return has(saved_registers, ZMM) && has(ebx, AVX512) ? 2 : 1;
#else
    return 0;
#endif
}

// Returns the size of a vector in this build.
EXPORT i64 vector_bytes() { return sizeof(Vector); }

OPAQUE(Kernel);
OPAQUE(Pool);

EXPORT const Kernel* find_kernel(const u8* name) {
    for (const Kernel* kernel = last_kernel; kernel; kernel = kernel->previous) {
        if (std::strcmp(kernel->name, reinterpret_cast<const char*>(name)) == 0) return kernel;
    }
    return nullptr;
}

EXPORT i64 workspace_bytes(const Kernel* kernel, i64 n, i64 warps) {
    return kernel->workspace_bytes(n, warps);
}

EXPORT i64 job_work(const Kernel* kernel, i64 n) { return kernel->work(n); }

EXPORT Pool* new_pool() { return new Pool; }

// Runs jobs first … first + count - 1. `workspace` has `stride` bytes for each thread.
EXPORT void launch(Pool* pool, i64 threads, const Kernel* kernel, i64 first, i64 count,
                   u8* workspace, i64 stride, const u64* arguments) {
    const i64 helping = std::max(1LL, count / (threads * 128));
    std::atomic<i64> taken{0};
    pool->run(std::min(threads, count), [&](int worker) {
        for (i64 start; (start = taken.fetch_add(helping)) < count;) {
            const i64 stop = std::min(start + helping, count);
            kernel->run_blocks(workspace + worker * stride, first + start, first + stop, arguments);
        }
    });
}
