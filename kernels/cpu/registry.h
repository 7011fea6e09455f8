// This file holds the CPU build's list of kernels. Each enters it through the DECLARE line that
// follows it.
#pragma once
#include "common/block.cuh"
#include "cpu/call.h"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
              "narrow arguments are read from 64-bit slots");

struct Kernel {
    const char* name;
    void (*run_blocks)(u8* workspace, i64 first, i64 stop, const u64* arguments);
    i64 (*workspace_bytes)(int n, int warps);
    i64 (*work)(i64 n);
    const Kernel* previous;
};

inline const Kernel* last_kernel = nullptr;

template <auto FUNCTION, class Arrays> struct Registered : Kernel {
    Registered(const char* name, i64 (*work)(i64)) : Kernel{name, run, measure, work, last_kernel} {
        last_kernel = this;
    }

    static void run(u8* workspace, i64 first, i64 stop, const u64* arguments) {
        const auto address = [&](std::size_t i) { return arguments + i; };
        for (i64 job = first; job < stop; job++)
            call_kernel(FUNCTION, {workspace, 0, job, nullptr, 0}, address);
    }

    static i64 measure(int n, int warps) {
        Arena arena = {0, warps};
        Arrays{arena, n};
        return arena.next;
    }
};

#undef DECLARE
#define DECLARE(name, Arrays, work) \
    static const Registered<name, Arrays> name##_entry(#name, [](i64 n) -> i64 { return work; })
