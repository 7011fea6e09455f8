// This file holds the single-linkage clusters of a spanning tree.
#pragma once
#include "trees/spanning.h"

// Taking the tree's edges in rising order of weight merges two clusters at a time. The stops come
// first, then the forced edges' clusters, and every cluster comes before its parent.
class Clusters {
  public:
    std::vector<int> parents;  // or NONE
    std::vector<i64> weights;  // of the edge that made each

    void find(const SpanningTree& tree, int stops) {
        parents.assign(stops + tree.edges.size(), SpanningTree::NONE);
        weights.assign(parents.size(), 0);
        DisjointSets sets(stops);
        std::vector<int> outermost(stops);  // by a set's leader
        std::iota(outermost.begin(), outermost.end(), 0);
        int made = stops;
        for (const u64 word : rising_order(tree)) {
            const Edge& edge = tree.edges[u32(word)];
            const int one = sets.leader(edge.one);
            const int other = sets.leader(edge.other);
            sets.unite(one, other);
            parents[outermost[one]] = parents[outermost[other]] = made;
            weights[made] = tree.weight_of(edge);
            outermost[lesser(one, other)] = made++;
        }
    }

  private:
    // This is a radix sort by the weights, rounded. Each word has an edge's index in its lower
    // half.
    static std::vector<u64> rising_order(const SpanningTree& tree) {
        constexpr int BITS = 11;
        std::vector<u64> words(tree.edges.size());
        std::vector<u64> sorted(words.size());
        for (int i = 0; i < int(words.size()); i++) {
            const u64 key = i < tree.forced_edges ? 0 : sort_key(tree.weight_of(tree.edges[i]));
            words[i] = key >> 32 << 32 | i;
        }
        for (int shift = 32; shift < 64; shift += BITS) {
            const auto digit = [&](u64 word) { return word >> shift & ((1 << BITS) - 1); };
            std::vector<int> starts(1 + (1 << BITS));
            for (const u64 word : words) starts[digit(word) + 1]++;
            std::partial_sum(starts.begin(), starts.end(), starts.begin());
            for (const u64 word : words) sorted[starts[digit(word)]++] = word;
            words.swap(sorted);
        }
        return words;
    }
};
