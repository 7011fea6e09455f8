// This file holds Karp's patching (1979): joins an assignment's smallest subtour to another by the
// cheapest 2-arc exchange, again and again. One warp does it, with a lane for each head.
#pragma once
#include "bounds/assignment.cuh"

class Patching {
  public:
    DEVICE Patching(Arena& arena, int n)
        : present(arena.take<i64>(n)),
          sizes(arena.take<i64>(n)),
          predecessors(arena.take<Vertex>(n)),
          labels(arena.take<Vertex>(n)),
          scratch(arena.take<u32>(2 * n)),
          cheap(arena.take<Vertex>(n + 1)) {}

    // Collective, in a block of one warp. Stops after about `scans` rows, and returns whether one
    // tour is left.
    DEVICE bool join(Block& block, Costs cost, const i64* prices, Vertex* successors,
                     i64 scans) const {
        const Warp warp;
        const int n = cost.n;
        block.label_cycles(successors, labels, scratch, n);
        for (int tail : warp.each(n)) {
            predecessors[successors[tail]] = tail;
            present[successors[tail]] = cost(tail, successors[tail]);
            sizes[tail] = 0;
        }
        warp.sync();
        for (int vertex : warp.each(n)) add_in_block(sizes + labels[vertex], 1LL);
        warp.sync();
        while (true) {
            // A size of 0 wraps round to the largest.
            const Choice smallest =
                warp.least_of(n, [&](int label) { return u32(sizes[label] - 1); });
            const int label = smallest.index;
            const int size = smallest.key + 1;
            if (size == n || scans <= 0) return size == n;
            scans -= size;
            const u32 connector = cheapest_connector(warp, cost, prices, successors, label);
            const int inner = connector >> 16;
            const int head = connector & 0xffff;
            const int joined = labels[head];
            const int outer = predecessors[head];
            const int next = successors[inner];
            alone(warp, [&] {
                successors[inner] = head;
                predecessors[head] = inner;
                successors[outer] = next;
                predecessors[next] = outer;
                present[head] = cost(inner, head);
                present[next] = cost(outer, next);
                sizes[joined] += size;
                sizes[label] = 0;
            });
            for (int vertex : warp.each(n))
                labels[vertex] = labels[vertex] == label ? joined : labels[vertex];
            warp.sync();
        }
    }

  private:
    static constexpr int TILE = 64;

    i64* present;  // by head: the cost of the arc into it
    i64* sizes;    // by label
    Vertex *predecessors, *labels;
    u32* scratch;
    Vertex* cheap;

    // Collective. Returns the new arc out of the subtour, as tail << 16 | head. The other half of
    // an exchange seldom gains and is a cache miss to price, so exchanges are rated as in
    // merge.cuh.
    DEVICE u32 cheapest_connector(const Warp& warp, Costs cost, const i64* prices,
                                  const Vertex* successors, int label) const {
        Choice best;
        int tail = label;
        do {
            const int next = successors[tail];
            const i64 freed = present[next] - prices[next];
            cost.with_row(tail, [&](auto row) {
                const auto opened = [&](int head) { return row(head) - prices[head] - freed; };
                for (int first = 0; first < cost.n; first += TILE) {
                    const int count = lesser(+TILE, cost.n - first);
                    i64 least = NEVER;
                    for (int i : warp.each(count)) least = lesser(least, opened(first + i));
                    if (!warp.any(least < best.key)) continue;
                    const int listed = collect(warp, cheap, 0, first, first + count, [&](int head) {
                        return (opened(head) < best.key) & (labels[head] != label);
                    });
                    warp.sync();
                    for (int i : warp.each(listed)) {
                        const int head = cheap[i];
                        const i64 added = row(head) - present[next] - present[head] +
                                          cost(predecessors[head], next);
                        best.offer(greater(added, opened(head)), tail << 16 | head);
                    }
                    best = warp.least(best);
                    warp.sync();
                }
            });
            tail = next;
        } while (tail != label);
        return best.index;
    }
};
