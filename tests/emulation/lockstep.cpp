// Executes decoded PTX with each warp's 32 lanes in lock step, and counts what they do.
//
// Every lane has its own registers and program counter. A step runs the lanes whose counter is
// lowest, which makes them meet again after a branch much as hardware does. ptx.py decodes the
// program, and writes operations.h from its list of operations.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <string>
#include <vector>

#include "operations.h"

using u32 = uint32_t;
using u64 = uint64_t;
using i64 = int64_t;

constexpr int LANES = 32, SECTOR = 32;
constexpr u64 WINDOW = 1ull << 56;  // generic addresses of a space start at its number times this
enum Space { GLOBAL, SHARED, LOCAL, PARAM, GENERIC };
enum Comparison { EQUAL = 1, LESS = 2, GREATER = 4, UNORDERED = 8 };
enum Special { THREAD, THREADS, BLOCK, LANE, CLOCK, SPECIALS };

struct Type {
    i64 bits, kind;  // 'u', 's' or 'f'

    u64 fit(u64 value) const {
        const int unused = 64 - bits;
        return kind == 's' ? i64(value << unused) >> unused : value << unused >> unused;
    }
    double real(u64 value) const {
        return bits == 32 ? __builtin_bit_cast(float, u32(value))
                          : __builtin_bit_cast(double, value);
    }
    u64 from_real(double value) const {
        return bits == 32 ? __builtin_bit_cast(u32, float(value)) : __builtin_bit_cast(u64, value);
    }
    int compare(u64 a, u64 b) const {
        if (kind == 'f') {
            const double x = real(a), y = real(b);
            return x == y ? EQUAL : x < y ? LESS : x > y ? GREATER : UNORDERED;
        }
        return a == b ? EQUAL : (kind == 's' ? i64(a) < i64(b) : a < b) ? LESS : GREATER;
    }
};

struct Instruction {
    i64 operation, line, guard, guard_value;  // guard < 0: none
    Type source, result;
    i64 target, second_target, a, b, c, d;  // registers; constants have one each
    i64 mode, offset;                       // a space, comparison or rounding; bytes, or a label
};

struct Region {
    u64 start, bytes;
};

struct Grid {
    const Instruction* code;
    const u64* constants;  // the first registers after the special ones
    i64 constant_count, registers, blocks, threads, shared_bytes, local_bytes;
    Region parameters;
    const Region* regions;
    i64 region_count;
};

struct Counts {
    i64 instructions, lanes, longest, accesses, sectors;
};

namespace {

struct Fault {
    const char* reason;
    i64 line;
};

template <class Visit> void each_lane(u32 mask, Visit visit) {
    for (; mask; mask &= mask - 1) visit(__builtin_ctz(mask));
}

class Warp {
  public:
    u32 at_barrier = 0, exited = 0;
    int counter[LANES];
    i64 steps = 0;

    Warp(const Grid& grid, std::vector<char>& shared, Counts& counts)
        : grid(grid),
          shared(shared),
          counts(counts),
          file(grid.registers * LANES, 0xA5A5A5A5),
          local(grid.local_bytes * LANES) {
        for (int i = 0; i < grid.constant_count; i++)
            std::fill_n(row(SPECIALS + i), LANES, grid.constants[i]);
    }

    u64* row(i64 index) { return &file[index * LANES]; }

    void begin(int block, int first_thread) {
        at_barrier = exited = at_collective = steps = 0;
        for (int lane = 0; lane < LANES; lane++) {
            counter[lane] = 0;
            row(THREAD)[lane] = first_thread + lane, row(THREADS)[lane] = grid.threads;
            row(BLOCK)[lane] = block, row(LANE)[lane] = lane;
        }
    }

    // Until every lane is at a barrier or has returned.
    void run() {
        while (const u32 ready = ~(at_barrier | exited | at_collective)) {
            int lowest = INT32_MAX, next_lowest = INT32_MAX;
            u32 together = 0;
            each_lane(ready, [&](int lane) { lowest = std::min(lowest, counter[lane]); });
            each_lane(ready, [&](int lane) {
                if (counter[lane] == lowest) together |= 1u << lane;
                else next_lowest = std::min(next_lowest, counter[lane]);
            });
            run_together(together, lowest, next_lowest);
        }
        if (at_collective) {
            throw Fault{"divergent warp collective",
                        grid.code[counter[__builtin_ctz(at_collective)]].line};
        }
    }

