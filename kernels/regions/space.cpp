// This file holds what Python asks of any space, and the one that is a matrix.
#include "regions/space.cuh"

#include "common/tour.cuh"
#include "cpu/export.h"

namespace {

class Dense : public Space {
  public:
    Dense(Costs cost, int dropped_bits) : Space(cost.n), cost(cost), dropped_bits(dropped_bits) {}

    i64 length(int tail, int head) override {
        return lesser(cost(tail, head) >> dropped_bits, FAR);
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

EXPORT void set_threads(Space* space, int threads) { space->threads = threads; }

EXPORT void lengths_of(Space* space, i64 count, const int* tails, const int* heads, i64* lengths) {
    for (i64 i = 0; i < count; i++) lengths[i] = space->length(tails[i], heads[i]);
}

EXPORT void lengths_from(Space* space, int tail, i64 count, const int* heads, i64* lengths) {
    space->row(tail, count, heads, lengths);
}

EXPORT void aim_at(Space* space, i64 count, const int* heads) {
    space->aim({heads, heads + count}, nullptr);
}

// Writes a row of `wanted` heads for each tail. Places left over have the tail for their head.
EXPORT void nearest_heads(Space* space, i64 count, const int* tails, int wanted, int* heads,
                          i64* lengths) {
    space->in_parallel(count, 64, [&](i64 first, i64 stop) {
        std::vector<Near> found(wanted);
        for (i64 i = first; i < stop; i++) {
            Nearest nearest = {tails[i], wanted, found.data()};
            space->find(nearest);
            for (int rank = 0; rank < wanted; rank++) {
                const bool is_found = rank < nearest.size;
                heads[i * wanted + rank] = is_found ? found[rank].head : tails[i];
                lengths[i * wanted + rank] = is_found ? found[rank].priced >> FINE_BITS : FAR;
            }
        }
    });
}
