// This file holds what the kernels share about matrices and tours. A tour lists its n vertices in
// order.
#pragma once
#include "common/block.cuh"

// A loop is too dear to choose, with room left for prices.
[[maybe_unused]] constexpr i64 DIAGONAL = (1LL << 60) - 1;
// No tour costs more, which leaves room for prices and differences.
[[maybe_unused]] constexpr i64 TOUR_LIMIT = 1LL << 58;

// Cells have 32 bits where all costs fit 31, and otherwise 64. A narrow diagonal is all ones.
struct Costs {
    static constexpr bool IS_MATRIX = true;
    static constexpr bool IS_REGION = false;  // of a large tour, which EAX breeds in another way

    const void* cells;
    int n;
    bool wide;

    // Several matrices of one size may lie one after another.
    DEVICE Costs nth(int matrix) const {
        return {static_cast<const u8*>(cells) + (u64(matrix) * n * n << (wide ? 3 : 2)), n, wide};
    }

    // On a narrow diagonal, it is not dear.
    DEVICE i64 operator()(int from, int to) const {
        const u32 cell = from * n + to;
        return wide ? static_cast<const i64*>(cells)[cell] : static_cast<const u32*>(cells)[cell];
    }

    // Calls use(row), where row(head) is a cost. Each width gets a loop of its own, which can
    // then be a vector loop.
    template <class Use> DEVICE auto with_row(int from, Use use) const {
        const i64* long_row = static_cast<const i64*>(cells) + (wide ? from * n : 0);
        const int* short_row = static_cast<const int*>(cells) + from * n;
        if (wide) return use([=](int head) { return long_row[head]; });
        return use([=](int head) { return i64(short_row[head]) & DIAGONAL; });
    }
};

// Brings a position in [0, 2n) back to [0, n).
DEVICE int wrap(int position, int n) { return position < n ? position : position - n; }
DEVICE int after(int position, int n) { return wrap(position + 1, n); }
DEVICE int before(int position, int n) { return position ? position - 1 : n - 1; }

// Collective, for a Block or a Warp.
template <class Team, class Cost>
DEVICE i64 tour_cost(Team& team, const Cost& cost, const Vertex* tour) {
    i64 total = team.leads() ? cost(tour[cost.n - 1], tour[0]) : 0;
    for (int i : team.each(cost.n - 1)) total += cost(tour[i], tour[i + 1]);
    return team.sum(total);
}

template <class Cost>
DEVICE i64 reversed_cost(const Warp& warp, const Cost& cost, const Vertex* tour) {
    i64 total = 0;
    for (int i : warp.each(cost.n)) total += cost(tour[after(i, cost.n)], tour[i]);
    return warp.sum(total);
}

// Collective. Lists the vertices from `first` on, by their successors.
DEVICE void follow_successors(const Warp& warp, const Vertex* successors, int n, int first,
                              Vertex* tour) {
    warp.sync();
    for (int i = 0, vertex = first; i < n; i++, vertex = successors[vertex]) {
        if (warp.leads()) tour[i] = vertex;
    }
    warp.sync();
}
