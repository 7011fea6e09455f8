// This file holds subgradient ascent on the 1-tree bound (Held and Karp, 1970), for symmetric
// costs.
//
// A 1-tree spans all the stops but a root, and has two edges at the root. A tour is one in which
// every stop has two edges. That condition is priced, and the prices follow its subgradient.
#include "cpu/export.h"
#include "trees/clusters.h"

class TreeAscent {
  public:
    // A closed tour's root is stop 0. A path's is the vertex that closes it, whose edges are free.
    TreeAscent(Space& space, bool closed, std::vector<int> tied, const double* spacings)
        : n(space.n),
          root(closed ? 0 : NONE),
          tied_to_root(std::move(tied)),
          tree(space, root),
          root_costs(n),
          reaches(spacings, spacings + n),
          direction(n),
          prices(n),
          best_prices(n) {
        for (int stop = 0; closed && stop < n; stop++)
            root_costs[stop] = space.length(root, stop) << FINE_BITS;
        for (const int stop : tied_to_root) root_costs[stop] = 0;
    }

    // Edges that every tour has must be added first.
    void add_edge(Edge edge, bool is_forced) {
        if (edge.one == root || edge.other == root || edge.one == edge.other) return;
        tree.graph.push_back(edge);
        if (is_forced) tree.forced_edges++;
    }

    // Takes one step. Returns the best value so far on the graph, which is no bound.
    i64 climb(double step, double cluster_share) {
        tree.span_graph(prices.data());
        if (const Wide value = complete(prices); value > best) {
            best = value;
            best_prices = prices;
        }
        if (steps++ % STEPS_PER_CLUSTERING == 0) find_clusters(cluster_share);
        plan_moves();
        for (int stop = 0; stop < n; stop++) {
            direction[stop] = MOMENTUM * direction[stop] + (1 - MOMENTUM) * moves[stop];
            prices[stop] =
                std::clamp(prices[stop] + i64(step * direction[stop]), -DEAREST, DEAREST);
        }
        return in_units(best);
    }

    // Returns the bound over all pairs at the best prices, or -1 if it needs another call first.
    i64 certify() {
        if (!tree.span_space(best_prices.data())) return -1;
        best = complete(best_prices);
        return in_units(best);
    }

    void copy_prices(i64* copy) const { std::copy(best_prices.begin(), best_prices.end(), copy); }

  private:
    using Wide = __int128;

    static constexpr int NONE = SpanningTree::NONE;
    // Bare subgradients zigzag.
    static constexpr double MOMENTUM = 0.7;
    static constexpr i64 DEAREST = FAR << FINE_BITS;
    // Stops at one place may all choose the same one.
    static constexpr int MOST_EXCESS = 4;
    // The clusters that matter change slowly, and finding them is serial work.
    static constexpr int STEPS_PER_CLUSTERING = 6;

    const int n, root;
    const std::vector<int> tied_to_root;
    SpanningTree tree;
    Clusters clusters;
    std::vector<i64> root_costs;
    // These are by cluster, of which the stops are the first.
    std::vector<double> reaches;  // how far its prices move in a full step
    std::vector<int> excess;      // its stops' edges, less two for each
    std::vector<double> moves;
    // These are by stop.
    std::vector<double> direction;
    std::vector<i64> prices, best_prices;
    Wide best = 0;
    int steps = 0;

    static i64 in_units(Wide fine) {
        return std::clamp<Wide>((fine + (1 << FINE_BITS) - 1) >> FINE_BITS, 0, DIAGONAL - 1);
    }

    // Gives the root its two edges, counts every stop's, and returns the 1-tree's priced value.
    Wide complete(const std::vector<i64>& at) {
        excess.assign(n, -2);
        Wide value = 0;
        for (const Edge& edge : tree.edges) {
            value += edge.cost;
            excess[edge.one]++;
            excess[edge.other]++;
        }
        std::vector<int> beside = tied_to_root;
        while (beside.size() < 2) {
            const int taken = beside.empty() ? NONE : beside[0];
            const auto weight = [&](int stop) {
                return (stop == root) | (stop == taken) ? NEVER : root_costs[stop] - at[stop];
            };
            beside.push_back(Warp().least_of(n, weight).index);
        }
        for (const int stop : beside) {
            value += root_costs[stop];
            excess[stop]++;
        }
        if (root != NONE) excess[root] = 0;
        for (int stop = 0; stop < n; stop++) value -= Wide(at[stop]) * excess[stop];
        return value;
    }

    // A cluster reaches by a share of the gap round it. One that a forced edge made has no gap.
    void find_clusters(double share) {
        clusters.find(tree, n);
        reaches.resize(clusters.parents.size());
        for (int id = n; id < int(reaches.size()); id++) {
            const int parent = clusters.parents[id];
            const bool has_gap = parent != NONE && id >= n + tree.forced_edges;
            reaches[id] = has_gap ? share * (clusters.weights[parent] - clusters.weights[id]) : 0;
        }
    }

    // A stop moves by its own subgradient, and with each cluster round it that has too few or too
    // many edges out. Stop by stop, a distant cluster would need thousands of steps.
    void plan_moves() {
        const std::vector<int>& parents = clusters.parents;
        const int count = parents.size();
        excess.resize(count);
        moves.resize(count);
        for (int id = 0; id < count; id++) {
            if (parents[id] != NONE) excess[parents[id]] += excess[id];
        }
        for (int id = count - 1; id >= 0; id--) {
            const int most = id < n ? MOST_EXCESS : 1;
            const double move = reaches[id] * std::clamp(excess[id], -most, most);
            moves[id] = parents[id] == NONE ? 0 : moves[parents[id]] - move;
        }
    }
};

OPAQUE(TreeAscent);

// Lists each edge between neighbours once, and those of the tour. Returns how many there are.
EXPORT i64 list_edges(i64 n, const int* near, int near_width, const int* tour, int* tails,
                      int* heads) {
    const auto lists = [&](i64 tail, int head) {
        return std::count(near + tail * near_width, near + (tail + 1) * near_width, head) > 0;
    };
    std::vector<int> next(n);
    for (int i = 0; i < n; i++) next[tour[i]] = tour[after(i, n)];
    i64 count = 0;
    const auto add = [&](int tail, int head) {
        tails[count] = tail;
        heads[count++] = head;
    };
    for (i64 tail = 0; tail < n; tail++) {
        for (int rank = 0; rank < near_width; rank++) {
            const int head = near[tail * near_width + rank];
            if (tail < head || !lists(head, tail)) add(tail, head);
        }
        if (!lists(tail, next[tail]) && !lists(next[tail], tail)) add(tail, next[tail]);
    }
    return count;
}

// `tied` lists the stops, if any, that must be beside the root. The space must outlast the ascent.
EXPORT TreeAscent* new_tree_ascent(Space* space, int closed, int tied_count, const int* tied,
                                   const double* spacings) {
    return new TreeAscent(*space, closed, {tied, tied + tied_count}, spacings);
}

EXPORT void add_tree_edges(TreeAscent* ascent, i64 count, const int* tails, const int* heads,
                           const i64* lengths, int are_forced) {
    for (i64 i = 0; i < count; i++)
        ascent->add_edge({tails[i], heads[i], lengths[i] << FINE_BITS}, are_forced);
}

EXPORT i64 climb_tree(TreeAscent* ascent, double step, double cluster_share) {
    return ascent->climb(step, cluster_share);
}

EXPORT i64 certify_tree(TreeAscent* ascent) { return ascent->certify(); }

EXPORT void tree_prices(TreeAscent* ascent, i64* prices) { ascent->copy_prices(prices); }
