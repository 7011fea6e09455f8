// This file holds what Python calls to build a tour's LP, to find its cuts, and to turn its duals
// into a bound that is true.
#include "cpu/export.h"
#include "cuts/pool.h"

// Marks up to `most` sets that break their subtour constraints in the zeroed rows of `sets`, and
// returns their number.
EXPORT i64 violated_sets(i64 n, i64 arcs, const int* tails, const int* heads, const double* flows,
                         i64 most, u8* sets) {
    Shrinking graph(n, 2 - CUT_TOLERANCE);
    for (i64 arc = 0; arc < arcs; arc++) graph.add_edge(tails[arc], heads[arc], flows[arc]);
    graph.shrink_exactly();

    const i64 count = lesser<i64>(most, graph.light_sets.size());
    for (i64 row = 0; row < count; row++) {
        for (const int vertex : graph.light_sets[row]) sets[row * n + vertex] = 1;
    }
    return count;
}

// This is a pool, with what its last call left for Python to fetch.
class CutPool : public RowPool {
  public:
    using RowPool::RowPool;

    std::vector<int> entry_places;
    std::vector<double> entry_values;
};
OPAQUE(CutPool);

// The pool's first rows are the degrees, and the groups of several vertices. Each of those must be
// required.
EXPORT CutPool* new_cut_pool(int n, int is_undirected, i64 count, const Vertex* tails,
                             const Vertex* heads, const int* group_of, const u8* is_required) {
    std::vector<Column> columns(count);
    for (i64 i = 0; i < count; i++) columns[i] = {tails[i], heads[i]};
    auto* pool = new CutPool(n, is_undirected, std::move(columns));
    StopGroups& groups = pool->groups;
    groups.group_of.assign(group_of, group_of + n);
    groups.members.resize(1 + *std::max_element(group_of, group_of + n));
    groups.is_required.assign(is_required, is_required + groups.members.size());
    groups.required = std::count(groups.is_required.begin(), groups.is_required.end(), 1);
    for (int vertex = 0; vertex < n; vertex++) groups.members[group_of[vertex]].push_back(vertex);

    RowBuilder builder(pool->alive, is_undirected);
    for (int degree = 0; degree < (is_undirected ? n : 2 * n); degree++) {
        if (is_undirected) builder.add_set({degree}, false);
        builder.mark(degree % n, is_undirected ? KEY : degree < n ? ODD_TAIL : ODD_HEAD);
        pool->add(builder.finish(1, 1, !is_undirected));
    }
    for (const Vertices& group : groups.members) {
        if (group.size() == 1) continue;
        for (const int vertex : group) builder.mark(vertex, KEY);
        pool->add(builder.finish(group.size() - 1, group.size() - 1));
    }
    return pool;
}

EXPORT i64 count_rows(const CutPool* pool) { return pool->rows.size(); }

// `before` and `links` are square. The first says that the row comes before the column, if the tour
// has both. The second has the pairs whose ways are tried.
EXPORT void set_precedences(CutPool* pool, const u8* before, const u8* links) {
    const int n = pool->n;
    const StopGroups& groups = pool->groups;
    const auto is_sure = [&](int vertex) {
        const int group = groups.group_of[vertex];
        return groups.is_required[group] && groups.members[group].size() == 1;
    };
    Precedences& order = pool->precedences;
    order.earlier.resize(n);
    order.later.resize(n);
    for (int first = 1; first < n; first++) {
        for (int second = 1; second < n; second++) {
            if (first == second || !before[first * n + second]) continue;
            if (is_sure(second)) order.earlier[second].push_back(first);
            if (is_sure(first)) order.later[first].push_back(second);
            if (is_sure(first) && is_sure(second) && links[first * n + second])
                order.pairs.push_back({first, second});
        }
    }
}

EXPORT void keep_columns(CutPool* pool, i64 count, const int* columns) {
    pool->alive = pool->column_set(count, columns);
}