  private:
    const Grid& grid;
    std::vector<char>& shared;
    Counts& counts;
    std::vector<u64> file;
    std::vector<char> local;
    u32 at_collective = 0;
    i64 last_region = 0;

    void send(u32 lanes, int to) {
        each_lane(lanes, [&](int lane) { counter[lane] = to; });
    }

    void count(u32 lanes) {
        steps++;
        counts.lanes += __builtin_popcount(lanes);
    }

    void run_together(u32 lanes, int at, int others_at) {
        for (; at < others_at; at++) {
            const Instruction& now = grid.code[at];
            u32 on = lanes;
            if (now.guard >= 0) {
                each_lane(lanes, [&](int lane) {
                    on ^= u32(i64(row(now.guard)[lane] & 1) != now.guard_value) << lane;
                });
            }
            if (now.operation >= SHUFFLE_IDX) return join(now, lanes, at);
            count(lanes);
            if (now.operation < BRANCH) {
                // The slowest that a clock could be: one cycle an instruction.
                if (now.a == CLOCK) std::fill_n(row(CLOCK), LANES, steps);
                compute(now, on);
            } else if (now.operation == BRANCH && (on == lanes || !on)) {
                if (on) at = now.offset - 1;
            } else {
                send(lanes, at + 1);
                if (now.operation == BRANCH) send(on, now.offset);
                else if (now.operation == RETURN) exited |= on;
                else at_barrier |= on;
                return;
            }
        }
        send(lanes, at);
    }

    // The kernels use whole warps only, so a collective waits for all lanes at one instruction.
    void join(const Instruction& now, u32 lanes, int at) {
        send(lanes, at);
        at_collective |= lanes;
        if (at_collective != ~0u || std::count(counter, counter + LANES, at) < LANES) return;
        if (u32(row(now.d)[0]) != ~0u) throw Fault{"a collective of part of a warp", now.line};
        u64 given[LANES], folded = now.source.fit(row(now.a)[0]);
        u32 votes = 0, total = 0;
        for (int lane = 0; lane < LANES; lane++) {
            given[lane] = now.source.fit(row(now.a)[lane]);
            votes |= u32(given[lane] & 1) << lane, total += given[lane];
            if (now.source.compare(given[lane], folded) == now.mode) folded = given[lane];
        }
        for (int lane = 0; lane < LANES && now.operation != WARP_SYNC; lane++) {
            const int other = row(now.b)[lane] % LANES;
            const int from = now.operation == SHUFFLE_IDX    ? other
                             : now.operation == SHUFFLE_BFLY ? lane ^ other
                             : now.operation == SHUFFLE_UP   ? lane - other
                                                             : lane + other;
            const bool inside = from >= 0 && from < LANES;
            row(now.target)[lane] = now.operation == BALLOT     ? votes
                                    : now.operation == VOTE_ANY ? votes != 0
                                    : now.operation == VOTE_ALL ? votes == ~0u
                                    : now.operation == REDUCE   ? folded
                                    : now.operation == SUM      ? total
                                                                : given[inside ? from : lane];
            if (now.second_target >= 0) row(now.second_target)[lane] = inside;
        }
        count(~0u);
        send(~0u, at + 1);
        at_collective = 0;
    }

    char* locate(const Instruction& now, int lane, u64 bytes, bool& global) {
        u64 address = row(now.a)[lane] + now.offset, space = now.mode;
        if (space == GENERIC) space = address / WINDOW, address %= WINDOW;
        else if (space != GLOBAL) address = u32(address);
        if (address % bytes) throw Fault{"misaligned access", now.line};
        const auto within = [&](char* base, u64 size) {
            if (address + bytes > size) throw Fault{"access out of range", now.line};
            return base + address;
        };
        global = space == GLOBAL;
        if (space == SHARED) return within(shared.data(), shared.size());
        if (space == LOCAL) return within(&local[lane * grid.local_bytes], grid.local_bytes);
        if (space == PARAM) return within((char*)grid.parameters.start, grid.parameters.bytes);
        for (int tried = 0; global && tried < grid.region_count; tried++) {
            const Region region = grid.regions[last_region];
            if (address >= region.start && address + bytes <= region.start + region.bytes)
                return reinterpret_cast<char*>(address);
            last_region = (last_region + 1) % grid.region_count;
        }
        throw Fault{"access out of range", now.line};
    }

