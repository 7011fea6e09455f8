// This file holds subgradient ascent on the 1-arborescence bound (Held and Karp, 1970), on a sparse
// graph.
//
// Every vertex takes one arc out, such that all lead to a root: a 1-arborescence. A tour is one
// in which every vertex is also entered once. That condition is priced, and the prices follow its
// subgradient. Edmonds' algorithm gives the cheapest arborescence, with a penalty on each set that
// it contracts, and those are the duals that kernels/bounds/pricing.cu checks over all arcs.
// With no matrix to check them on, the algorithm asks a space for each arc as it needs one.
#include <algorithm>
#include <numeric>
#include <vector>

#include "common/block.cuh"
#include "cpu/export.h"
#include "regions/space.cuh"

class Ascent final : Groups {
  public:
    Ascent(int n, int root)
        : n(n),
          root(root),
          vertex_moves(n),
          tails(n),
          groups(2 * n),
          prices(n),
          best_prices(n),
          direction(n),
          moves(2 * n) {}

    void scale(const double* given) { std::copy(given, given + n, vertex_moves.begin()); }

    void add_arc(int tail, int head, i64 cost) {
        tails[tail].arcs.push_back({cost, cost, head});
        best_is_stale = true;
    }

    // Returns the best value so far on the graph.
    i64 climb(int iterations, double step, double set_share, bool is_rough) {
        if (best_is_stale) {
            best = solve(best_prices);
            best_is_stale = false;
        }
        for (int i = 0; i < iterations; i++) {
            if (const i64 value = solve(prices, is_rough); !is_rough && value > best) {
                best = value;
                best_prices = prices;
            }
            count_entries();
            plan_moves(set_share);
            for (int head = 0; head < n; head++) {
                direction[head] = MOMENTUM * direction[head] + (1 - MOMENTUM) * moves[head];
                prices[head] =
                    std::clamp(prices[head] + i64(step * direction[head]), -DEAREST, DEAREST);
            }
        }
        return best;
    }

    // Returns the bound over all of the space's arcs, at the best prices. Those that it needed are
    // kept.
    i64 certify(Space& given) {
        given.cap_prices(best_prices.data());
        std::vector<int> stops(given.n);
        std::iota(stops.begin(), stops.end(), 0);
        (space = &given)->aim(std::move(stops), best_prices.data());
        patience.assign(n, FIRST_PATIENCE);
        arcs_left = NEW_ARCS_PER_VERTEX * (n + 10000LL);
        best = solve(best_prices);
        best_is_stale = false;
        space = nullptr;
        for (int vertex = 0; vertex < n; vertex++) {
            auto& arcs = tails[vertex].arcs;
            const auto is_bound = [&](const Arc& arc) { return arc.head == vertex; };
            arcs.erase(std::remove_if(arcs.begin(), arcs.end(), is_bound), arcs.end());
        }
        return best;
    }

    void copy_prices(i64* copy) const { std::copy(best_prices.begin(), best_prices.end(), copy); }

    // Writes the duals at the best prices. The sets nest, so in a depth-first order each is one
    // interval.
    int duals(i64* head_duals, i64* tail_duals, Vertex* places, Vertex* intervals, i64* penalties) {
        solve(best_prices);
        std::copy(best_prices.begin(), best_prices.end(), head_duals);
        std::vector<int> next_place(group_count);
        std::vector<i64> above(group_count);
        int sets = 0;
        int outermost_place = 0;
        for (int id = group_count - 1; id >= 0; id--) {
            const Group& group = groups[id];
            int& place = group.parent == NONE ? outermost_place : next_place[group.parent];
            next_place[id] = place;
            place += group.size;
            above[id] = group.dual + (group.parent == NONE ? 0 : above[group.parent]);
            if (id < n) {
                places[id] = next_place[id];
                tail_duals[id] = above[id];
            } else if (group.dual > 0) {
                intervals[2 * sets] = next_place[id];
                intervals[2 * sets + 1] = place;
                penalties[sets++] = group.dual;
            }
        }
        return sets;
    }

  private:
    static constexpr int NONE = -1;
    // Bare subgradients zigzag.
    static constexpr double MOMENTUM = 0.7;
    // No price may pass this, which is a few times the gap. Sums of such prices stay within 64
    // bits.
    static constexpr i64 DEAREST = 1LL << 46;

    // A search for an arc first gets this many steps. Most never need to finish, since their tail
    // is not chosen.
    static constexpr i64 FIRST_PATIENCE = 32;
    // A path's free end may draw every vertex at once.
    static constexpr int MOST_EXCESS = 4;

