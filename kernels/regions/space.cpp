// This file holds what Python asks of any space, and the one that is a matrix.
#include "regions/space.cuh"

#include "common/tour.cuh"
#include "cpu/export.h"

namespace {

class Dense : public Space {
  public:
    Dense(Costs cost, int dropped_bits) : Space(cost.n), cost(cost), dropped_bits(dropped_bits) {}

    i64 length(int tail, int head) override { return cost(tail, head) >> dropped_bits; }

    void among(int rows, const int* tails, int columns, const int* wanted, int, u32 base,
               u32* cells) override {
        for (int row = 0; row < rows; row++)
            for (int i = 0; i < columns; i++)
                *cells++ = base + lesser(length(tails[row], wanted[i]), FAR);
    }

    void aim(std::vector<int> given, const i64* given_prices) override {
        prices.assign(n, -NEVER / 2);
        for (const int head : given) prices[head] = given_prices ? given_prices[head] : 0;
    }

    void find(Nearest& nearest) override {
        constexpr int TILE = 64;
        cost.with_row(nearest.tail, [&](auto row) {
            const auto priced = [&](int head) {
                return (lesser(row(head) >> dropped_bits, FAR) << FINE_BITS) - prices[head];
            };
            // The scan starts at the tail, lest all that tie choose the same few heads.
            for (int seen = 0, count; seen < n; seen += count) {
                const int first = wrap(nearest.tail + seen, n);
                count = lesser(lesser(+TILE, n - first), n - seen);
                i64 least = NEVER;
                for (int i = first; i < first + count; i++) least = lesser(least, priced(i));
                for (int i = first; least < nearest.to_beat() && i < first + count; i++)
                    if (priced(i) < NEVER / 4) nearest.offer(priced(i), i);
            }
        });
    }

  private:
    const Costs cost;
    const int dropped_bits;
    std::vector<i64> prices;
};

}  // namespace

OPAQUE(Space);

// The matrix must outlast the space.
EXPORT Space* new_dense(const void* costs, i64 n, int wide, int dropped_bits) {
    return new Dense({costs, int(n), wide != 0}, dropped_bits);
}

EXPORT void lengths_of(Space* space, i64 count, const int* tails, const int* heads, i64* lengths) {
    for (i64 i = 0; i < count; i++) lengths[i] = space->length(tails[i], heads[i]);
}

EXPORT void lengths_among(Space* space, i64 rows, const int* tails, i64 columns, const int* heads,
                          i64 reach, u32 base, u32* cells) {
    space->among(rows, tails, columns, heads, reach, base, cells);
}

EXPORT void aim_at(Space* space, i64 count, const int* heads) {
    space->aim({heads, heads + count}, nullptr);
}

// Writes a row of `wanted` heads for each tail. Places left over have the tail for their head.
EXPORT void nearest_heads(Space* space, i64 count, const int* tails, int wanted, int* heads,
                          i64* lengths) {
    std::vector<Near> found(wanted);
    for (i64 i = 0; i < count; i++) {
        Nearest nearest = {tails[i], wanted, found.data()};
        space->find(nearest);
        for (int rank = 0; rank < wanted; rank++) {
            *heads++ = rank < nearest.size ? found[rank].head : tails[i];
            *lengths++ = rank < nearest.size ? found[rank].priced >> FINE_BITS : FAR;
        }
    }
}
