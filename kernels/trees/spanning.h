// This file holds Borůvka's algorithm for a cheapest spanning tree of the stops of a space.
//
// In each round every cluster takes its cheapest edge out, and the clusters merge along those. The
// passes over the edges and over the space are flat parallel loops.
#pragma once
#include <algorithm>
#include <atomic>

#include "host/sets.h"
#include "regions/space.cuh"

struct Edge {
    int one, other;
    i64 cost;  // in fine units
};

// Returns a number that orders as the weight does, to within a double's rounding.
inline u64 sort_key(i64 weight) {
    const i64 bits = bits_of(double(weight));
    return bits ^ (bits >> 63 | 1ULL << 63);
}

// An edge's weight is its cost less the prices of both its ends.
class SpanningTree final : Groups {
  public:
    static constexpr int NONE = -1;

    std::vector<Edge> graph;  // it must be connected
    int forced_edges = 0;     // so many come first in the graph, and every tree has them
    std::vector<Edge> edges;  // the forced ones come first here too

    // The tree leaves out the stop `absent`, unless that is NONE.
    SpanningTree(Space& space, int absent) : space(space), absent(absent), cheapest(space.n) {}

    i64 weight_of(Edge edge) const { return edge.cost - prices[edge.one] - prices[edge.other]; }

    // Finds the tree of the graph, to within a rounding of its weights.
    void span_graph(const i64* given) {
        begin(given);
        while (!is_spanned()) {
            choose_in_graph();
            merge();
        }
    }

    // Takes a round towards the exact tree over all pairs of stops, and returns whether it has
    // that. The graph then gains the edges that beat its own.
    bool span_space(const i64* given) {
        if (nearest.empty()) {
            begin(given);
            labels = members;
            std::vector<int> stops = members;
            if (absent != NONE) stops.erase(stops.begin() + absent);
            space.aim(std::move(stops), prices);
            nearest.assign(space.n, {FORCED, NONE});
        }
        choose_in_graph();
        choose_in_space();
        merge();
        for (int& label : labels) label = merged_into[label];
        if (!is_spanned()) return false;
        graph.insert(graph.end(), found.begin(), found.end());
        found.clear();
        nearest.clear();
        return true;
    }

  private:
    static constexpr int BLOCK = 8192;
    static constexpr u64 NO_KEY = ~0ULL;
    static constexpr i64 FORCED = -NEVER / 4;

    // This is an edge between two clusters. Its key is its weight, rounded, and then its index.
    struct Crossing {
        int one, other;
        u64 key;
    };

    Space& space;
    const int absent;
    const i64* prices = nullptr;
    u64 index_mask = 0;
    DisjointSets sets{0};
    std::vector<Crossing> crossings;
    std::vector<int> block_sizes;
    // Each round numbers its clusters anew, and these are by that number.
    std::vector<int> members;  // one stop of each
    std::vector<std::atomic<u64>> cheapest;
    std::vector<Edge> chosen;
    std::vector<int> merged_into;  // its number in the next round
    // These are by stop.
    std::vector<int> numbers;   // of the cluster that it leads
    std::vector<int> labels;    // its cluster's number, while the space is searched
    std::vector<Near> nearest;  // a bound on its way out of its cluster, and any such head
    std::vector<Edge> found;

    int outermost(int stop) override { return labels[stop]; }
    bool is_spanned() const { return sets.count <= (absent == NONE ? 1 : 2); }

    void begin(const i64* given) {
        prices = given;
        index_mask = (2ULL << highest_bit(graph.size() | 1)) - 1;
        crossings.resize(graph.size());
        block_sizes.resize(graph.size() / BLOCK + 1);
        sets = DisjointSets(space.n);
        members.resize(space.n);
        std::iota(members.begin(), members.end(), 0);
        numbers.resize(space.n);
        merged_into.clear();
        edges.assign(graph.begin(), graph.begin() + forced_edges);
        for (const Edge& edge : edges) sets.unite(edge.one, edge.other);
    }

