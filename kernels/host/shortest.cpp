// This file holds shortest paths in a network, for tours that may pass a stop again. A tail's arcs
// are starts[tail] … starts[tail + 1] - 1.
#include <algorithm>
#include <queue>
#include <vector>

#include "common/block.cuh"
#include "cpu/export.h"

// This is one sweep of Bellman and Ford from everywhere at once. Returns the last vertex whose
// potential fell, or -1 once none does. `via` gets the arc by which each fell.
EXPORT i64 lower_potentials(i64 n, const i64* starts, const int* heads, const i64* costs,
                            i64* potentials, int* via) {
    i64 fallen = -1;
    for (int tail = 0; tail < n; tail++) {
        for (i64 arc = starts[tail]; arc < starts[tail + 1]; arc++) {
            const int head = heads[arc];
            if (potentials[tail] + costs[arc] >= potentials[head]) continue;
            potentials[head] = potentials[tail] + costs[arc];
            via[head] = arc;
            fallen = head;
        }
    }
    return fallen;
}

// This is Dijkstra's search, for costs of 0 or more. The source's own distance is that of the
// shortest way back to it. `via` gets each path's last arc; NEVER is the distance of what is not
// reached.
EXPORT void shortest_paths(i64 n, const i64* starts, const int* heads, const i64* costs, i64 source,
                           i64* distances, int* via) {
    using Entry = std::pair<i64, int>;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<Entry>> waiting;
    const auto go_on = [&](int tail, i64 so_far) {
        for (i64 arc = starts[tail], stop = starts[tail + 1]; arc < stop; arc++) {
            const int head = heads[arc];
            if (so_far + costs[arc] >= distances[head]) continue;
            distances[head] = so_far + costs[arc];
            via[head] = arc;
            if (head != source) waiting.push({distances[head], head});
        }
    };
    std::fill(distances, distances + n, NEVER);
    go_on(source, 0);
    while (!waiting.empty()) {
        const auto [distance, vertex] = waiting.top();
        waiting.pop();
        if (distance == distances[vertex]) go_on(vertex, distance);
    }
}