    void access(const Instruction& now, u32 lanes) {
        const u64 bytes = now.source.bits / 8;
        const i64 values[] = {now.target, now.b, now.c, now.d};
        const int width = now.second_target;  // of a vector
        u64 sectors[LANES];
        int touched = 0;
        each_lane(lanes, [&](int lane) {
            bool global;
            char* cell = locate(now, lane, bytes * width, global);
            const u64 sector = reinterpret_cast<u64>(cell) / SECTOR;
            if (global && !std::count(sectors, sectors + touched, sector))
                sectors[touched++] = sector;
            for (int i = 0; i < width; i++, cell += bytes) {
                u64 held = 0;
                std::memcpy(&held, cell, bytes);
                held = now.source.fit(held);
                if (now.operation == STORE) std::memcpy(cell, row(values[i]) + lane, bytes);
                if (now.operation > STORE) {
                    const u64 next = combine(now, held, now.source.fit(row(now.b)[lane]));
                    std::memcpy(cell, &next, bytes);
                }
                if (now.operation != STORE) row(values[i])[lane] = held;
            }
        });
        counts.accesses += touched > 0;
        counts.sectors += touched;
    }

    static u64 combine(const Instruction& now, u64 held, u64 value) {
        if (now.operation == ATOMIC_ADD) return held + value;
        if (now.operation == ATOMIC_OR) return held | value;
        const int wanted = now.operation == ATOMIC_MIN ? LESS : GREATER;
        return now.source.compare(value, held) == wanted ? value : held;
    }

    static u64 convert(const Instruction& now, u64 a) {
        const Type from = now.source, to = now.result;
        if (from.kind != 'f') {
            return to.kind != 'f' ? a : to.from_real(from.kind == 's' ? double(i64(a)) : double(a));
        }
        double x = from.real(a);
        x = now.mode == 'n'   ? std::nearbyint(x)
            : now.mode == 'm' ? std::floor(x)
            : now.mode == 'p' ? std::ceil(x)
            : now.mode == 'z' ? std::trunc(x)
                              : x;
        if (to.kind == 'f') return to.from_real(x);
        const long double top = std::ldexp(1.0L, to.bits - (to.kind == 's'));
        return x != x ? 0
                      : __int128(std::clamp<long double>(x, to.kind == 's' ? -top : 0, top - 1));
    }

    void compute(const Instruction& now, u32 lanes) {
        if (now.operation >= LOAD) return access(now, lanes);
        const Type type = now.source, result = now.result;
        const bool is_signed = type.kind == 's';
        const u64 *first = row(now.a), *second = row(now.b), *third = row(now.c), bits = type.bits;
        u64* out = row(now.target);
#define CASE(name, ...)                                                            \
    case name:                                                                     \
        return each_lane(lanes, [&](int lane) {                                    \
            [[maybe_unused]] const u64 a = type.fit(first[lane]), c = third[lane], \
                                       b = type.fit(second[lane]);                 \
            out[lane] = result.fit(__VA_ARGS__);                                   \
        });
        const auto low = [](u64 count) { return count >= 64 ? ~0ull : (1ull << count) - 1; };
        switch (now.operation) {
            CASE(MOVE, a)
            CASE(ADD, a + b)
            CASE(SUB, a - b)
            CASE(NEG, -a)
            CASE(ABS, i64(a) < 0 ? -a : a)
            CASE(MUL, a * b)
            CASE(MAD, a * b + c)
            CASE(MUL_HIGH, is_signed ? u64(__int128(i64(a)) * i64(b) >> bits)
                                     : u64((unsigned __int128)a * b >> bits))
            CASE(DIV, !b ? ~0ull : is_signed ? i64(a) / i64(b) : a / b)
            CASE(REM, !b ? a : is_signed ? i64(a) % i64(b) : a % b)
            CASE(MIN, type.compare(a, b) == LESS || type.compare(b, b) == UNORDERED ? a : b)
            CASE(MAX, type.compare(a, b) == GREATER || type.compare(b, b) == UNORDERED ? a : b)
            CASE(AND, a & b)
            CASE(OR, a | b)
            CASE(XOR, a ^ b)
            CASE(NOT, ~a)
            CASE(SHL, u32(second[lane]) >= bits ? 0 : a << u32(second[lane]))
            CASE(SHR, is_signed                   ? i64(a) >> std::min(u32(second[lane]), 63u)
                      : u32(second[lane]) >= bits ? 0
                                                  : a >> u32(second[lane]))
            CASE(POPC, __builtin_popcountll(a))
            CASE(CLZ, a ? __builtin_clzll(a) - (64 - bits) : bits)
            CASE(BFIND, !a         ? ~0u
                        : now.mode ? __builtin_clzll(a) - (64 - bits)
                                   : 63 - __builtin_clzll(a))
            CASE(BREV, reversed(a) >> (64 - bits))
            CASE(BFE, Type{i64(c & 255), type.kind}.fit(a >> (b & 255)))
            CASE(BFI, (b & ~(low(row(now.d)[lane] & 255) << (c & 255))) |
                          (a & low(row(now.d)[lane] & 255)) << (c & 255))
            CASE(PRMT, permuted(a | b << 32, c))
            CASE(SELECT, c & 1 ? a : b)
            CASE(COMPARE, (type.compare(a, b) & now.mode) != 0)
            CASE(CONVERT, convert(now, a))
            CASE(PACK, a | b << bits)
            CASE(TO_GENERIC, a + now.mode * WINDOW)
            CASE(FROM_GENERIC, a - now.mode * WINDOW)
            CASE(REAL_ADD, type.from_real(type.real(a) + type.real(b)))
            CASE(REAL_SUB, type.from_real(type.real(a) - type.real(b)))
            CASE(REAL_MUL, type.from_real(type.real(a) * type.real(b)))
            CASE(REAL_DIV, type.from_real(type.real(a) / type.real(b)))
            CASE(REAL_NEG, type.from_real(-type.real(a)))
            CASE(REAL_ABS, type.from_real(std::fabs(type.real(a))))
            CASE(REAL_SQRT, type.from_real(std::sqrt(type.real(a))))
            CASE(REAL_MIN, type.from_real(std::fmin(type.real(a), type.real(b))))
            CASE(REAL_MAX, type.from_real(std::fmax(type.real(a), type.real(b))))
            case UNPACK:
                return each_lane(lanes, [&](int lane) {
                    const u64 whole = first[lane];
                    out[lane] = result.fit(whole);
                    row(now.second_target)[lane] = result.fit(whole >> result.bits);
                });
        }
        throw Fault{"an operation with no meaning", now.line};
    }

