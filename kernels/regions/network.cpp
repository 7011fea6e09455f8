// This file holds shortest ways between stops in a network, by searches that end as soon as they
// can.
#include <algorithm>
#include <numeric>

#include "cpu/export.h"
#include "regions/space.cuh"

namespace {

class Network : public Space {
  public:
    Network(int n, const int* nodes, int node_count, const i64* starts, const int* heads,
            const i64* costs)
        : Space(n),
          nodes(nodes),
          starts(starts),
          heads(heads),
          costs(costs),
          reached(node_count),
          stop_at(node_count, NONE),
          column_at(node_count, NONE),
          ahead(node_count) {}

    i64 length(int tail, int head) override {
        i64 found = FAR;
        spread(nodes[tail], false, [&](int node, i64 distance, i64) {
            if (node == nodes[head]) found = distance;
            return node != nodes[head];
        });
        return found;
    }

    // Returns the arcs of the last way that `length` found, from its end.
    int way_to(int head, int* arcs) const {
        int count = 0;
        for (int node = nodes[head]; reached[node].from != NONE; node = reached[node].from)
            arcs[count++] = reached[node].via;
        return count;
    }

    void among(int rows, const int* tails, int columns, const int* wanted, int reach, u32 base,
               u32* cells) override {
        std::fill(cells, cells + i64(rows) * columns, base + FAR);
        for (int i = 0; i < columns; i++) column_at[nodes[wanted[i]]] = i;
        for (int row = 0; row < rows; row++, cells += columns) {
            int left = lesser(reach, columns);
            spread(nodes[tails[row]], false, [&](int node, i64 distance, i64) {
                if (column_at[node] == NONE) return true;
                cells[column_at[node]] = base + lesser(distance, FAR);
                return --left > 0;
            });
        }
        for (int i = 0; i < columns; i++) column_at[nodes[wanted[i]]] = NONE;
    }

    void aim(std::vector<int> stops, const i64* given) override {
        std::fill(stop_at.begin(), stop_at.end(), NONE);
        for (const int stop : stops) stop_at[nodes[stop]] = stop;
        if ((prices = given)) look_ahead(stops);
    }

    void find(Nearest& nearest) override {
        i64 steps = 0;
        spread(nodes[nearest.tail], prices, [&](int node, i64 distance, i64 least) {
            if (least >= nearest.to_beat()) return false;
            if (steps++ == nearest.patience) {
                nearest.found[0] = {least, nearest.tail};
                nearest.size = 1;
                return false;
            }
            if (const int stop = stop_at[node]; stop != NONE)
                nearest.offer((distance << FINE_BITS) - (prices ? prices[stop] : 0), stop);
            return true;
        });
    }

  private:
    static constexpr int NONE = -1;
    using Entry = std::pair<i64, int>;

    struct Reached {
        i64 distance, search;
        int from, via;
    };

    const int* nodes;
    const i64* starts;
    const int* heads;
    const i64* costs;
    const i64* prices = nullptr;
    std::vector<Reached> reached;
    std::vector<int> stop_at, column_at;
    std::vector<i64> ahead;  // the least priced length from each node to any stop
    std::vector<Entry> waiting;
    i64 search = 0;

    void push(i64 key, int node) {
        waiting.push_back({key, node});
        std::push_heap(waiting.begin(), waiting.end(), std::greater<Entry>());
    }

    Entry pop() {
        std::pop_heap(waiting.begin(), waiting.end(), std::greater<Entry>());
        const Entry top = waiting.back();
        waiting.pop_back();
        return top;
    }

    // This is Dijkstra's search, or A* if it is guided. Goes on while visit(node, distance, key)
    // says so.
    template <class Visit> void spread(int origin, bool guided, Visit visit) {
        const auto key_of = [&](int node) {
            return (reached[node].distance << FINE_BITS) + (guided ? ahead[node] : 0);
        };
        reached[origin] = {0, ++search, NONE, NONE};
        waiting.assign(1, {key_of(origin), origin});
        while (!waiting.empty()) {
            const auto [key, node] = pop();
            if (key != key_of(node)) continue;
            if (!visit(node, reached[node].distance, key)) return;
            for (i64 arc = starts[node]; arc < starts[node + 1]; arc++) {
                const i64 distance = reached[node].distance + costs[arc];
                Reached& next = reached[heads[arc]];
                if (next.search == search && next.distance <= distance) continue;
                next = {distance, search, node, int(arc)};
                push(key_of(heads[arc]), heads[arc]);
            }
        }
    }

    // This is one search backwards from all the stops at once, each starting at its own price.
    void look_ahead(const std::vector<int>& stops) {
        const int count = ahead.size();
        std::vector<int> first(count, NONE), next(starts[count]), tails(starts[count]);
        for (int tail = 0; tail < count; tail++)
            for (i64 arc = starts[tail]; arc < starts[tail + 1]; arc++) {
                tails[arc] = tail;
                next[arc] = first[heads[arc]];
                first[heads[arc]] = arc;
            }
        std::fill(ahead.begin(), ahead.end(), NEVER / 4);
        waiting.clear();
        for (const int stop : stops) push(ahead[nodes[stop]] = -prices[stop], nodes[stop]);
        while (!waiting.empty()) {
            const auto [key, node] = pop();
            for (int arc = key == ahead[node] ? first[node] : NONE; arc != NONE; arc = next[arc]) {
                if (const i64 further = key + (costs[arc] << FINE_BITS);
                    further < ahead[tails[arc]])
                    push(ahead[tails[arc]] = further, tails[arc]);
            }
        }
    }
};

}  // namespace

// The stops are at distinct `nodes`, and all reach each other. A node's arcs are starts[node] …
// starts[node + 1] - 1. The arrays must outlast the space.
EXPORT Space* new_network(i64 n, const int* nodes, i64 node_count, const i64* starts,
                          const int* heads, const i64* costs) {
    return new Network(n, nodes, node_count, starts, heads, costs);
}

// Writes a shortest way's arcs from its end, and returns their number. The space is a network.
EXPORT i64 shortest_way(Space* network, int tail, int head, int* arcs) {
    network->length(tail, head);
    return static_cast<Network*>(network)->way_to(head, arcs);
}
