// Turns a sample into a good tour of its own. The sample is the order in which the vertices choose:
// each takes its cheapest head that is still free and closes no subtour, by costs with some noise.
// Local search from there ends sooner and lower than from the sample, and the tours still differ.
#pragma once
#include "model/candidates.cuh"

class Greedy {
  public:
    DEVICE Greedy(Arena& arena, int n)
        : successors(arena.take<Vertex>(n)),
          other_end(arena.take<Vertex>(n)),
          free_heads(arena.take<Vertex>(n + 2)),
          entered(arena.take<u8>(n)) {}

    // Collective. Each vertex chooses among its candidates. This takes linear time.
    template <bool TWO_WAY, class Cost>
    DEVICE void begin(const Lengths<TWO_WAY, Cost>& length, i64 step, const Vertex* tour) const {
        const Warp warp;
        const Candidates near = length.near;
        const int n = length.cost.n;
        const int width = lesser(+WIDTH, n - 1);
        const i64 noise = 2 * lesser(step, MOST_NOISE);
        const u32 salt = scramble(tour[1] << 16 | tour[n - 1], tour[n / 2]);
        for (int vertex : warp.each(n)) {
            successors[vertex] = other_end[vertex] = vertex;
            entered[vertex] = false;
        }
        warp.sync();
        for (int i = 0; i < n; i++) {
            const int tail = tour[i];
            Choice best;
            for (int rank : warp.each(width)) {
                const int head = near.head(tail, rank);
                const i64 shake = multiply_high(noise, u64(scramble(tail * n + head, salt)) << 32);
                best.offer(is_open(tail, head) ? near.length(tail, rank) + shake : NEVER, head);
            }
            if (best = warp.least(best); best.found()) join(warp, tail, best.index);
        }
        const auto is_free = [&](int head) { return !entered[head]; };
        const int left = collect(warp, free_heads, 0, 0, n, is_free);
        alone(warp, [&] { free_heads[n + 1] = left; });
    }

    // Collective. Vertices whose candidates were all taken choose last, among all that is left.
    // If it pauses, it goes on from there when it is called again.
    template <bool TWO_WAY, class Cost, class Pauses>
    DEVICE void finish(const Lengths<TWO_WAY, Cost>& length, Vertex* tour, Pauses pauses) const {
        const Warp warp;
        const int n = length.cost.n;
        Vertex& left = free_heads[n + 1];
        const auto is_stranded = [&](int i) { return successors[tour[i]] == tour[i]; };
        for (int i = 0; left > 1; i++) {
            i = warp.first_of(i, n, is_stranded);
            const int tail = tour[i];
            const int barred = other_end[tail];
            Choice best;
            for (int slot : warp.each(left)) {
                const int head = free_heads[slot];
                if (head != barred) best.offer(length(tail, head), slot);
            }
            const int slot = warp.least(best).index;
            join(warp, tail, free_heads[slot]);
            alone(warp, [&] { free_heads[slot] = free_heads[--left]; });
            if (pauses()) return;
        }
        follow_successors(warp, successors, n, free_heads[0], tour);
    }

  private:
    static constexpr int WIDTH = 8;
    static constexpr i64 MOST_NOISE = 1LL << 52;

    Vertex* successors;  // a vertex itself, until it has one
    Vertex* other_end;   // of the path that starts or stops at a vertex
    Vertex* free_heads;  // with a spare place, and then how many they are
    u8* entered;

    DEVICE bool is_open(int tail, int head) const {
        return !entered[head] & (other_end[tail] != head);
    }

    DEVICE void join(const Warp& warp, int tail, int head) const {
        const int start = other_end[tail];
        const int stop = other_end[head];
        alone(warp, [&] {
            successors[tail] = head;
            entered[head] = true;
            other_end[start] = stop;
            other_end[stop] = start;
        });
    }
};
