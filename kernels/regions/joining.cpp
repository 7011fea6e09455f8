// This file applies the changes of a whole sweep to a large tour.
//
// All regions were solved from one snapshot. Each change alone leaves a tour, but together they may
// leave a few subtours. Those are joined by their cheapest 2-arc exchanges, cheapest first. If that
// fails or is dearer than the changes gain, only the changes that fit are kept.
//
// As in eax/parent.cuh, the vertex at position p has the ends 2p and 2p + 1.
#include <algorithm>
#include <deque>
#include <tuple>

#include "cpu/export.h"
#include "host/sets.h"
#include "regions/space.cuh"

namespace {

constexpr int NONE = -1;

// This is the tour before the sweep. A vertex beyond the space's stops closes an open path.
struct Snapshot {
    Space& space;
    bool two_way;
    int n;
    const int *tour, *positions;
    const i64* lengths;  // by position, as is `is_fixed`: of the arc that leaves it
    const u8* is_fixed;
    const int* near;
    int near_width;

    int across(int end) const { return end & 1 ? after(end, 2 * n) : before(end, 2 * n); }
    int arc_at(int end) const { return before(end, 2 * n) / 2; }

    i64 length(int from_end, int to_end) const {
        const int tail = tour[from_end / 2];
        const int head = tour[to_end / 2];
        return tail < space.n && head < space.n ? space.length(tail, head) : 0;
    }
};

struct NewLink {
    int from, to;
    i64 length;
};

// This is what one region does to the tour. It has no links if it is of no use.
struct Change {
    std::vector<NewLink> links;
    i64 gain = 0;

    // The region's vertex i is left at position places[i].
    Change(const Snapshot& old, int size, const int* places, const u8* is_tied,
           const Vertex* order) {
        std::vector<int> next(size, NONE);
        for (int i = 0; i < size; i++) {
            if (order[i] >= size || next[order[i]] != NONE) return;
            next[order[i]] = order[after(i, size)];
        }
        std::vector<u8> is_cut(size);
        for (int i = 0; i < size; i++) {
            const int onward = after(i, size);
            is_cut[i] = next[i] != onward && !(old.two_way && next[onward] == i);
            if (is_cut[i] && is_tied[i]) return;
            if (is_cut[i]) gain += old.lengths[places[i]];
        }
        std::vector<u8> can_leave = is_cut;
        const auto exit_of = [&](int vertex) { return 2 * places[vertex] + 1; };
        const auto entry_of = [&](int vertex) { return old.across(exit_of(before(vertex, size))); };
        const auto free_end = [&](int vertex) {
            return std::exchange(can_leave[vertex], false) ? exit_of(vertex) : entry_of(vertex);
        };
        for (int i = 0; i < size; i++) {
            if (next[i] == after(i, size) || (old.two_way && next[i] == before(i, size))) continue;
            const int from = free_end(i);
            const int to = old.two_way ? free_end(next[i]) : entry_of(next[i]);
            links.push_back({from, to, old.length(from, to)});
            gain -= links.back().length;
        }
        if (gain < 0) links.clear();
    }
};

// This is the snapshot with some changes made to it.
class Subtours {
  public:
    i64 gain = 0;

    explicit Subtours(const Snapshot& old) : old(old), links(2 * old.n), lengths(2 * old.n) {
        for (int end = 0; end < 2 * old.n; end++) {
            links[end] = old.across(end);
            lengths[end] = old.lengths[old.arc_at(end)];
        }
    }

    void make(const Change& change) {
        for (const NewLink& each : change.links) link(each);
        gain += change.gain;
    }

    // Returns false if some subtour has no way out.
    bool join() {
        for (int count; (count = label()) > 1;) {
            DisjointSets joined(count);
            for (const Exchange& each : cheap_exchanges()) {
                const bool is_there =
                    links[each.inner] == each.given_up && links[each.outer] == each.taken_over;
                if (!is_there || !joined.unite(labels[each.inner / 2], labels[each.outer / 2]))
                    continue;
                link({each.inner, each.outer, old.length(each.inner, each.outer)});
                link({each.taken_over, each.given_up, old.length(each.taken_over, each.given_up)});
                gain -= each.added;
            }
            if (joined.count == count) return false;
        }
        return true;
    }

    void write(int* tour, i64* tour_lengths) const {
        for (int i = 0, exit = 1; i < old.n; i++, exit = links[exit] ^ 1) {
            tour[i] = old.tour[exit / 2];
            tour_lengths[i] = lengths[exit];
        }
    }

