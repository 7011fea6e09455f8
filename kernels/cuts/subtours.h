// This file finds generalised subtour cuts (Fischetti, Salazar and Toth, 1997).
//
// A tour has at most one vertex of each group. If it has one in a set and one outside it, it leaves
// the set. So for any two groups, the arcs that leave are at least the share of the first that is
// served inside, plus that of the second outside, less 1. Where every vertex is a required group,
// this is the ordinary subtour constraint.
#pragma once
#include "cuts/flows.h"
#include "cuts/row.h"
#include "cuts/shrinking.h"

inline Vertices complement(const Vertices& set, int n) {
    std::vector<u8> is_in(n);
    for (const int vertex : set) is_in[vertex] = true;
    Vertices others;
    for (int vertex = 0; vertex < n; vertex++)
        if (!is_in[vertex]) others.push_back(vertex);
    return others;
}

inline Vertices smaller_side(const Vertices& set, int n) {
    return 2 * int(set.size()) > n ? complement(set, n) : set;
}

struct StopGroups {
    std::vector<Vertices> members;
    std::vector<int> group_of;
    std::vector<u8> is_required;
    int required = 0;

    bool leave_a_choice() const { return required < int(group_of.size()); }

    // Returns whether every tour has a vertex in the set, and one outside it.
    bool surely_leave(const Vertices& set) const {
        if (!leave_a_choice()) return !set.empty() && set.size() < group_of.size();
        std::vector<size_t> inside(members.size());
        bool holds_a_group = false;
        int touched = 0;
        for (const int vertex : set) {
            const int group = group_of[vertex];
            if (!is_required[group]) continue;
            if (inside[group]++ == 0) touched++;
            if (inside[group] == members[group].size()) holds_a_group = true;
        }
        return holds_a_group && touched < required;
    }
};

class SubtourCuts {
  public:
    SubtourCuts(const StopGroups& groups, const Support& support, RowBuilder& builder,
                std::vector<Row>& found)
        : groups(groups), support(support), builder(builder), found(found) {}

    // Finds a cut for any solution in whole numbers that has several cycles.
    void separate(bool is_undirected, std::mt19937& random) {
        if (groups.leave_a_choice()) return separate_by_flows(is_undirected, random);
        Shrinking graph(support, 2 - CUT_TOLERANCE);
        graph.shrink_exactly();
        for (const Vertices& set : graph.light_sets) add(set);
    }

    // Adds a set's cut, with the two groups that make it strongest.
    void add(const Vertices& either_side) {
        const Vertices set = smaller_side(either_side, support.n);
        if (set.empty()) return;
        builder.add_set(set);
        if (groups.surely_leave(set)) return found.push_back(builder.finish(1));
        const int keys = add_keys(set) + add_keys(complement(set, support.n));
        found.push_back(builder.finish(keys - 1));
    }

  private:
    static constexpr int MOST_FLOWS = 1500;
    static constexpr double LEAST_SHORTFALL = 0.005;

    const StopGroups& groups;
    const Support& support;
    RowBuilder& builder;
    std::vector<Row>& found;

    // Marks the vertices of the group that is served most on one side. That share is the number
    // that this returns, less the loops of the marked vertices.
    int add_keys(const Vertices& side) {
        std::vector<double> served(groups.members.size());
        std::vector<size_t> counts(served.size());
        int best = groups.group_of[side[0]];
        for (const int vertex : side) {
            const int group = groups.group_of[vertex];
            if (++counts[group] == groups.members[group].size() && groups.is_required[group])
                return 1;
            served[group] += support.served[vertex];
            if (served[group] > served[best]) best = group;
        }
        for (const int vertex : side)
            if (groups.group_of[vertex] == best) builder.mark(vertex, KEY);
        return counts[best];
    }

    // A flow runs from one group to another, and each vertex passes as much as it is served.
    void separate_by_flows(bool is_undirected, std::mt19937& random) {
        struct Served {
            Flow::Terminals vertices;
            double share = 0;
            double rank = 0;
        };
        std::vector<Served> served;
        for (const Vertices& group : groups.members) {
            Served each;
            for (const int vertex : group) {
                const double share = support.served[vertex];
                if (share > CUT_TOLERANCE) each.vertices.push_back({vertex, share});
                each.share += share;
            }
            each.rank = each.share + 1e-3 * (uniform(random) - double(each.vertices.size()));
            if (each.share > LEAST_SHORTFALL) served.push_back(std::move(each));
        }
        std::stable_sort(served.begin(), served.end(),
                         [](const Served& a, const Served& b) { return a.rank > b.rank; });
        Flow flow(support, is_undirected);
        int flows = 0;
        for (auto from = served.begin(); from != served.end() && flows < MOST_FLOWS; ++from) {
            std::vector<u8> is_cut_off(support.n);
            for (auto to = from + 1; to != served.end(); ++to) {
                const double wanted = std::min(from->share, to->share) - LEAST_SHORTFALL;
                if (to->vertices.size() == 1 && is_cut_off[to->vertices[0].vertex]) continue;
                flows++;
                if (flow.carries(wanted, from->vertices, to->vertices)) continue;
                add(flow.sink_side);
                add(flow.source_side);
                for (const int vertex : flow.sink_side) is_cut_off[vertex] = true;
            }
            // A vertex that is served in full makes the strongest cut of any set.
            if (from->vertices.size() == 1 && from->share > 1 - CUT_TOLERANCE) break;
        }
    }
};
