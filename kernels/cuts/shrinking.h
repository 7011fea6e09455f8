// This file finds sets of vertices whose borders are light in a fractional solution.
//
// As much flow enters any set as leaves it, so directions can be dropped. A set breaks its subtour
// constraint when the edges across its border weigh less than 2.
#pragma once
#include <algorithm>
#include <queue>
#include <random>
#include <tuple>

#include "cuts/columns.h"

constexpr double CUT_TOLERANCE = 1e-6;

// Returns a number from 0 up to 1, which is the same with every standard library.
inline double uniform(std::mt19937& random) { return random() / 4294967296.0; }

// This is a graph whose nodes are growing sets of vertices. It reports each set that it forms whose
// border is lighter than a limit.
class Shrinking {
  public:
    std::vector<Vertices> light_sets;

    Shrinking(int n, double limit) : members(n), edges(n), borders(n), left(n), limit(limit) {
        for (int vertex = 0; vertex < n; vertex++) members[vertex] = {vertex};
    }

    Shrinking(const Support& support, double limit) : Shrinking(support.n, limit) {
        for (int tail = 0; tail < support.n; tail++) {
            for (const auto [head, place] : support.leaving(tail))
                if (head != tail) add_edge(tail, head, support.values[place]);
        }
    }

    void add_edge(int a, int b, double weight) {
        add_weight(a, b, weight);
        add_weight(b, a, weight);
    }

    // Meets a lightest border of all, if every vertex's own weighs 2.
    void shrink_exactly() {
        shrink_heavy_edges();
        shrink_by_adjacency();
    }

    // Merges the two nodes that have the lightest border together, give or take some noise.
    void shrink_greedily(double noise, std::mt19937& random) {
        // An offer is out of date once either of its nodes has grown.
        using Offer = std::tuple<double, int, int, size_t>;
        std::priority_queue<Offer, std::vector<Offer>, std::greater<>> offers;
        const auto size_of = [&](int a, int b) { return members[a].size() + members[b].size(); };
        const auto offer = [&](int a, const Edge& edge) {
            const size_t size = size_of(a, edge.other);
            const double border = borders[a] + borders[edge.other] - 2 * edge.weight;
            offers.push({border + noise * uniform(random), a, edge.other, size});
        };
        for (size_t node = 0; node < edges.size(); node++) {
            for (const Edge& edge : edges[node])
                if (edge.other > int(node)) offer(node, edge);
        }
        while (left > 2 && !offers.empty()) {
            const auto [score, a, b, size] = offers.top();
            offers.pop();
            if (members[a].empty() || members[b].empty() || size != size_of(a, b)) continue;
            merge(a, b);
            for (const Edge& edge : edges[a]) offer(a, edge);
        }
    }

  private:
    struct Edge {
        int other;
        double weight;
    };

    std::vector<Vertices> members;
    std::vector<std::vector<Edge>> edges;
    std::vector<double> borders;
    int left;
    double limit;

    // Each node's edges are in the order of their other ends.
    std::vector<Edge>::iterator find(int node, int other) {
        return std::partition_point(edges[node].begin(), edges[node].end(),
                                    [&](const Edge& edge) { return edge.other < other; });
    }

    void add_weight(int node, int other, double weight) {
        const auto edge = find(node, other);
        if (edge != edges[node].end() && edge->other == other) edge->weight += weight;
        else edges[node].insert(edge, {other, weight});
        borders[node] += weight;
    }

    // Padberg and Rinaldi: while no border weighs over 2, an edge of weight 1 need not be cut.
    void shrink_heavy_edges() {
        for (size_t node = 0; node < edges.size(); node++) {
            for (size_t i = 0; i < edges[node].size() && left > 2;) {
                if (edges[node][i].weight < 1 - CUT_TOLERANCE / 100) {
                    i++;
                    continue;
                }
                merge(node, edges[node][i].other);
                i = 0;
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
            for (size_t start = 0; start < edges.size() && last < 0; start++) {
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

    void merge(int kept, int absorbed) {
        for (const auto& [other, weight] : edges[absorbed]) {
            edges[other].erase(find(other, absorbed));
            borders[other] -= weight;
            if (other != kept) add_edge(kept, other, weight);
        }
        edges[absorbed].clear();
        members[kept].insert(members[kept].end(), members[absorbed].begin(),
                             members[absorbed].end());
        members[absorbed] = {};
        left--;
        if (borders[kept] < limit) light_sets.push_back(members[kept]);
    }
};
