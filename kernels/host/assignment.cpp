// The assignment relaxation: every vertex gets one successor, and subtours are allowed.
//
// This is serial work on the host's copy of the matrix, whose diagonal is too dear to choose.
// Each routine keeps its state in the caller's arrays and returns after about `scans` rows, so
// that Python can watch the clock between calls.
#include <algorithm>
#include <vector>

#include "common/random.cuh"
#include "common/tour.cuh"
#include "cpu/export.h"

namespace {

constexpr int FREE = -1;

i64 least_priced(const i64* row, const i64* prices, int first, int stop) {
    i64 least = NEVER;
    for (int head = first; head < stop; head++) least = std::min(least, row[head] - prices[head]);
    return least;
}

std::vector<int> free_tails(const int* successors, int n) {
    std::vector<int> tails;
    for (int tail = n - 1; tail >= 0; tail--) {
        if (successors[tail] == FREE) tails.push_back(tail);
    }
    return tails;
}

// Gives a head to the last waiting tail. The tail that it outbids waits in turn.
void award(int head, std::vector<int>& waiting, int* successors, int* predecessors) {
    const int tail = waiting.back(), outbid = predecessors[head];
    waiting.pop_back();
    if (outbid != FREE) {
        successors[outbid] = FREE;
        waiting.push_back(outbid);
    }
    successors[tail] = head;
    predecessors[head] = tail;
}

// Scans go by tiles: a vector pass finds each tile's least, and only the winner is searched.
constexpr int TILE = 64;

// Dijkstra's search for the cheapest way to assign one more tail.
class PathSearch {
  public:
    explicit PathSearch(int n) : n(n), keys(n), offsets(n), reached_from(n) {}

    // Returns the rows scanned.
    int augment(Matrix<i64> cost, i64* prices, int* successors, int* predecessors, int source) {
        // A key is twice the distance, plus one for a head in use, so that ties go to a free head.
        for (int head = 0; head < n; head++) {
            keys[head] = CLOSED;
            offsets[head] = (predecessors[head] != FREE) - 2 * prices[head];
        }
        closed.clear();
        int head = relax(cost.row(source), source, 0);
        i64 distance = keys[head] >> 1;
        while (predecessors[head] != FREE) {
            closed.push_back({head, distance});
            keys[head] = offsets[head] = CLOSED;
            const int tail = predecessors[head];
            head = relax(cost.row(tail), tail, distance - cost(tail, head) + prices[head]);
            distance = keys[head] >> 1;
        }
        for (const auto& [passed, its_distance] : closed) prices[passed] += its_distance - distance;
        while (head != FREE) {
            const int tail = predecessors[head] = reached_from[head];
            std::swap(head, successors[tail]);
        }
        return closed.size() + 1;
    }

  private:
    static constexpr i64 CLOSED = 1LL << 62;

    int n;
    std::vector<i64> keys, offsets, reached_from;
    std::vector<std::pair<int, i64>> closed;

    // Returns the open head of least key.
    int relax(const i64* __restrict row, int tail, i64 distance) {
        i64* __restrict key = keys.data();
        i64* __restrict from = reached_from.data();
        const i64* __restrict offset = offsets.data();
        Choice best;
        for (int first = 0; first < n; first += TILE) {
            const int stop = std::min(first + TILE, n);
            i64 least = NEVER;
            for (int head = first; head < stop; head++) {
                const i64 offered = 2 * (row[head] + distance) + offset[head];
                const bool better = (offered < key[head]) & (offset[head] != CLOSED);
                from[head] = better ? tail : from[head];
                key[head] = better ? offered : key[head];
                least = std::min(least, key[head]);
            }
            best.offer(least, first);
        }
        return std::find(key + best.index, key + n, best.key) - key;
    }
};

}  // namespace

// Bertsekas's auction at one `step`: brings the prices near their final values, which keeps the
// exact search's paths short. Returns the number of tails still free.
EXPORT i64 auction(const i64* costs, i64 n, i64* prices, int* successors, int* predecessors,
                   i64 step, i64 scans) {
    std::vector<int> waiting = free_tails(successors, n);
    for (; !waiting.empty() && scans > 0; scans--) {
        const i64* row = Matrix<i64>{costs, int(n)}.row(waiting.back());

        Choice best;
        i64 second = NEVER;
        for (int first = 0; first < n; first += TILE) {
            const i64 least = least_priced(row, prices, first, std::min<int>(first + TILE, n));
            second = std::min(second, std::max(least, best.key));
            best.offer(least, first);
        }
        int head = best.index;
        while (row[head] - prices[head] != best.key) head++;
        second =
            std::min({second, least_priced(row, prices, best.index, head),
                      least_priced(row, prices, head + 1, std::min<int>(best.index + TILE, n))});

        prices[head] -= second - best.key + step;
        award(head, waiting, successors, predecessors);
    }
    return waiting.size();
}

