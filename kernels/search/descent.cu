// Local descent by segment swaps, one block a tour.
//
// A move turns  a→b … c→d … e→f  into  a→d … e→b … c→f. No arc is reversed, so three arcs out
// and three in give the exact gain. Threads share the search for a move, then the copying.
#include "search/candidates.cuh"
#include "common/tour.cuh"

struct DescentArrays {
    Vertex* tour;
    Vertex* position;
    Vertex* moving;

    DEVICE DescentArrays(Arena& arena, int n)
        : tour(arena.take<Vertex>(n)),
          position(arena.take<Vertex>(n)),
          moving(arena.take<Vertex>(n)) {}
};

// Collective. The best move that gives `a` a new successor: minus its gain, and its two ranks.
DEVICE Choice best_swap(Block& block, const DescentArrays& own, Matrix<i64> cost, Candidates near,
                        int a) {
    const int n = cost.n, at_b = after(own.position[a], n), b = own.tour[at_b];
    const i64 freed = cost(a, b) - near.prices[b];
    Choice best;
    for (int first : block.each(near.width)) {
        const i64 after_one = freed - near.priced(a, first);
        if (after_one <= 0) break;
        const int d = near.head(a, first), c = own.tour[before(own.position[d], n)];
        const int steps_to_d = wrap(own.position[d] + n - at_b, n);
        const i64 opened = after_one + cost(c, d) - near.prices[d];
        for (int second = 0; second < near.width; second++) {
            const i64 after_two = opened - near.priced(c, second);
            if (after_two <= 0) break;
            const int f = near.head(c, second);
            if (wrap(own.position[f] + n - at_b, n) <= steps_to_d) continue;
            const int e = own.tour[before(own.position[f], n)];
            const i64 gain = after_two + cost(e, f) - near.prices[f] - cost(e, b) + near.prices[b];
            if (gain > 0) best.offer(-gain, first * near.width + second);
        }
    }
    return block.least(best);
}

// Collective. Swaps the `left` vertices from `start` on with the `right` vertices after them.
DEVICE void swap_segments(Block& block, const DescentArrays& own, int n, int start, int left,
                          int right) {
    for (int i : block.each(left + right)) {
        own.moving[i < left ? i + right : i - left] = own.tour[wrap(start + i, n)];
    }
    block.sync();
    for (int i : block.each(left + right)) {
        const int at = wrap(start + i, n);
        own.tour[at] = own.moving[i];
        own.position[own.moving[i]] = at;
    }
    block.sync();
}

// Collective. Makes the move, and wakes the six vertices whose arcs it changes.
DEVICE void apply_swap(Block& block, const DescentArrays& own, int n, int a, int d, int f,
                       u8* settled) {
    const int at_b = after(own.position[a], n), at_d = own.position[d], at_f = own.position[f];
    if (block.thread() == 0) {
        settled[a] = settled[own.tour[at_b]] = 0;
        settled[d] = settled[own.tour[before(at_d, n)]] = 0;
        settled[f] = settled[own.tour[before(at_f, n)]] = 0;
    }
    // Swapping any two of the three segments gives the same cycle, so leave the longest alone.
    const int from_b = wrap(at_d + n - at_b, n), from_d = wrap(at_f + n - at_d, n);
    const int from_f = n - from_b - from_d;
    if (from_f >= from_b && from_f >= from_d) swap_segments(block, own, n, at_b, from_b, from_d);
    else if (from_b >= from_d) swap_segments(block, own, n, at_d, from_d, from_f);
    else swap_segments(block, own, n, at_f, from_f, from_b);
}

// Improves each tour in place, and lowers its cost by the gains. `most_moves` keeps a launch
// short: a tour that reaches it is marked unfinished, and `all_settled` (zero at first) lets the
// next launch go on from there.
WARP_KERNEL descend(Launch launch, int n, const i64* costs, int width, const Vertex* near_heads,
                    const i64* near_priced, const i64* prices, int most_moves, Vertex* tours,
                    i64* tour_costs, u8* all_settled, u8* unfinished) {
    Block block(launch);
    const DescentArrays own(block.arena, n);
    const Candidates near = {near_heads, near_priced, prices, width};
    Vertex* stored = tours + block.job * n;
    u8* settled = all_settled + block.job * n;

    for (int i : block.each(n)) {
        own.tour[i] = stored[i];
        own.position[stored[i]] = i;
    }

    i64 gained = 0;
    int moves = 0;
    for (int moves_before = -1; moves != moves_before;) {
        moves_before = moves;
        block.sync();
        for (int a = 0; a < n && moves < most_moves; a++) {
            if (settled[a]) continue;
            const Choice move = best_swap(block, own, {costs, n}, near, a);
            if (!move.found()) {
                if (block.thread() == 0) settled[a] = 1;
                continue;
            }
            const int d = near.head(a, move.index / width);
            const int c = own.tour[before(own.position[d], n)];
            apply_swap(block, own, n, a, d, near.head(c, move.index % width), settled);
            gained -= move.key;
            moves++;
        }
    }

    for (int i : block.each(n)) stored[i] = own.tour[i];
    if (block.thread() == 0) {
        tour_costs[block.job] -= gained;
        unfinished[block.job] = moves == most_moves;
    }
}
DECLARE(descend, DescentArrays, lesser<i64>(n * (n + 2000), 40000000));
