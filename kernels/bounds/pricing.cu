// Prices every arc under the duals of a relaxation, one block a row. docs/method.md has the bound
// that the rows' least prices add up to.
//
// An arc's price is its reduced cost against the assignment, in fixed point, less its head's dual,
// plus the penalty of each set that holds both of its ends. The vertices have `places` in an order
// that makes each set a few intervals: set s has those from `starts[s]` up to `starts[s + 1]`.
#include "common/tour.cuh"

struct PricingArrays {
    i64* penalties;  // by place: first how they change there, then their total

    DEVICE PricingArrays(Arena& arena, int n) : penalties(arena.take<i64>(n + 1)) {}
};

// Reduced costs are cut at `ceiling`, and shifted by `bits`. Unless it is null, `band` gets the
// whole rows from `first_row` on.
KERNEL price_rows(Launch launch, int n, const void* costs, int wide, const i64* tail_prices,
                  const i64* head_prices, i64 ceiling, int bits, const i64* head_duals,
                  const Vertex* places, int sets, const int* starts, const Vertex* intervals,
                  const i64* penalties, i64* least, Vertex* best_heads, int first_row, i64* band) {
    Block block(launch);
    const PricingArrays arrays(block.arena, n);
    const int tail = block.job;
    const int place = places[tail];
    for (int i : block.each(n + 1)) arrays.penalties[i] = 0;
    block.sync();
    for (int set : block.each(sets)) {
        bool holds_tail = false;
        for (int i = starts[set]; i < starts[set + 1]; i++)
            holds_tail |= (intervals[2 * i] <= place) & (place < intervals[2 * i + 1]);
        for (int i = starts[set]; holds_tail && i < starts[set + 1]; i++) {
            add_in_block(arrays.penalties + intervals[2 * i], penalties[set]);
            add_in_block(arrays.penalties + intervals[2 * i + 1], -penalties[set]);
        }
    }
    block.sync();
    block.scan(
        n, [&](int i) { return arrays.penalties[i]; },
        [&](int i, i64 before, i64 change) { arrays.penalties[i] = before + change; });

    Choice best;
    const int up = greater(bits, 0);
    const int down = greater(-bits, 0);
    const i64 tail_price = tail_prices[tail];
    Costs{costs, n, wide != 0}.with_row(tail, [&](auto row) {
        for (int head : block.each(n)) {
            const i64 reduced = lesser(row(head) - tail_price - head_prices[head], ceiling);
            const i64 fixed = (reduced << up >> down) - head_duals[head];
            const i64 price = head == tail ? 1LL << 62 : fixed + arrays.penalties[places[head]];
            best.offer(price, head);
            if (band) band[i64(tail - first_row) * n + head] = price;
        }
    });
    best = block.least(best);
    if (block.leads()) {
        least[tail] = best.key;
        best_heads[tail] = best.index;
    }
}
DECLARE(price_rows, PricingArrays, 6 * n);