  private:
    // It links the inner end to the outer, and their present partners to each other.
    struct Exchange {
        i64 added;
        int inner, outer, given_up, taken_over;

        bool operator<(const Exchange& other) const {
            return std::tie(added, inner, outer) < std::tie(other.added, other.inner, other.outer);
        }
    };

    const Snapshot& old;
    std::vector<int> links;    // by end
    std::vector<i64> lengths;  // by end
    std::vector<int> labels;   // by position
    int largest = 0;

    void link(NewLink made) {
        links[made.from] = made.to;
        links[made.to] = made.from;
        lengths[made.from] = lengths[made.to] = made.length;
    }

    // Returns the number of subtours.
    int label() {
        labels.assign(old.n, NONE);
        int count = 0;
        int most = 0;
        for (int start = 0; start < old.n; start++) {
            int size = 0;
            for (int exit = 2 * start + 1; labels[exit / 2] == NONE; exit = links[exit] ^ 1) {
                labels[exit / 2] = count;
                size++;
            }
            if (size > most) {
                most = size;
                largest = count;
            }
            if (size) count++;
        }
        return count;
    }

    // Lists the exchanges that take a stop to a neighbour in another subtour, cheapest first.
    std::vector<Exchange> cheap_exchanges() const {
        std::vector<Exchange> found;
        for (int at = 0; at < old.n; at++) {
            const i64 stop = old.tour[at];
            if (labels[at] == largest || stop >= old.space.n) continue;
            for (int rank = 0; rank < old.near_width; rank++) {
                const int other = old.positions[old.near[stop * old.near_width + rank]];
                if (labels[other] != labels[at]) add_cheapest(found, at, other);
            }
        }
        std::sort(found.begin(), found.end());
        return found;
    }

    void add_cheapest(std::vector<Exchange>& found, int at, int other) const {
        const i64 connector = old.length(2 * at, 2 * other);
        const int sides = old.two_way ? 2 : 1;
        Exchange best = {NEVER};
        for (int inner = 2 * at + 1; inner > 2 * at + 1 - sides; inner--) {
            for (int outer = 2 * other; outer < 2 * other + sides; outer++) {
                if (old.is_fixed[old.arc_at(inner)] || old.is_fixed[old.arc_at(outer)]) continue;
                const i64 closing = old.length(links[outer], links[inner]);
                const i64 added = connector + closing - lengths[inner] - lengths[outer];
                if (added < best.added) best = {added, inner, outer, links[inner], links[outer]};
            }
        }
        if (best.added != NEVER) found.push_back(best);
    }
};

// Each try takes a pass over the tour. After so many, the changes that are still in doubt are lost.
constexpr int MOST_TRIES = 32;

}  // namespace

// Writes the new tour with its arcs' lengths, and returns how many regions' changes it has.
EXPORT i64 apply_sweep(Space* space, int two_way, i64 n, const int* tour, const int* positions,
                       const i64* lengths, const u8* is_fixed, const int* near, int near_width,
                       int regions, int size, const int* places, const u8* is_tied,
                       const Vertex* orders, int* new_tour, i64* new_lengths) {
    const Snapshot old = {*space,  two_way != 0, int(n), tour,      positions,
                          lengths, is_fixed,     near,   near_width};
    std::vector<Change> changes;
    for (i64 at = 0; at < i64(regions) * size; at += size) {
        Change change(old, size, places + at, is_tied + at, orders + at);
        if (!change.links.empty()) changes.push_back(std::move(change));
    }
    std::copy(tour, tour + n, new_tour);
    std::copy(lengths, lengths + n, new_lengths);

    // All changes are tried together, and a batch that does not fit is halved.
    std::vector<int> kept;
    i64 gain = 0;
    std::deque<std::pair<int, int>> batches = {{0, changes.size()}};
    for (int tries = 0; tries < MOST_TRIES && !batches.empty(); tries++, batches.pop_front()) {
        const auto [first, stop] = batches.front();
        Subtours subtours(old);
        for (const int each : kept) subtours.make(changes[each]);
        for (int each = first; each < stop; each++) subtours.make(changes[each]);
        if (subtours.join() && subtours.gain >= gain) {
            for (int each = first; each < stop; each++) kept.push_back(each);
            gain = subtours.gain;
            subtours.write(new_tour, new_lengths);
        } else if (stop - first > 1) {
            batches.push_back({first, (first + stop) / 2});
            batches.push_back({(first + stop) / 2, stop});
        }
    }
    return kept.size();
}
