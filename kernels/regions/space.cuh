// This file holds costs in units, worked out as they are asked for: between points, through a
// network, or from a matrix. The regions' engine and its bound know nothing else of them.
#pragma once
#include <vector>

#include "common/block.cuh"

// Prices are finer than units by so many bits.
constexpr int FINE_BITS = 8;
// A region's matrix holds no longer arc, which leaves room for a surcharge.
constexpr i64 FAR = (1LL << 30) - 1;

struct Near {
    i64 priced;  // the length in fine units, less the head's price
    int head;
};

// Sets of stops that only ever merge.
struct Groups {
    virtual int outermost(int stop) = 0;
};

// These are the heads that are nearest to one tail, in rising order.
struct Nearest {
    int tail, wanted;
    Near* found;
    Groups* groups = nullptr;  // if any, the tail's own is left out
    // A search may give up after so many steps, with a bound that has the tail for its head.
    i64 patience = NEVER;
    int size = 0;

    i64 to_beat() const { return size < wanted ? NEVER : found[size - 1].priced; }
    bool is_barred(int head) const {
        return groups ? groups->outermost(head) == groups->outermost(tail) : head == tail;
    }

    void offer(i64 priced, int head) {
        if (priced >= to_beat() || is_barred(head)) return;
        int place = size < wanted ? size++ : size - 1;
        for (; place > 0 && priced < found[place - 1].priced; place--)
            found[place] = found[place - 1];
        found[place] = {priced, head};
    }
};

// One space serves one thread.
class Space {
  public:
    const int n;

    explicit Space(int n) : n(n) {}
    virtual ~Space() = default;

    virtual i64 length(int tail, int head) = 0;

    // Writes a row for each tail, of lengths plus `base`. Past a tail's `reach` nearest, any may be
    // FAR.
    virtual void among(int rows, const int* tails, int columns, const int* heads, int reach,
                       u32 base, u32* cells) = 0;

    // Chooses the heads for `find`. Prices are by stop; they may be null, or must outlast the aim.
    virtual void aim(std::vector<int> heads, const i64* prices) = 0;
    virtual void find(Nearest& nearest) = 0;
};
