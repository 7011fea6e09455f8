// Finds sets of vertices that a fractional route serves, but does not lead into often enough.
#include <algorithm>
#include <numeric>
#include <vector>

#include "common/block.cuh"
#include "cpu/export.h"

namespace {

// This is Edmonds and Karp's maximum flow. Arc 2i is given, and 2i + 1 is its way back.
class Flow {
  public:
    Flow(int n, int count, const int* tails, const int* heads, const double* shares)
        : into(n), onward(n), shares(shares), room(2 * count) {
        for (int i = 0; i < count; i++) {
            ends.push_back(tails[i]);
            ends.push_back(heads[i]);
            into[heads[i]].push_back(2 * i);
            into[tails[i]].push_back(2 * i + 1);
        }
    }

    // Returns whether so much can flow from vertex 0. If not, `reached` is the sink's side of a
    // least cut.
    bool carries(double wanted, int sink) {
        for (size_t i = 0; i < room.size(); i++) room[i] = i % 2 ? 0 : shares[i / 2];
        while (wanted > 0 && search_back(sink)) {
            double amount = wanted;
            for (int at = 0; at != sink; at = ends[onward[at] ^ 1])
                amount = std::min(amount, room[onward[at]]);
            for (int at = 0; at != sink; at = ends[onward[at] ^ 1]) {
                room[onward[at]] -= amount;
                room[onward[at] ^ 1] += amount;
            }
            wanted -= amount;
        }
        return wanted <= 0;
    }

    std::vector<int> reached;

  private:
    static constexpr double NEGLIGIBLE = 1e-7;

    std::vector<std::vector<int>> into;
    std::vector<int> ends, onward;  // by arc, its tail; and by vertex, its arc towards the sink
    const double* shares;
    std::vector<double> room;

    bool search_back(int sink) {
        std::fill(onward.begin(), onward.end(), -1);
        reached.assign(1, sink);
        for (size_t i = 0; i < reached.size(); i++) {
            for (const int arc : into[reached[i]]) {
                const int tail = ends[arc];
                if (room[arc] < NEGLIGIBLE || tail == sink || onward[tail] >= 0) continue;
                onward[tail] = arc;
                reached.push_back(tail);
                if (!tail) return true;
            }
        }
        return false;
    }
};

}  // namespace

// Each set gets a row of `sets`. Returns how many.
EXPORT i64 underfed_sets(i64 n, i64 count, const int* tails, const int* heads, const double* shares,
                         const double* served, double tolerance, i64 most, u8* sets) {
    Flow flow(n, count, tails, heads, shares);
    std::vector<int> order(n - 1), is_covered(n);
    std::iota(order.begin(), order.end(), 1);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return served[a] > served[b]; });
    i64 found = 0;
    for (const int key : order) {
        if (found == most || is_covered[key] || flow.carries(served[key] - tolerance, key))
            continue;
        for (const int vertex : flow.reached) sets[found * n + vertex] = is_covered[vertex] = 1;
        found++;
    }
    return found;
}