// Adds a row for each of some sets, which is left between `least` and `most` times. Each has a row
// of flags.
EXPORT void add_set_rows(CutPool* pool, i64 count, const u8* sets, i64 least, i64 most,
                         i64 core_size, const int* core) {
    const ColumnSet columns = pool->column_set(core_size, core);
    RowBuilder builder(columns, pool->is_undirected);
    for (i64 i = 0; i < count; i++) {
        Vertices set;
        for (int vertex = 0; vertex < pool->n; vertex++)
            if (sets[i * pool->n + vertex]) set.push_back(vertex);
        builder.add_set(smaller_side(set, pool->n));
        pool->add(builder.finish(least, most));
    }
}

// Adds a row that allows at most so many of some columns.
EXPORT void add_listed_row(CutPool* pool, i64 count, const int* columns, i64 most) {
    Row row;
    for (i64 i = 0; i < count; i++) row.listed.push_back(pool->columns[columns[i]]);
    row.upper = most;
    pool->add(std::move(row));
}

EXPORT void add_budget_row(CutPool* pool, const int* uses, i64 most) {
    Row row;
    row.uses.assign(uses, uses + pool->columns.size());
    row.upper = most;
    pool->add(std::move(row));
}

EXPORT void row_sides(const CutPool* pool, i64 count, const int* rows, i64* lower, i64* upper) {
    for (i64 i = 0; i < count; i++) {
        lower[i] = pool->rows[rows[i]].lower;
        upper[i] = pool->rows[rows[i]].upper;
    }
}

// Works out some rows' entries on some columns, row by row, and returns their number.
EXPORT i64 make_entries(CutPool* pool, i64 count, const int* rows, i64 width, const int* columns,
                        int* starts) {
    const ColumnSet among = pool->column_set(width, columns);
    pool->entry_places.clear();
    pool->entry_values.clear();
    for (i64 i = 0; i < count; i++) {
        starts[i] = pool->entry_places.size();
        pool->for_each_entry(pool->rows[rows[i]], among, [&](int place, int coefficient) {
            pool->entry_places.push_back(place);
            pool->entry_values.push_back(coefficient);
        });
    }
    return pool->entry_places.size();
}

EXPORT void fetch_entries(const CutPool* pool, int* places, double* values) {
    std::copy(pool->entry_places.begin(), pool->entry_places.end(), places);
    std::copy(pool->entry_values.begin(), pool->entry_values.end(), values);
}

EXPORT void retire_cuts(CutPool* pool, i64 count, const int* rows) {
    for (i64 i = 0; i < count; i++) pool->retire(rows[i]);
}

// Writes up to `most` cuts that a solution violates to `cuts`, and returns their number. Unless it
// is null, `mean` is another point to find cuts for. Parity cuts are sought in so many tries, and
// only where the others are few.
EXPORT i64 find_cuts(CutPool* pool, i64 width, const int* columns, const double* values,
                     const double* mean, i64 height, const int* rows, int parity_tries, i64 most,
                     int* cuts) {
    const ColumnSet core = pool->column_set(width, columns);
    const Support support = pool->support_of(core, values);
    Separation separation(*pool, core);
    separation.find_for_rules(support);
    if (mean) separation.find_for_rules(pool->support_of(core, mean));
    std::vector<int> chosen = separation.deepest(support, most, true);
    if (parity_tries && 2 * i64(chosen.size()) < most) {
        separation.find_by_parity(support, {rows, rows + height}, parity_tries);
        for (const int cut : separation.deepest(support, most - chosen.size(), false))
            chosen.push_back(cut);
    }
    std::copy(chosen.begin(), chosen.end(), cuts);
    return chosen.size();
}

// Takes some rows, times their duals, off the reduced costs of the columns that are alive.
EXPORT void charge_rows(CutPool* pool, i64 count, const int* rows, const i64* duals, i64* reduced) {
    for (i64 i = 0; i < count; i++) {
        const i64 dual = duals[i];
        pool->for_each_entry(pool->rows[rows[i]], pool->alive, [&](int place, int coefficient) {
            reduced[place] -= dual * coefficient;
        });
    }
}
