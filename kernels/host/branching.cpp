// Branch and bound on the assignment relaxation, over each vertex's few best arcs.
//
// Where the relaxation is tight, as on random matrices, good tours differ from the assignment by
// long alternating paths that no local move finds. A node breaks one subtour: its i-th child bans
// the subtour's i-th free arc and fixes those before it, and one shortest path repairs the
// assignment. The first pass dives greedily (Zhang, 2000). Later passes visit every node under a
// rising ceiling. All costs here are reduced costs, so they count from the assignment bound.
#include <algorithm>
#include <tuple>
#include <vector>

#include "common/block.cuh"
#include "cpu/export.h"

class Branching {
  public:
    i64 best = NEVER;  // the cheapest tour known, from here or elsewhere
    i64 proved = 0;    // no tour over these arcs is cheaper
    std::vector<int> best_successors;

    // Each tail's arcs are in rising order of cost, and the first is its assigned one, which may
    // be listed again.
    Branching(int n, int width, const Vertex* heads, const i64* costs)
        : n(n),
          width(width),
          heads(heads, heads + n * width),
          costs(costs, costs + n * width),
          banned(n * width),
          fixed(n),
          chosen(n),
          tails(n),
          prices(n),
          distances(n, NEVER),
          reached_by(n),
          successors(n),
          seen(n) {
        for (int tail = 0; tail < n; tail++) {
            chosen[tail] = tail * width;
            tails[heads[chosen[tail]]] = tail;
            for (int arc = chosen[tail] + 1; arc < (tail + 1) * width; arc++) {
                banned[arc] = heads[arc] == heads[chosen[tail]];
            }
        }
    }

    void advance(i64 work) {
        for (work_left = work; work_left > 0 && proved < best;) {
            if (stack.empty()) {
                open_node(0);
            } else if (Node& node = stack.back(); node.rated < node.arcs.size()) {
                rate_next_child(node);
            } else if (!enter_next_child(node)) {
                undo(node.opened_at);
                stack.pop_back();
                if (stack.empty()) raise_ceiling();
            }
        }
    }

  private:
    static constexpr std::size_t DEEPEST = 4000;

    struct Branch {
        i64 cost;
        int subtours, index;
        bool operator>(const Branch& other) const {
            return std::tie(cost, subtours, index) >
                   std::tie(other.cost, other.subtours, other.index);
        }
    };

    struct Node {
        i64 cost;
        std::size_t opened_at;  // the trail's length then
        std::vector<int> arcs;  // the free arcs of the subtour to break
        std::size_t rated = 0;
        std::vector<Branch> children = {};  // best last, once all are rated
    };

    const int n, width;
    const std::vector<Vertex> heads;
    const std::vector<i64> costs;
    std::vector<i64> banned, fixed, chosen, tails, prices;  // the node's state; see `set`
    std::vector<std::pair<i64*, i64>> trail;
    std::vector<Node> stack;
    bool diving = true, cut_short = false;
    i64 ceiling = NEVER, work_left = 0;

    std::vector<i64> distances;
    std::vector<int> reached_by, touched, successors;
    std::vector<std::pair<i64, int>> frontier;
    std::vector<u8> seen;

    void set(i64& cell, i64 value) {
        trail.push_back({&cell, cell});
        cell = value;
    }

    void undo(std::size_t length) {
        for (; trail.size() > length; trail.pop_back()) *trail.back().first = trail.back().second;
    }

    i64 limit() const { return std::min(best, ceiling); }

    void raise_ceiling() {
        if (!diving && !cut_short) proved = limit();
        ceiling = diving ? best / 8 + 1 : ceiling + ceiling / 3 + 1;
        ceiling = std::min(ceiling, 1LL << 61);
        diving = cut_short = false;
    }

