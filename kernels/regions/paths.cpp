// This file makes a tour of any size from greedy paths (Bentley, 1992).
#include "cpu/export.h"

// Takes each arc in turn that joins the ends of two paths, and returns how many it took. A stop
// has two links, which are -1 until they are used. One-way, the first is in and the second out.
EXPORT i64 join_paths(int two_way, i64 count, const int* tails, const int* heads, int* links,
                      int* other_ends) {
    i64 taken = 0;
    for (i64 arc = 0; arc < count; arc++) {
        const int tail = tails[arc];
        const int head = heads[arc];
        int& out = links[!two_way || links[2 * tail] >= 0 ? 2 * tail + 1 : 2 * tail];
        int& in = links[two_way && links[2 * head] >= 0 ? 2 * head + 1 : 2 * head];
        if (out >= 0 || in >= 0 || tail == head || other_ends[tail] == head) continue;
        out = head;
        in = tail;
        taken++;
        const int start = other_ends[tail];
        const int stop = other_ends[head];
        other_ends[start] = stop;
        other_ends[stop] = start;
    }
    return taken;
}

// Lists the paths, one after another.
EXPORT void follow_paths(int two_way, i64 n, const int* links, const int* other_ends, int* tour) {
    for (int start = 0; start < n; start++) {
        if (two_way ? links[2 * start + 1] >= 0 || other_ends[start] < start
                    : links[2 * start] >= 0)
            continue;
        for (int from = -1, stop = start; stop >= 0;) {
            const int next = links[!two_way || links[2 * stop] == from ? 2 * stop + 1 : 2 * stop];
            from = *tour++ = stop;
            stop = next;
        }
    }
}
