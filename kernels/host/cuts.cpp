// Finds the subtour constraints that a fractional solution breaks, by minimum cuts.
//
// As much flow enters any set as leaves it, so directions can be dropped: a set is violated
// when the edges across its border weigh less than 2.
#include <algorithm>
#include <map>
#include <queue>
#include <vector>

#include "common/block.cuh"
#include "cpu/export.h"

namespace {

constexpr double TOLERANCE = 1e-6;

// This is a graph whose nodes are growing sets of vertices. It reports each violated set that it
// forms.
class Shrinking {
  public:
    std::vector<std::vector<int>> violated;

    explicit Shrinking(int n) : members(n), edges(n), left(n) {
        for (int vertex = 0; vertex < n; vertex++) members[vertex] = {vertex};
    }

    void add_edge(int a, int b, double weight) {
        edges[a][b] += weight;
        edges[b][a] += weight;
    }

    // Padberg and Rinaldi: while no border weighs over 2, an edge of weight 1 need not be cut.
    void shrink_heavy_edges() {
        for (std::size_t node = 0; node < edges.size(); node++) {
            for (auto edge = edges[node].begin(); edge != edges[node].end() && left > 2;) {
                if (edge->second < 1 - TOLERANCE / 100) {
                    ++edge;
                    continue;
                }
                merge(node, edge->first);
                edge = edges[node].begin();
            }
        }
    }

    // Stoer and Wagner: the last two nodes of a maximum adjacency order are best split by cutting
    // off the last. Merging them each time therefore meets a minimum cut as some node's border.
    void shrink_by_adjacency() {
        while (left > 2) {
            std::vector<double> attachment(edges.size(), 0);
            std::vector<bool> ordered(edges.size(), false);
            int last = -1;
            int previous = -1;
            for (std::size_t start = 0; start < edges.size() && last < 0; start++) {
                if (edges[start].empty()) continue;
                std::priority_queue<std::pair<double, int>> frontier;
                for (frontier.push({0, start}); !frontier.empty();) {
                    const int node = frontier.top().second;
                    frontier.pop();
                    if (ordered[node]) continue;
                    ordered[node] = true;
                    previous = last;
                    last = node;
                    for (const auto& [other, weight] : edges[node]) {
                        if (!ordered[other]) frontier.push({attachment[other] += weight, other});
                    }
                }
            }
            if (last < 0) return;  // every component is one node
            merge(previous, last);
        }
    }

  private:
    std::vector<std::vector<int>> members;
    std::vector<std::map<int, double>> edges;
    int left;

    void merge(int kept, int absorbed) {
        for (const auto& [other, weight] : edges[absorbed]) {
            edges[other].erase(absorbed);
            if (other != kept) add_edge(kept, other, weight);
        }
        edges[absorbed].clear();
        members[kept].insert(members[kept].end(), members[absorbed].begin(),
                             members[absorbed].end());
        left--;

        double border = 0;
        for (const auto& edge : edges[kept]) border += edge.second;
        if (border < 2 - TOLERANCE) violated.push_back(members[kept]);
    }
};

}  // namespace

// Marks up to `most` violated sets in the zeroed rows of `sets`, and returns their number.
EXPORT i64 violated_sets(i64 n, i64 arcs, const int* tails, const int* heads, const double* flows,
                         i64 most, u8* sets) {
    Shrinking graph(n);
    for (i64 arc = 0; arc < arcs; arc++) graph.add_edge(tails[arc], heads[arc], flows[arc]);
    graph.shrink_heavy_edges();
    graph.shrink_by_adjacency();

    const i64 count = lesser<i64>(most, graph.violated.size());
    for (i64 row = 0; row < count; row++) {
        for (const int vertex : graph.violated[row]) sets[row * n + vertex] = 1;
    }
    return count;
}
