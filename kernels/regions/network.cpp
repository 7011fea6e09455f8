// This file holds shortest ways between stops in a network, by searches that end as soon as they
// can.
#include <algorithm>
#include <numeric>

#include "cpu/export.h"
#include "regions/cells.cuh"
#include "regions/space.cuh"

namespace {

constexpr int NONE = -1;

// A node's arcs are starts[node] … starts[node + 1] - 1.
struct Streets {
    int nodes;
    const i64* starts;
    const int* heads;
    const i64* costs;
};

// These are the same arcs, turned round.
struct Reversed {
    std::vector<i64> starts, costs;
    std::vector<int> heads, originals;

    explicit Reversed(Streets given)
        : starts(given.nodes + 1),
          costs(given.starts[given.nodes]),
          heads(costs.size()),
          originals(costs.size()) {
        for (std::size_t arc = 0; arc < costs.size(); arc++) starts[given.heads[arc]]++;
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        for (int tail = 0; tail < given.nodes; tail++) {
            for (i64 arc = given.starts[tail]; arc < given.starts[tail + 1]; arc++) {
                const i64 turned = --starts[given.heads[arc]];
                heads[turned] = tail;
                costs[turned] = given.costs[arc];
                originals[turned] = arc;
            }
        }
    }

    Streets streets() const {
        return {int(starts.size()) - 1, starts.data(), heads.data(), costs.data()};
    }
};

// This is Dijkstra's search, or A* if it has a guide. Its distances are in fine units.
class alignas(128) Search {  // threads write to their own, which must not share a cache line
  public:
    struct Reached {
        i64 distance, search;
        int from, via;
    };

    explicit Search(Streets streets) : streets(streets), reached(streets.nodes) {}

    void begin(const i64* given_guide = nullptr) {
        search++;
        waiting.clear();
        guide = given_guide;
    }

    void offer(int node, i64 distance, int from = NONE, int via = NONE) {
        if (has_reached(node) && reached[node].distance <= distance) return;
        reached[node] = {distance, search, from, via};
        waiting.push_back({key_of(node), node});
        std::push_heap(waiting.begin(), waiting.end(), std::greater<Entry>());
    }

    // Returns the waiting node of least key, or NONE. Its distance is then final.
    int next() {
        while (!waiting.empty()) {
            std::pop_heap(waiting.begin(), waiting.end(), std::greater<Entry>());
            const auto [key, node] = waiting.back();
            waiting.pop_back();
            if (key == key_of(node)) return node;
        }
        return NONE;
    }

    // Calls note(head) after each of the node's arcs.
    template <class Note> void go_on_from(int node, Note note) {
        for (i64 arc = streets.starts[node]; arc < streets.starts[node + 1]; arc++) {
            offer(streets.heads[arc], reached[node].distance + (streets.costs[arc] << FINE_BITS),
                  node, arc);
            note(streets.heads[arc]);
        }
    }

    // Goes on for as long as visit(node) says so.
    template <class Visit> void spread(Visit visit) {
        for (int node; (node = next()) != NONE && visit(node);) go_on_from(node, [](int) {});
    }

    bool has_reached(int node) const { return reached[node].search == search; }
    const Reached& operator[](int node) const { return reached[node]; }
    i64 key_of(int node) const { return reached[node].distance + (guide ? guide[node] : 0); }
    i64 least_waiting() const { return waiting.empty() ? NEVER / 4 : waiting.front().first; }

  private:
    using Entry = std::pair<i64, int>;

    const Streets streets;
    const i64* guide = nullptr;
    std::vector<Reached> reached;
    std::vector<Entry> waiting;
    i64 search = 0;
};

class Network : public Space {
  public:
    Network(int n, const int* nodes, Streets streets)
        : Space(n),
          nodes(nodes),
          streets(streets),
          reversed(streets),
          forward(streets),
          backward(reversed.streets()),
          stop_at(streets.nodes, NONE),
          column_at(streets.nodes, NONE),
          ahead(streets.nodes) {}