    // Where many strokes end at one place, each would ask for every head in turn. After so many
    // new arcs, all groups are taken for roots, which gives a weaker bound but a true one.
    static constexpr int NEW_ARCS_PER_VERTEX = 3;
    // A rough step takes a group of so many vertices for another root. Growing the few largest
    // takes two thirds of the time, and hardly changes the subgradient.
    static constexpr int ROOTED_FROM = 200;

    struct Arc {
        i64 priced, cost;
        int head;
    };

    // A tail is also a node of a skew heap, keyed by its cheapest arc that may still leave its
    // group.
    struct Tail {
        std::vector<Arc> arcs;
        std::size_t next;
        i64 key, pending;  // `pending` is yet to be added to the keys below
        int left, right;
    };

    // This is a vertex, or a contracted cycle of groups.
    struct Group {
        int parent, leader, size, heap;
        int tail, head;  // of the arc that it chose
        i64 dual;
        enum { NEW, ON_PATH, ROOTED } state;
        bool replaced;
        int excess;  // entries, less vertices
    };

    const int n, root;
    std::vector<double> vertex_moves;  // of each vertex's price, in a full step
    Space* space = nullptr;
    std::vector<i64> patience;
    i64 arcs_left = 0;
    std::vector<Tail> tails;
    std::vector<Group> groups;
    std::vector<i64> prices, best_prices;
    std::vector<double> direction, moves;
    std::vector<int> path;
    int group_count = 0;
    i64 best = 0;
    bool best_is_stale = true;

    void shift(int heap, i64 amount) {
        if (heap != NONE) {
            tails[heap].key += amount;
            tails[heap].pending += amount;
        }
    }

    void push_down(Tail& node) {
        shift(node.left, node.pending);
        shift(node.right, node.pending);
        node.pending = 0;
    }

    int merge(int a, int b) {
        int top;
        int* hook = &top;
        while (a != NONE && b != NONE) {
            if (tails[b].key < tails[a].key) std::swap(a, b);
            Tail& node = tails[*hook = a];
            push_down(node);
            a = node.right;
            node.right = node.left;
            hook = &node.left;
        }
        *hook = a == NONE ? b : a;
        return top;
    }

    int outermost(int id) override {
        while (groups[id].leader != id) id = groups[id].leader = groups[groups[id].leader].leader;
        return id;
    }

    // Sees that the vertex's next arc is its cheapest out of its group, or a bound that loops.
    void complete(int vertex) {
        Tail& node = tails[vertex];
        Near near;
        Nearest nearest = {vertex, 1, &near, this, patience[vertex]};
        if (vertex >= space->n) return;
        // The listed arc is what the search has to beat.
        const bool has_next = node.next < node.arcs.size();
        if (has_next) {
            near = {node.arcs[node.next].priced, NONE};
            nearest.size = 1;
        }
        space->find(nearest);
        if (!nearest.size || near.head == NONE) return;
        if (near.head == vertex) patience[vertex] *= 4;
        else arcs_left--;
        const Arc arc = {near.priced, near.priced + best_prices[near.head], near.head};
        node.arcs.insert(node.arcs.begin() + node.next, arc);
    }

    // Gives the group its cheapest arc out, whose cost becomes its dual.
    void choose(int id) {
        Group& group = groups[id];
        while (true) {
            Tail& node = tails[group.tail = group.heap];
            const std::size_t first = node.next;
            while (node.next < node.arcs.size() && outermost(node.arcs[node.next].head) == id)
                node.next++;
            if (node.next == first) break;
            if (space) complete(group.tail);
            push_down(node);
            group.heap = merge(node.left, node.right);
            if (node.next == node.arcs.size()) continue;
            node.key += node.arcs[node.next].priced - node.arcs[first].priced;
            node.left = node.right = NONE;
            group.heap = merge(group.heap, group.tail);
        }
        group.head = tails[group.tail].arcs[tails[group.tail].next].head;
        group.dual = tails[group.tail].key;
        shift(group.heap, -group.dual);
    }

    // The path has come back to `first`. Returns the group that the cycle becomes.
    int contract(int first) {
        const int id = group_count++;
        groups[id] = {NONE, id, 0, NONE};
        for (int member = NONE; member != first; path.pop_back()) {
            Group& group = groups[member = path.back()];
            group.parent = group.leader = id;
            groups[id].size += group.size;
            groups[id].heap = merge(groups[id].heap, group.heap);
        }
        return id;
    }