    // Bans an assigned arc and assigns its tail anew. Returns the added cost, or NEVER if that
    // would be `room` or more.
    i64 reassign(int arc, i64 room) {
        const int source = arc / width, target = heads[arc];
        set(banned[arc], 1);
        for (const int head : touched) distances[head] = NEVER;
        touched.clear();
        frontier.clear();

        i64 distance = 0;
        for (int tail = source;;) {
            const i64 base = distance - costs[chosen[tail]] + prices[heads[chosen[tail]]];
            // Prices only fall, so the arcs' first order still bounds them.
            for (int out = tail * width; out < (tail + 1) * width && base + costs[out] < room;
                 out++) {
                const int head = heads[out];
                const i64 offered = base + costs[out] - prices[head];
                work_left--;
                if (offered >= std::min(room, distances[head]) || banned[out] || fixed[tails[head]])
                    continue;
                if (distances[head] == NEVER) touched.push_back(head);
                distances[head] = offered;
                reached_by[head] = out;
                if (head == target) {
                    room = offered;
                    continue;
                }
                frontier.push_back({-offered, head});
                std::push_heap(frontier.begin(), frontier.end());
                work_left -= 8;
            }
            tail = -1;
            while (tail < 0 && !frontier.empty() && -frontier.front().first < room) {
                const int head = frontier.front().second;
                distance = -frontier.front().first;
                std::pop_heap(frontier.begin(), frontier.end());
                frontier.pop_back();
                if (distance == distances[head]) tail = tails[head];
            }
            if (tail < 0) break;
        }
        if (distances[target] == NEVER) return NEVER;

        for (const int head : touched) {
            if (distances[head] < room) set(prices[head], prices[head] + distances[head] - room);
        }
        for (int head = target, tail = -1; tail != source;) {
            tail = reached_by[head] / width;
            const int released = heads[chosen[tail]];
            set(chosen[tail], reached_by[head]);
            set(tails[head], tail);
            head = released;
        }
        return room;
    }

    // Calls visit(a vertex, number of free arcs) for each subtour, and returns how many there are.
    template <class Visit> int walk_subtours(i64 cost, Visit visit) {
        for (int tail = 0; tail < n; tail++) successors[tail] = heads[chosen[tail]];
        std::fill(seen.begin(), seen.end(), 0);
        work_left -= n / 2;
        int count = 0;
        for (int start = 0; start < n; start++) {
            if (seen[start]) continue;
            int free_arcs = 0;
            for (int vertex = start; !seen[vertex]; vertex = successors[vertex]) {
                seen[vertex] = 1;
                free_arcs += !fixed[vertex];
            }
            visit(start, free_arcs);
            count++;
        }
        if (count == 1 && cost < best) {
            best = cost;
            best_successors = successors;
        }
        return count;
    }

    void open_node(i64 cost) {
        Choice narrowest;
        walk_subtours(cost, [&](int start, int free_arcs) { narrowest.offer(free_arcs, start); });
        Node node = {cost, trail.size(), {}};
        int tail = narrowest.index;
        do {
            if (!fixed[tail]) node.arcs.push_back(chosen[tail]);
            tail = successors[tail];
        } while (tail != narrowest.index);
        if (stack.size() == DEEPEST) {
            node.arcs.clear();
            cut_short = true;
        }
        stack.push_back(std::move(node));
    }

    void rate_next_child(Node& node) {
        const int index = node.rated++, arc = node.arcs[index];
        const std::size_t mark = trail.size();
        work_left -= 8;
        if (const i64 added = reassign(arc, limit() - node.cost); added != NEVER) {
            const i64 cost = node.cost + added;
            node.children.push_back({cost, walk_subtours(cost, [](int, int) {}), index});
        }
        undo(mark);
        set(fixed[arc / width], 1);
        if (node.rated < node.arcs.size()) return;
        std::sort(node.children.begin(), node.children.end(), std::greater<Branch>());
        if (diving && !node.children.empty()) node.children = {node.children.back()};
    }

    bool enter_next_child(Node& node) {
        if (node.children.empty() || node.children.back().cost >= limit()) return false;
        const Branch child = node.children.back();
        node.children.pop_back();
        undo(node.opened_at);
        for (int i = 0; i < child.index; i++) set(fixed[node.arcs[i] / width], 1);
        reassign(node.arcs[child.index], child.cost - node.cost + 1);
        open_node(child.cost);
        return true;
    }
};

EXPORT Branching* new_branching(i64 n, i64 width, const Vertex* heads, const i64* costs) {
    return new Branching(n, width, heads, costs);
}

EXPORT void delete_branching(Branching* search) { delete search; }

// Looks for tours below `to_beat`, and writes the best one found, if any, to `successors`.
// Returns the bound proved so far.
EXPORT i64 branch(Branching* search, i64 to_beat, i64 work, int* successors) {
    search->best = to_beat;
    search->advance(work);
    if (search->best < to_beat) {
        std::copy(search->best_successors.begin(), search->best_successors.end(), successors);
    }
    return search->proved;
}