    // It searches from both ends in turn. From one, a stop behind a dear street would be the last
    // of the whole network to be reached.
    i64 length(int tail, int head) override {
        forward.begin();
        backward.begin();
        forward.offer(nodes[tail], 0);
        backward.offer(nodes[head], 0);
        i64 shortest = NEVER / 4;
        Search* one = &forward;
        Search* other = &backward;
        for (; one->least_waiting() + other->least_waiting() < shortest; std::swap(one, other)) {
            const int node = one->next();
            if (node == NONE) break;
            one->go_on_from(node, [&](int met) {
                if (!other->has_reached(met) ||
                    (*one)[met].distance + (*other)[met].distance >= shortest)
                    return;
                shortest = (*one)[met].distance + (*other)[met].distance;
                meeting = met;
            });
        }
        return tail == head ? 0 : lesser(shortest >> FINE_BITS, FAR);
    }

    // Writes the arcs of the last way that `length` found, and returns their number.
    int write_way(int* arcs) const {
        int count = 0;
        for (int node = meeting; forward[node].from != NONE; node = forward[node].from)
            arcs[count++] = forward[node].via;
        std::reverse(arcs, arcs + count);
        for (int node = meeting; backward[node].from != NONE; node = backward[node].from)
            arcs[count++] = reversed.originals[backward[node].via];
        return count;
    }

    void row(int tail, int count, const int* heads, i64* lengths) override {
        mark_columns(count, heads, true);
        reach_columns(forward, nullptr, tail, count,
                      [&](int column, i64 length) { lengths[column] = length; });
        mark_columns(count, heads, false);
    }

    // Fills a region's matrix. A row is exact for the `reach` heads that are nearest for their
    // prices. The way to any other is taken to pass a hub among those, whose whole row is known.
    void fill(int size, const int* tails, const int* heads, const i64* head_prices, int reach,
              int dropped_bits, u32* cells) {
        const i64* guide =
            head_prices ? look_ahead(size, heads, [&](int i) { return head_prices[i]; }) : nullptr;
        const int hubs = (size + HEADS_PER_HUB - 1) / HEADS_PER_HUB;
        const int stops = size - std::count(heads, heads + size, n);
        std::vector<u32> hub_rows(hubs * size, LONGEST_CELL);
        std::fill(cells, cells + size * size, LONGEST_CELL);
        mark_columns(size, heads, true);
        search_in_parallel(hubs, [&](Search& search, int hub) {
            reach_columns(search, guide, heads[hub * HEADS_PER_HUB], stops,
                          [&](int column, i64 length) {
                              hub_rows[hub * size + column] = cell_of(length, dropped_bits);
                          });
        });
        search_in_parallel(size, [&](Search& search, int i) {
            u32* row = cells + i * size;
            reach_columns(search, guide, tails[i], reach, [&](int column, i64 length) {
                const u32 cell = row[column] = cell_of(length, dropped_bits);
                if (column % HEADS_PER_HUB) return;
                const u32* onward = &hub_rows[column / HEADS_PER_HUB * size];
                for (int head = 0; head < size; head++)
                    row[head] = lesser(row[head], cell + onward[head]);
            });
        });
        mark_columns(size, heads, false);
        for (int i = 0; i < size; i++) {
            const int next = after(i, size);
            if (tails[i] < n && heads[next] < n)
                cells[i * size + next] = cell_of(length(tails[i], heads[next]), dropped_bits);
        }
    }

    bool is_shared() const override { return false; }

    void aim(std::vector<int> stops, const i64* given) override {
        std::fill(stop_at.begin(), stop_at.end(), NONE);
        for (const int stop : stops) stop_at[nodes[stop]] = stop;
        prices = given;
        if (prices) look_ahead(stops.size(), stops.data(), [&](int i) { return prices[stops[i]]; });
    }

