// This file holds a row of a tour's LP, in a form that gives its coefficient on any column. All
// numbers in it are integers.
//
// A row sums some terms, which the labels of its vertices describe:
//   - for each of its sets, the arcs that leave the set;
//   - the odd arcs, where the row has a parity (see parity.h);
//   - the loops of its key vertices.
// Arcs at an avoided vertex count for nothing. Given the degrees, as many arcs leave a set as it
// has vertices, less the columns inside it, so each set takes the form with fewer entries. An
// undirected LP counts the edges across a border, which doubles the row.
#pragma once
#include <algorithm>

#include "cuts/columns.h"

using Label = u64;
constexpr int MOST_SETS_IN_A_ROW = 60;
constexpr Label IN_SETS = (1ULL << MOST_SETS_IN_A_ROW) - 1;
constexpr Label ODD_TAIL = 1ULL << 60;
constexpr Label ODD_HEAD = 1ULL << 61;
constexpr Label KEY = 1ULL << 62;
constexpr Label AVOIDED = 1ULL << 63;
constexpr i64 NO_SIDE = 1LL << 40;

struct Row {
    struct Member {
        int vertex;
        Label label;
    };

    std::vector<Member> members;
    Label inner_sets = 0;  // These sets are written by their inner columns.
    bool has_parity = false;
    bool is_undirected = false;
    std::vector<Column> listed;  // These columns count once each, whatever the labels say.
    std::vector<int> uses;       // A budget has a coefficient for every column instead.
    i64 lower = -NO_SIDE;
    i64 upper = NO_SIDE;

    // Calls `take(place, coefficient)` for the row's entries. `labels` is all zeros, and ends so.
    template <class Take>
    void for_each_entry(const ColumnSet& among, std::vector<Label>& labels, Take take) const {
        for (const auto [vertex, label] : members) labels[vertex] = label;
        for (const auto [vertex, label] : members) {
            for (const auto [head, place] : among.leaving(vertex)) {
                const int value = coefficient(label, labels[head], head == vertex);
                if (value) take(place, value);
            }
            const int from_outside = coefficient(0, label, false);
            if (!from_outside) continue;
            for (const auto [tail, place] : among.entering(vertex))
                if (!labels[tail]) take(place, from_outside);
        }
        for (const auto [vertex, label] : members) labels[vertex] = 0;
        for (const Column column : listed) {
            for (const auto [head, place] : among.leaving(column.tail))
                if (head == column.head) take(place, 1);
        }
        if (uses.empty()) return;
        for (int place = 0; place < among.size(); place++)
            if (const int value = uses[among.columns[place]]) take(place, value);
    }

  private:
    static int count(Label bits) { return __builtin_popcountll(bits); }

    int coefficient(Label tail, Label head, bool is_loop) const {
        if ((tail | head) & AVOIDED) return 0;
        const Label shared = tail & head & IN_SETS;
        int value = -count(shared & inner_sets);
        if (has_parity) value += count((tail & ODD_TAIL) | (head & ODD_HEAD) | shared) % 2;
        if (is_loop && (tail & KEY)) value++;
        const Label border_sets = IN_SETS & ~inner_sets;
        if (is_undirected) return 2 * value + count((tail ^ head) & border_sets);
        return value + count(tail & ~head & border_sets);
    }
};

// This builds rows term by term, and chooses each set's form by the columns that the LP has.
class RowBuilder {
  public:
    RowBuilder(const ColumnSet& core, bool is_undirected)
        : core(core), is_undirected(is_undirected), labels(core.n) {}

    void mark(int vertex, Label flags) {
        if (!labels[vertex]) marked.push_back(vertex);
        labels[vertex] |= flags;
    }

    // The inner form needs the degrees of all of a set, so it does not suit avoided vertices.
    void add_set(const Vertices& set, bool may_be_inner = true) {
        const Label bit = 1ULL << sets++;
        for (const int vertex : set) mark(vertex, bit);
        int inner = 0;
        int border = 0;
        for (const int vertex : set) {
            for (const auto link : core.leaving(vertex)) {
                if (labels[link.other_end] & bit) inner++;
                else border++;
            }
            if (!is_undirected) continue;
            for (const auto link : core.entering(vertex))
                if (!(labels[link.other_end] & bit)) border++;
        }
        if (may_be_inner && inner <= border) {
            inner_sets |= bit;
            inner_vertices += set.size();
        }
    }

    // Returns the row whose terms come to between `least` and `most`, and starts another.
    Row finish(i64 least, i64 most = NO_SIDE, bool has_parity = false) {
        Row row;
        std::sort(marked.begin(), marked.end());
        for (const int vertex : marked) {
            row.members.push_back({vertex, labels[vertex]});
            labels[vertex] = 0;
        }
        row.inner_sets = inner_sets;
        row.has_parity = has_parity;
        row.is_undirected = is_undirected;
        const int factor = is_undirected ? 2 : 1;
        row.lower = factor * (least - inner_vertices);
        if (most != NO_SIDE) row.upper = factor * (most - inner_vertices);
        marked.clear();
        sets = inner_vertices = 0;
        inner_sets = 0;
        return row;
    }

  private:
    const ColumnSet& core;
    bool is_undirected;
    std::vector<Label> labels;
    Vertices marked;
    int sets = 0;
    Label inner_sets = 0;
    int inner_vertices = 0;
};