    // Returns how many of a block's edges still cross, which are then its first.
    int update_block(int first, int stop) {
        Crossing* block = &crossings[first];
        int& size = block_sizes[first / BLOCK];
        if (merged_into.empty()) {
            for (int i = first; i < stop; i++) {
                const u64 rounded = sort_key(weight_of(graph[i])) & ~index_mask;
                crossings[i] = {graph[i].one, graph[i].other, (i < forced_edges ? 0 : rounded) | i};
            }
            return size = stop - first;
        }
        int kept = 0;
        for (int i = 0, count = size; i < count; i++) {
            const int one = merged_into[block[i].one];
            const int other = merged_into[block[i].other];
            block[kept] = {one, other, block[i].key};
            kept += one != other ? 1 : 0;
        }
        return size = kept;
    }

    // Without a lock, another thread may undo what this has written.
    void offer_quickly(const Crossing* block, int count) {
        for (int i = 0; i < count; i++) {
            const Crossing each = block[i];
            for (std::atomic<u64>* least : {&cheapest[each.one], &cheapest[each.other]}) {
                const u64 seen = least->load(std::memory_order_relaxed);
                least->store(lesser(seen, each.key), std::memory_order_relaxed);
            }
        }
    }

    // That is seldom, so this second pass is quick although it locks.
    void offer_surely(const Crossing* block, int count) {
        for (int i = 0; i < count; i++) {
            const Crossing each = block[i];
            for (std::atomic<u64>* least : {&cheapest[each.one], &cheapest[each.other]}) {
                u64 seen = least->load(std::memory_order_relaxed);
                while (each.key < seen && !least->compare_exchange_weak(seen, each.key)) continue;
            }
        }
    }

    void choose_in_graph() {
        const int count = members.size();
        for (int i = 0; i < count; i++) cheapest[i].store(NO_KEY, std::memory_order_relaxed);
        space.in_parallel(graph.size(), BLOCK, [&](int first, int stop) {
            offer_quickly(&crossings[first], update_block(first, stop));
        });
        space.in_parallel(space.threads > 1 ? graph.size() : 0, BLOCK, [&](int first, int) {
            offer_surely(&crossings[first], block_sizes[first / BLOCK]);
        });
        chosen.resize(count);
        space.in_parallel(count, BLOCK, [&](int first, int stop) {
            for (int i = first; i < stop; i++) {
                const u64 key = cheapest[i].load(std::memory_order_relaxed);
                chosen[i] = key == NO_KEY ? Edge{absent, absent, 0} : graph[key & index_mask];
            }
        });
    }

    // Asks the space for any edges that beat what the graph has offered.
    void choose_in_space() {
        std::vector<i64> weights(chosen.size());
        for (std::size_t i = 0; i < chosen.size(); i++) {
            const bool is_settled = cheapest[i] == NO_KEY || cheapest[i] < u64(forced_edges);
            weights[i] = is_settled ? FORCED : weight_of(chosen[i]);
        }
        space.in_parallel(space.n, BLOCK / 32, [&](int first, int stop) {
            for (int tail = first; tail < stop; tail++) {
                const i64 to_beat = weights[labels[tail]] + prices[tail];
                if (weights[labels[tail]] == FORCED || nearest[tail].priced >= to_beat) continue;
                nearest[tail] = {to_beat, NONE};
                Nearest query = {tail, 1, &nearest[tail], this};
                query.size = 1;
                space.find(query);
            }
        });
        for (int tail = 0; tail < space.n; tail++) {
            const int head = std::exchange(nearest[tail].head, NONE);
            if (head == NONE) continue;
            const Edge edge = {tail, head, nearest[tail].priced + prices[head]};
            // All are kept, memory allowing, so that prices cannot drift the same way again.
            if (int(found.size()) < space.n) found.push_back(edge);
            if (weight_of(edge) < weight_of(chosen[labels[tail]])) chosen[labels[tail]] = edge;
        }
    }

    // Chosen edges close a cycle only if they tie, and then any of them may be left out.
    void merge() {
        for (const Edge& edge : chosen) {
            if (edge.one != absent && sets.unite(edge.one, edge.other)) edges.push_back(edge);
        }
        // A set's lowest stop leads it, and the members are in rising order.
        merged_into.resize(members.size());
        int count = 0;
        for (std::size_t i = 0; i < merged_into.size(); i++) {
            const int leader = sets.leader(members[i]);
            if (leader == members[i]) members[numbers[leader] = count++] = leader;
            merged_into[i] = numbers[leader];
        }
        members.resize(count);
    }
};
