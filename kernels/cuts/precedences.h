// This file finds the cuts of precedences (Balas, Fischetti and Pulleyblank, 1995).
//
// The tour starts and ends at vertex 0. Its way from a vertex to one that must come later passes
// nothing that must come before the first or after the second. So without those vertices, it still
// leaves every set that holds the first and not the second.
#pragma once
#include "cuts/subtours.h"

struct Precedences {
    // These are by vertex, and empty for one that a tour may leave out.
    std::vector<Vertices> earlier, later;
    std::vector<std::pair<int, int>> pairs;  // These imply the others.
};

class PrecedenceCuts {
  public:
    PrecedenceCuts(const Precedences& order, const Support& support, RowBuilder& builder,
                   std::vector<Row>& found)
        : order(order), n(support.n), flow(support, false), builder(builder), found(found) {}

    // Tries so many of each kind of way, from a random one on.
    void separate(int most_ways, std::mt19937& random) {
        const int first_vertex = random() % n;
        for (int i = 0; i < std::min(n, most_ways); i++) {
            const int vertex = (first_vertex + i) % n;
            if (!order.earlier[vertex].empty()) separate_way_home(vertex);
            if (!order.later[vertex].empty()) separate_way_out(vertex);
        }
        const size_t first_pair = random();
        for (size_t i = 0; i < std::min<size_t>(order.pairs.size(), most_ways); i++) {
            const auto [first, second] = order.pairs[(first_pair + i) % order.pairs.size()];
            separate_way_between(first, second);
        }
    }

  private:
    static constexpr double WANTED = 0.99;

    const Precedences& order;
    int n;
    Flow flow;
    RowBuilder& builder;
    std::vector<Row>& found;

    bool has_way(int from, int to, const Vertices& avoided) {
        return flow.carries(WANTED, {{from, 1}}, {{to, 1}}, avoided);
    }

    // The arc by which a set is left for the last time avoids all that precedes any of the set.
    void separate_way_home(int vertex) {
        if (has_way(vertex, 0, order.earlier[vertex])) return;
        for (const int member : flow.source_side) avoid(order.earlier[member]);
        add(flow.source_side);
    }

    // The arc by which a set is first entered avoids all that follows any of the set.
    void separate_way_out(int vertex) {
        if (has_way(0, vertex, order.later[vertex])) return;
        for (const int member : flow.sink_side) avoid(order.later[member]);
        add(complement(flow.sink_side, n));
    }

    void separate_way_between(int first, int second) {
        Vertices avoided = order.earlier[first];
        avoided.insert(avoided.end(), order.later[second].begin(), order.later[second].end());
        avoided.push_back(0);
        if (has_way(first, second, avoided)) return;
        avoid(avoided);
        const bool is_source_smaller = flow.source_side.size() < flow.sink_side.size();
        add(is_source_smaller ? flow.source_side : complement(flow.sink_side, n));
    }

    void avoid(const Vertices& vertices) {
        for (const int vertex : vertices) builder.mark(vertex, AVOIDED);
    }

    void add(const Vertices& set) {
        builder.add_set(set, false);
        found.push_back(builder.finish(1));
    }
};
