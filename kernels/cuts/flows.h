// This file finds least cuts in a fractional solution, by Edmonds and Karp's maximum flow.
#pragma once
#include <algorithm>

#include "cuts/columns.h"

class Flow {
  public:
    struct Terminal {
        int vertex;
        double capacity;
    };
    using Terminals = std::vector<Terminal>;

    // An edge of an undirected LP carries half of its value each way.
    Flow(const Support& support, bool is_undirected)
        : source(support.n), sink(source + 1), arcs_from(sink + 1), came_by(sink + 1) {
        for (int tail = 0; tail < support.n; tail++) {
            for (const auto [head, place] : support.leaving(tail)) {
                const double value = support.values[place];
                if (head == tail) continue;
                if (is_undirected) add_arc(tail, head, value / 2, value / 2);
                else add_arc(tail, head, value, 0);
            }
        }
    }

    // Returns whether so much can flow without passing an avoided vertex. If it cannot, the two
    // sides are those of least cuts, and each is as small as it can be.
    bool carries(double wanted, const Terminals& sources, const Terminals& sinks,
                 const Vertices& avoided = {}) {
        const size_t lasting = heads.size();
        for (const auto [vertex, capacity] : sources) add_arc(source, vertex, capacity, 0);
        for (const auto [vertex, capacity] : sinks) add_arc(vertex, sink, capacity, 0);
        room = capacities;
        while (wanted > 0 && search(source, sink, 0, avoided, source_side))
            wanted -= augment(wanted);
        if (wanted > 0) search(sink, source, 1, avoided, sink_side);
        for (size_t arc = lasting; arc < heads.size(); arc++) arcs_from[heads[arc]].pop_back();
        heads.resize(lasting);
        capacities.resize(lasting);
        return wanted <= 0;
    }

    Vertices source_side, sink_side;

  private:
    static constexpr double NEGLIGIBLE = 1e-7;
    static constexpr int UNREACHED = -1;

    int source, sink;
    std::vector<std::vector<int>> arcs_from;
    std::vector<int> came_by;
    // These are by arc. Arc 2i + 1 is the way back along arc 2i.
    std::vector<int> heads;
    std::vector<double> capacities, room;

    void add_arc(int tail, int head, double forward, double backward) {
        arcs_from[tail].push_back(heads.size());
        arcs_from[head].push_back(heads.size() + 1);
        heads.insert(heads.end(), {head, tail});
        capacities.insert(capacities.end(), {forward, backward});
    }

    // Searches breadth first, against the arcs if `backward` is 1. Returns whether it arrives.
    bool search(int start, int goal, int backward, const Vertices& avoided, Vertices& reached) {
        std::fill(came_by.begin(), came_by.end(), UNREACHED);
        for (const int vertex : avoided) came_by[vertex] = 0;
        came_by[start] = 0;
        reached.assign(1, start);
        for (size_t i = 0; i < reached.size(); i++) {
            for (const int arc : arcs_from[reached[i]]) {
                const int head = heads[arc];
                if (room[arc ^ backward] < NEGLIGIBLE || came_by[head] != UNREACHED) continue;
                came_by[head] = arc;
                if (head == goal) return true;
                reached.push_back(head);
            }
        }
        reached.erase(reached.begin());
        return false;
    }

    double augment(double amount) {
        for (int at = sink; at != source; at = heads[came_by[at] ^ 1])
            amount = std::min(amount, room[came_by[at]]);
        for (int at = sink; at != source; at = heads[came_by[at] ^ 1]) {
            room[came_by[at]] -= amount;
            room[came_by[at] ^ 1] += amount;
        }
        return amount;
    }
};
