// This file holds tours of any size: made from greedy paths (Bentley, 1992), and changed a region
// at a time.
#include <algorithm>
#include <vector>

#include "common/tour.cuh"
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

// Puts some stops into a new cyclic order. Two that were consecutive among them, and stay so, keep
// the stretch between them. The longest stretch is not moved.
EXPORT void reorder_stops(i64 n, int* tour, int* positions, int count, const int* stops) {
    std::vector<int> order(stops, stops + count), places(count);
    for (int i = 0; i < count; i++) places[i] = positions[order[i]];
    std::sort(places.begin(), places.end());
    const auto stretch_after = [&](int rank) {
        return wrap(places[after(rank, count)] + n - places[rank] - 1, n);
    };
    const auto rank_of = [&](int stop) {
        return int(std::lower_bound(places.begin(), places.end(), positions[stop]) -
                   places.begin());
    };
    int longest = 0;
    for (int rank = 1; rank < count; rank++)
        if (stretch_after(rank) > stretch_after(longest)) longest = rank;
    const int start = places[after(longest, count)];
    std::rotate(order.begin(), std::find(order.begin(), order.end(), tour[start]), order.end());
    if (stretch_after(longest) && order.back() != tour[places[longest]])
        std::reverse(order.begin() + 1, order.end());

    std::vector<int> moved;
    moved.reserve(n - stretch_after(longest));
    for (int i = 0; i < count; i++) {
        moved.push_back(order[i]);
        if (i + 1 == count) break;
        const int rank = rank_of(order[i]);
        const int next = rank_of(order[i + 1]);
        const int at = places[rank];
        if (next == after(rank, count)) {
            for (int step = 1, last = stretch_after(rank); step <= last; step++)
                moved.push_back(tour[wrap(at + step, n)]);
        } else if (rank == after(next, count)) {
            for (int step = 1, last = stretch_after(next); step <= last; step++)
                moved.push_back(tour[wrap(at + n - step, n)]);
        }
    }
    for (std::size_t i = 0; i < moved.size(); i++) {
        tour[wrap(start + i, n)] = moved[i];
        positions[moved[i]] = wrap(start + i, n);
    }
}