    // The graph must hold a tour, so that every group has a way out.
    i64 solve(const std::vector<i64>& at, bool is_rough = false) {
        i64 value = 0;
        for (int vertex = 0; vertex < n; vertex++) {
            Tail& tail = tails[vertex];
            // They are nearly in order from the last time.
            for (std::size_t i = 0; i < tail.arcs.size(); i++) {
                Arc arc = tail.arcs[i];
                arc.priced = arc.cost - at[arc.head];
                std::size_t place = i;
                // A path's root may list every vertex, and needs only its cheapest.
                if (vertex == root && root) {
                    tail.arcs[i] = arc;
                    if (arc.priced < tail.arcs[0].priced) std::swap(tail.arcs[0], tail.arcs[i]);
                    continue;
                }
                for (; place > 0 && arc.priced < tail.arcs[place - 1].priced; place--)
                    tail.arcs[place] = tail.arcs[place - 1];
                tail.arcs[place] = arc;
            }
            tail.next = tail.pending = 0;
            tail.key = tail.arcs[0].priced;
            tail.left = tail.right = NONE;
            groups[vertex] = {NONE, vertex, 1, vertex};
            value += at[vertex];
        }
        group_count = n;
        for (int vertex = 0; space && vertex < n; vertex++) {
            complete(vertex);
            tails[vertex].key = tails[vertex].arcs[0].priced;
        }
        choose(root);
        groups[root].state = Group::ROOTED;
        for (int start = 0; start < n; start++) {
            for (int id = outermost(start); groups[id].state != Group::ROOTED;) {
                if (groups[id].state == Group::ON_PATH) id = contract(id);
                path.push_back(id);
                const bool gives_up = space && arcs_left < 0 && id >= n;
                if (gives_up || (is_rough && groups[id].size >= ROOTED_FROM)) {
                    groups[id].replaced = true;
                    break;
                }
                choose(id);
                groups[id].state = Group::ON_PATH;
                id = outermost(groups[id].head);
            }
            for (; !path.empty(); path.pop_back()) groups[path.back()].state = Group::ROOTED;
        }
        for (int id = 0; id < group_count; id++) value += groups[id].dual;
        return value;
    }

    // A group's arc replaces those of the groups inside it that hold its tail.
    void count_entries() {
        for (int id = group_count - 1; id >= 0; id--) {
            if (groups[id].replaced) continue;
            groups[groups[id].head].excess++;
            for (int inner = groups[id].tail; inner != id; inner = groups[inner].parent)
                groups[inner].replaced = true;
        }
        for (int id = 0; id < group_count; id++) {
            Group& group = groups[id];
            if (id < n) group.excess--;
            if (group.parent != NONE) groups[group.parent].excess += group.excess;
        }
    }

    // A vertex moves by its own subgradient, and with each set round it that is entered too seldom
    // or too often. Vertex by vertex, a distant cluster would need thousands of steps.
    void plan_moves(double set_share) {
        for (int id = group_count - 1; id >= 0; id--) {
            const Group& group = groups[id];
            const double move = id < n ? vertex_moves[id] * lesser(group.excess, +MOST_EXCESS)
                                       : set_share * group.dual * std::clamp(group.excess, -1, 1);
            moves[id] = (group.parent == NONE ? 0 : moves[group.parent]) - move;
        }
    }
};

OPAQUE(Ascent);

EXPORT Ascent* new_ascent(i64 n, i64 root) { return new Ascent(n, root); }

EXPORT void scale_ascent(Ascent* ascent, const double* moves) { ascent->scale(moves); }

EXPORT i64 certify_ascent(Ascent* ascent, Space* space) { return ascent->certify(*space); }

EXPORT void add_ascent_arcs(Ascent* ascent, i64 count, const i64* tails, const i64* heads,
                            const i64* costs) {
    for (i64 arc = 0; arc < count; arc++) ascent->add_arc(tails[arc], heads[arc], costs[arc]);
}

// A whole set moves by `set_share` of its dual in a full step.
EXPORT i64 ascend(Ascent* ascent, i64 iterations, double step, double set_share, int is_rough) {
    return ascent->climb(iterations, step, set_share, is_rough);
}

EXPORT void ascent_prices(Ascent* ascent, Space* space, i64* prices) {
    ascent->copy_prices(prices);
    space->cap_prices(prices);
}

// Returns the number of sets, which is below n.
EXPORT i64 ascent_duals(Ascent* ascent, i64* head_duals, i64* tail_duals, Vertex* places,
                        Vertex* intervals, i64* penalties) {
    return ascent->duals(head_duals, tail_duals, places, intervals, penalties);
}
