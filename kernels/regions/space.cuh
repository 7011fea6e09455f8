// This file holds costs in units, worked out as they are asked for: between points, through a
// network, or from a matrix. The regions' engine and its bound know nothing else of them.
#pragma once
#include <utility>
#include <vector>

#include "cpu/pool.h"
#include "model/points.cuh"

// Prices are finer than units by so many bits.
constexpr int FINE_BITS = 8;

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

// One thread calls a space, which may share the work among several.
class Space {
  public:
    const int n;
    int threads = 1;

    explicit Space(int n) : n(n) {}
    virtual ~Space() = default;

    virtual i64 length(int tail, int head) = 0;

    virtual void row(int tail, int count, const int* heads, i64* lengths) {
        in_parallel(count, 1 << 14, [&](int first, int stop) {
            for (int i = first; i < stop; i++) lengths[i] = length(tail, heads[i]);
        });
    }

    // Chooses the heads for `find`. Prices are by stop; they may be null, or must outlast the aim.
    virtual void aim(std::vector<int> heads, const i64* prices) = 0;
    virtual void find(Nearest& nearest) = 0;

    // Where any way may pass through other stops, no price need exceed another's by more than the
    // way from it. One that does would draw all arcs nearby, so such a space lowers it.
    virtual void cap_prices(i64*) {}

    // Returns whether several threads may be in `length` and `find` at once.
    virtual bool is_shared() const { return true; }

    // Calls work(first, stop) on each block of the indices below `count`.
    template <class Work> void in_parallel(i64 count, i64 block, Work work) {
        std::atomic<i64> taken{0};
        with_workers(is_shared() && count > block ? threads : 1, [&](int) {
            for (i64 first; (first = taken.fetch_add(block)) < count;)
                work(first, lesser(first + block, count));
        });
    }

  protected:
    void with_workers(int count, const Pool::Work& work) { pool.run(count, work); }

  private:
    Pool pool;
};
