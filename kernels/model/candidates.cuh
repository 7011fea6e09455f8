// This file lists each vertex's likeliest successors, in rising order of length (see Lengths
// below). Prices cancel in a whole move, but they decide which half-made moves look worth
// finishing.
#pragma once
#include "common/random.cuh"
#include "model/points.cuh"

constexpr int MOST_CANDIDATES = 24;

DEVICE int candidates_among(int n) { return lesser(MOST_CANDIDATES, n - 1); }

// Every row has MOST_CANDIDATES places, of which a small matrix fills only the first.
struct Candidates {
    const Vertex* heads;
    const i64* lengths;
    const i64* prices;

    DEVICE Candidates nth(int matrix, int n) const {
        const int first = matrix * n;
        return {heads + first * MOST_CANDIDATES, lengths + first * MOST_CANDIDATES, prices + first};
    }

    DEVICE int head(int tail, int rank) const { return heads[tail * MOST_CANDIDATES + rank]; }
    DEVICE i64 length(int tail, int rank) const { return lengths[tail * MOST_CANDIDATES + rank]; }
};

// Finds one tail's candidates in a single pass: heads that beat the worst one kept are listed, and
// a full list is cut back.
struct Shortlist {
    static constexpr int TILE = 32;
    static constexpr int FULL = 48;

    i64 keys[FULL + TILE];
    Vertex heads[FULL + TILE + 1];
    i64 spare_keys[MOST_CANDIDATES];  // for a caller with nowhere else to put them
    Vertex spare_heads[MOST_CANDIDATES];

    // Collective. Of equal heads, those from `start` on come first: lest all tails share the same
    // few, it should differ between them. Only keys below `to_beat` are listed, and one must be;
    // places left over repeat the best head, with that key.
    template <class Key>
    DEVICE void find(const Warp& warp, int n, int start, Key key, i64 to_beat, Vertex* best_heads,
                     i64* best_keys) {
        const int width = candidates_among(n);
        int size = 0;
        for (int seen = 0; seen < n;) {
            const int first = wrap(start + seen, n);
            const int count = lesser(lesser(+TILE, n - first), n - seen);
            seen += count;
            i64 least = NEVER;
            for (int i : warp.each(count)) least = lesser(least, key(first + i));
            if (!warp.any(least < to_beat)) continue;
            size = collect(warp, heads, size, first, first + count,
                           [&](int head) { return key(head) < to_beat; });
            if (size < FULL || seen == n) continue;
            keep_best(warp, size, width, key, best_heads, best_keys);
            for (int rank : warp.each(width)) heads[rank] = best_heads[rank];
            size = width;
            to_beat = best_keys[width - 1];
        }
        keep_best(warp, size, width, key, best_heads, best_keys);
        for (int i : warp.each(width - size)) {
            best_heads[size + i] = best_heads[0];
            best_keys[size + i] = to_beat;
        }
        warp.sync();
    }

    // Collective. Sorts the list's best `width` by counting what comes before each.
    template <class Key>
    DEVICE void keep_best(const Warp& warp, int size, int width, Key key, Vertex* best_heads,
                          i64* best_keys) {
        constexpr int STEP = 8;  // whole vectors
        const int padded = (size + STEP - 1) / STEP * STEP;
        warp.sync();
        for (int i : warp.each(padded)) keys[i] = i < size ? key(heads[i]) : NEVER;
        warp.sync();
        for (int i : warp.each(size)) {
            const i64 item_key = keys[i];
            i64 rank = 0;
            for (i64 other = 0; other < padded; other++) {
                const i64 limit = other < i ? item_key + 1 : item_key;  // ties go to the earlier
                rank += keys[other] < limit ? 1 : 0;
            }
            if (rank < width) {
                best_heads[rank] = heads[i];
                best_keys[rank] = item_key;
            }
        }
        warp.sync();
    }
};

// This is what the search measures. One-way, every segment keeps its direction, and an arc's length
// is its priced cost. Two-way, any may turn round. It is then the cost there and back, or where
// those are known to be equal, the cost less the prices of both ends.
template <bool TWO_WAY, class Cost = Costs> struct Lengths {
    // A tour then costs another amount in reverse.
    static constexpr bool HAS_SKEW = TWO_WAY && Cost::IS_MATRIX;

    Cost cost;
    Candidates near;

    DEVICE i64 operator()(int tail, int head) const { return given(cost(tail, head), tail, head); }

    DEVICE i64 given(i64 arc_cost, int tail, int head) const {
        if (HAS_SKEW) return arc_cost + cost(head, tail);
        return arc_cost - near.prices[head] - (TWO_WAY ? near.prices[tail] : 0);
    }
};

// Calls `use` with the Lengths of one of a launch's regions of points.
template <class Use>
DEVICE void with_point_lengths(const Site* sites, int n, const Ruler* rulers, bool two_way,
                               Candidates near, int region, Use use) {
    if (two_way)
        use(Lengths<true, PointCosts<true>>{{sites + region * n, n, rulers[region]}, near});
    else use(Lengths<false, PointCosts<false>>{{sites + 2 * region * n, n, rulers[region]}, near});
}

// Does the same for any of a launch's problems. Where there are rulers, the cells are sites.
template <class Use>
DEVICE void with_lengths(Costs all, const Ruler* rulers, bool two_way, Candidates near, int problem,
                         Use use) {
    const Site* sites = static_cast<const Site*>(all.cells);
    if (rulers) with_point_lengths(sites, all.n, rulers, two_way, near, problem, use);
    else if (two_way) use(Lengths<true>{all.nth(problem), near});
    else use(Lengths<false>{all.nth(problem), near});
}

// Collective. Each salt breaks ties in another way.
template <bool TWO_WAY, class Cost>
DEVICE void list_candidates(Shortlist& list, const Lengths<TWO_WAY, Cost>& length, u32 salt,
                            int tail, i64 limit, Vertex* heads, i64* lengths) {
    const int n = length.cost.n;
    const u32 scrambled = scramble(tail, salt) >> 8;
    // Points are numbered along a tour, and a scan that starts just before the tail soon knows what
    // a candidate has to beat.
    const int start = Cost::IS_MATRIX ? scrambled % n : (tail + n - (16 + scrambled % 16) % n) % n;
    const int at = tail * MOST_CANDIDATES;
    length.cost.with_row(tail, [&](auto row) {
        const auto key = [&](int head) { return length.given(row(head), tail, head); };
        list.find(Warp(), n, start, key, limit, heads + at, lengths + at);
    });
}

// Collective. Returns the typical price of settling for a vertex's fifth-best arc: the scale on
// which the search's noise and slack are set. It is a median over evenly spaced vertices.
DEVICE i64 typical_step(Shortlist& list, Candidates near, int n) {
    const Warp warp;
    const int count = lesser(n, 2 * MOST_CANDIDATES - 1);
    const int fifth = lesser(4, n - 2);
    for (int i : warp.each(count)) list.heads[i] = i * n / count;
    const auto step = [&](int tail) {
        // A best arc that is far ahead of the rest is one that a rule fixes, and says nothing.
        const i64 last = near.length(tail, fifth);
        const i64 second = near.length(tail, lesser(1, fifth));
        const bool is_fixed =
            (second - near.length(tail, 0)) / 64 > last - second + 1 && last > second;
        return last - (is_fixed ? second : near.length(tail, 0));
    };
    list.keep_best(warp, count, MOST_CANDIDATES, step, list.spare_heads, list.spare_keys);
    return list.spare_keys[count / 2] + 1;
}