    static u64 reversed(u64 word) {
        u64 turned = 0;
        for (int bit = 0; bit < 64; bit++) turned |= (word >> bit & 1) << (63 - bit);
        return turned;
    }

    static u64 permuted(u64 bytes, u64 selectors) {
        u64 word = 0;
        for (int i = 0; i < 4; i++, selectors >>= 4) {
            const u64 byte = bytes >> 8 * (selectors & 7) & 255;
            word |= (selectors & 8 ? byte / 128 * 255 : byte) << 8 * i;
        }
        return word;
    }
};

// Lets the warps past the barrier that they have all reached. False once they have all returned.
bool pass_barrier(const Grid& grid, std::vector<Warp>& warps) {
    const auto waiting =
        std::find_if(warps.begin(), warps.end(), [](Warp& w) { return w.at_barrier; });
    if (waiting == warps.end()) return false;
    const int after = waiting->counter[__builtin_ctz(waiting->at_barrier)];
    const Instruction& barrier = grid.code[after - 1];
    u64 any = 0;
    for (Warp& warp : warps) {
        if (warp.exited || std::count(warp.counter, warp.counter + LANES, after) < LANES)
            throw Fault{"divergent barrier", barrier.line};
        for (int lane = 0; lane < LANES; lane++) any |= warp.row(barrier.a)[lane] & 1;
        warp.at_barrier = 0;
    }
    if (barrier.operation == BARRIER_OR) {
        for (Warp& warp : warps) std::fill_n(warp.row(barrier.target), LANES, any);
    }
    return true;
}

}  // namespace

// Returns null, or what went wrong.
extern "C" const char* run_grid(const Grid* grid, Counts* counts) {
    static thread_local std::string message;
    std::vector<char> shared(grid->shared_bytes);
    std::vector<Warp> warps;
    for (int i = 0; i < grid->threads / LANES; i++) warps.emplace_back(*grid, shared, *counts);
    try {
        for (int block = 0; block < grid->blocks; block++) {
            std::fill(shared.begin(), shared.end(), 0xA5);
            for (std::size_t i = 0; i < warps.size(); i++) warps[i].begin(block, i * LANES);
            do {
                for (Warp& warp : warps) warp.run();
            } while (pass_barrier(*grid, warps));
            for (const Warp& warp : warps) {
                counts->instructions += warp.steps;
                counts->longest = std::max(counts->longest, warp.steps);
            }
        }
    } catch (const Fault& fault) {
        message = fault.reason + (" at line " + std::to_string(fault.line)) + " of the PTX";
        return message.c_str();
    }
    return nullptr;
}
