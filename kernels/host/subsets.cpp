// Bellman's, and Held and Karp's, dynamic programme over sets of vertices.
//
// Paths start at the last vertex, and a set has a bit for each of the others. A table's row v holds
// the cheapest path through each set and on to v, by the set with v's own bit squeezed out.
#include <algorithm>

#include "common/tour.cuh"
#include "cpu/export.h"

namespace {

constexpr int MOST_IN_SETS = 24;

struct Table {
    i64* paths;
    int size;  // the vertices that a set may hold

    i64& at(u32 set, int end) const {
        const u32 below = (1u << end) - 1;
        return paths[(u64(end) << (size - 1)) + ((set & below) | (set >> 1 & ~below))];
    }
};

}  // namespace

// Fills in sets `first` … `stop` - 1, once all lower ones are there.
EXPORT void extend_subsets(const void* costs, i64 n, i64 wide, i64* paths, i64 first, i64 stop) {
    const Costs cost = {costs, int(n), wide != 0};
    const Table table = {paths, int(n) - 1};
    i64 arcs[MOST_IN_SETS + 1][MOST_IN_SETS] = {};
    for (int tail = 0; tail < n; tail++)
        for (int head = 0; head < table.size; head++) arcs[tail][head] = cost(tail, head);

    for (u32 set = first; set < stop; set++) {
        i64 least[MOST_IN_SETS];
        for (int head = 0; head < MOST_IN_SETS; head++)
            least[head] = set ? NEVER : arcs[n - 1][head];
        for (u32 tails = set; tails; tails &= tails - 1) {
            const int tail = lowest_bit(tails);
            const i64 path = table.at(set, tail);
#pragma GCC unroll 1
            for (int head = 0; head < MOST_IN_SETS; head++)
                least[head] = std::min(least[head], path + arcs[tail][head]);
        }
        for (u32 heads = ~set & ((1u << table.size) - 1); heads; heads &= heads - 1)
            table.at(set, lowest_bit(heads)) = least[lowest_bit(heads)];
    }
}

// Reads the cheapest tour off a full table, from its end backwards.
EXPORT void trace_subsets(const void* costs, i64 n, i64 wide, i64* paths, Vertex* tour) {
    const Costs cost = {costs, int(n), wide != 0};
    const Table table = {paths, int(n) - 1};
    u32 set = (1u << table.size) - 1;
    tour[n - 1] = n - 1;
    for (int place = n - 2; place >= 0; place--) {
        Choice best;
        for (u32 tails = set; tails; tails &= tails - 1) {
            const int tail = lowest_bit(tails);
            best.offer(table.at(set, tail) + cost(tail, tour[place + 1]), tail);
        }
        tour[place] = best.index;
        set ^= 1u << best.index;
    }
}