    void find(Nearest& nearest) override {
        i64 steps = 0;
        forward.begin(prices ? ahead.data() : nullptr);
        forward.offer(nodes[nearest.tail], 0);
        forward.spread([&](int node) {
            const i64 least = forward.key_of(node);
            if (least >= nearest.to_beat()) return false;
            if (steps++ == nearest.patience) {
                nearest.found[0] = {least, nearest.tail};
                nearest.size = 1;
                return false;
            }
            if (const int stop = stop_at[node]; stop != NONE)
                nearest.offer(forward[node].distance - (prices ? prices[stop] : 0), stop);
            return true;
        });
    }

    void cap_prices(i64* capped) override {
        forward.begin();
        for (int stop = 0; stop < n; stop++) forward.offer(nodes[stop], capped[stop]);
        forward.spread([](int) { return true; });
        for (int stop = 0; stop < n; stop++) capped[stop] = forward[nodes[stop]].distance;
    }

  private:
    static constexpr int HEADS_PER_HUB = 24;

    const int* nodes;
    const Streets streets;
    const Reversed reversed;
    Search forward, backward;
    std::vector<Search> helpers;  // one for each thread that fills a matrix
    int meeting = NONE;           // of the last two searches from both ends
    const i64* prices = nullptr;
    std::vector<int> stop_at, column_at;
    std::vector<i64> ahead;  // the least priced length from each node to any head

    template <class Work> void search_in_parallel(int count, Work work) {
        while (int(helpers.size()) < threads) helpers.emplace_back(streets);
        std::atomic<int> taken{0};
        with_workers(threads, [&](int worker) {
            for (int i; (i = taken++) < count;) work(helpers[worker], i);
        });
    }

    // Returns a guide, by one search backwards from all the heads, each starting at its own price.
    template <class Price> const i64* look_ahead(int count, const int* heads, Price price) {
        std::fill(ahead.begin(), ahead.end(), NEVER / 4);
        backward.begin();
        for (int i = 0; i < count; i++) {
            if (heads[i] < n) backward.offer(nodes[heads[i]], -price(i));
        }
        backward.spread([&](int node) {
            ahead[node] = backward[node].distance;
            return true;
        });
        return ahead.data();
    }

    // The vertex that closes a path is no stop, and has no node.
    void mark_columns(int count, const int* stops, bool is_marked) {
        for (int i = 0; i < count; i++) {
            if (stops[i] < n) column_at[nodes[stops[i]]] = is_marked ? i : NONE;
        }
    }

    // Calls use(column, length) for so many of the marked columns, the nearest first.
    template <class Use>
    void reach_columns(Search& search, const i64* guide, int tail, int left, Use use) {
        if (tail >= n) return;
        search.begin(guide);
        search.offer(nodes[tail], 0);
        search.spread([&](int node) {
            if (column_at[node] == NONE) return true;
            use(column_at[node], lesser(search[node].distance >> FINE_BITS, FAR));
            return --left > 0;
        });
    }
};

}  // namespace

// The stops are at distinct `nodes`, and all reach each other. The arrays must outlast the space.
EXPORT Space* new_network(i64 n, const int* nodes, i64 node_count, const i64* starts,
                          const int* heads, const i64* costs) {
    return new Network(n, nodes, {int(node_count), starts, heads, costs});
}

// The space is a network.
EXPORT void network_matrix(Space* network, int size, const int* tails, const int* heads,
                           const i64* head_prices, int reach, int dropped_bits, u32* cells) {
    static_cast<Network*>(network)->fill(size, tails, heads, head_prices, reach, dropped_bits,
                                         cells);
}

// Writes the arcs of a shortest way between two stops, and returns their number.
EXPORT i64 shortest_way(Space* network, int tail, int head, int* arcs) {
    network->length(tail, head);
    return tail == head ? 0 : static_cast<Network*>(network)->write_way(arcs);
}