// The auction on a sparse graph, to within `step` of optimal for each tail. A tail's arcs are
// starts[tail] … starts[tail + 1] - 1. Returns the number of tails still free after `bids`.
EXPORT i64 sparse_auction(i64 n, const i64* starts, const int* heads, const i64* costs, i64 step,
                          i64 bids, int* successors) {
    std::fill(successors, successors + n, FREE);
    std::vector<int> waiting = free_tails(successors, n), predecessors(n, FREE);
    std::vector<i64> prices(n, 0);
    for (; !waiting.empty() && bids > 0; bids--) {
        Choice best;
        i64 second = NEVER;
        for (i64 arc = starts[waiting.back()]; arc < starts[waiting.back() + 1]; arc++) {
            const i64 priced = costs[arc] - prices[heads[arc]];
            second = std::min(second, std::max(priced, best.key));
            best.offer(priced, heads[arc]);
        }
        prices[best.index] -= (second == NEVER ? 0 : second - best.key) + step;
        award(best.index, waiting, successors, predecessors.data());
    }
    return waiting.size();
}

// Shortest augmenting paths. Every assigned tail must be at its least priced arc, as when none
// is assigned. Returns the number of tails still free; at 0 the assignment is optimal.
EXPORT i64 augment(const i64* costs, i64 n, i64* prices, int* successors, int* predecessors,
                   i64 scans) {
    PathSearch search(n);
    std::vector<int> waiting = free_tails(successors, n);
    for (; !waiting.empty() && scans > 0; waiting.pop_back()) {
        scans -= search.augment({costs, int(n)}, prices, successors, predecessors, waiting.back());
    }
    return waiting.size();
}

// For tails first … stop - 1, the `width` heads of least priced cost, in rising order, and
// those costs. Ties are broken differently for each tail and salt, lest all share the same few
// heads.
EXPORT void nearest_heads(const i64* costs, i64 n, const i64* prices, i64 width, i64 salt,
                          i64 first, i64 stop, Vertex* heads, i64* priced_costs) {
    std::vector<std::pair<i64, int>> kept(width);
    for (int tail = first; tail < stop; tail++) {
        const i64* row = Matrix<i64>{costs, int(n)}.row(tail);
        std::fill(kept.begin(), kept.end(), std::pair(NEVER, 0));
        const int start = (scramble(tail, salt) >> 8) % n;
        for (int i = 0; i < n; i++) {
            const int head = wrap(start + i, n);
            const i64 priced = row[head] - prices[head];
            if (priced >= kept.back().first) continue;
            int rank = width - 1;
            for (; rank > 0 && priced < kept[rank - 1].first; rank--) kept[rank] = kept[rank - 1];
            kept[rank] = {priced, head};
        }
        for (int rank = 0; rank < width; rank++) {
            heads[tail * width + rank] = kept[rank].second;
            priced_costs[tail * width + rank] = kept[rank].first;
        }
    }
}

// Karp's patching: joins the smallest subtour to another by the cheapest 2-arc exchange, again
// and again. Returns the number of subtours left; at 1, `tour` is filled.
EXPORT i64 patch(const i64* costs, i64 n, const i64* prices, int* successors, i64 scans,
                 int* tour) {
    const Matrix<i64> cost = {costs, int(n)};
    std::vector<int> predecessors(n), labels(n, FREE);
    std::vector<std::vector<int>> subtours;
    for (int start = 0; start < n; start++) {
        predecessors[successors[start]] = start;
        if (labels[start] != FREE) continue;
        subtours.emplace_back();
        for (int vertex = start; labels[vertex] == FREE; vertex = successors[vertex]) {
            labels[vertex] = subtours.size() - 1;
            subtours.back().push_back(vertex);
        }
    }

    int left = subtours.size();
    for (; left > 1 && scans > 0; left--) {
        Choice smallest;
        for (std::size_t i = 0; i < subtours.size(); i++) {
            if (!subtours[i].empty()) smallest.offer(subtours[i].size(), i);
        }
        const std::vector<int> merged = std::move(subtours[smallest.index]);

        i64 least = NEVER;
        int inner = 0, outer = 0;
        for (const int tail : merged) {
            const int next = successors[tail];
            const i64 *row = cost.row(tail), present = row[next] - prices[next];
            for (int head = 0; head < n; head++) {
                // The other half of an exchange seldom gains, and it is a cache miss to price.
                if (row[head] - prices[head] - present >= least || labels[head] == smallest.index)
                    continue;
                const int other = predecessors[head];
                const i64 added = row[head] - row[next] + cost(other, next) - cost(other, head);
                if (added < least) least = added, inner = tail, outer = other;
            }
        }
        scans -= merged.size();

        const int label = labels[outer];
        for (const int vertex : merged) labels[vertex] = label;
        subtours[label].insert(subtours[label].end(), merged.begin(), merged.end());
        std::swap(successors[inner], successors[outer]);
        predecessors[successors[inner]] = inner;
        predecessors[successors[outer]] = outer;
    }
    for (int i = 0, vertex = 0; i < n; i++, vertex = successors[vertex]) tour[i] = vertex;
    return left;
}
