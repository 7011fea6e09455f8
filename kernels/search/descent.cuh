// Local descent by segment swaps, and kicks to go on from a local optimum. One warp has a tour.
//
// A move turns  a→b … c→d … e→f  into  a→d … e→b … c→f. No arc is reversed, so three arcs out
// and three in give the exact gain. A group of lanes takes a candidate d, and each lane an f.
// Two-way, a stretch may also be turned round.
#pragma once
#include "problem/candidates.cuh"

class Descent {
  public:
    DEVICE Descent(Arena& arena, int n) : n(n) {
        arena.take<Walk>(1);
        arrays = arena.take<Vertex>(ARRAYS * n);
    }

    // Collective. Every vertex is awake: it may have a move.
    DEVICE void load(const Vertex* stored) {
        for (int i : warp.each(n)) {
            tour()[i] = waking()[i] = stored[i];
            position()[stored[i]] = i, is_awake()[i] = true;
        }
        first_waking = 0, awake = n;
        warp.sync();
    }

    // Collective.
    DEVICE void store(Vertex* stored) const {
        for (int i : warp.each(n)) stored[i] = tour()[i];
        warp.sync();
    }

    DEVICE bool is_settled() const { return !awake; }

    // Collective. `most_moves` may be -1, for no limit.
    template <bool TWO_WAY> DEVICE void improve(const Lengths<TWO_WAY>& length, int most_moves) {
        while (awake && most_moves) {
            const int a = waking()[first_waking];
            first_waking = after(first_waking, n), awake--;
            alone(warp, [&] { is_awake()[a] = false; });
            if (TWO_WAY && try_turn(length, a)) {
                most_moves--;
                continue;
            }
            const Choice move = best_swap(length, a);
            if (!move.found()) continue;
            alone(warp, [&] { walk().added += move.key; });
            swap(after(position()[a], n), position()[move.index >> 16],
                 position()[move.index & 0xffff]);
            most_moves--;
        }
    }

    // Collective. The walk goes on from a result that is dearer by less than a random share of
    // `heat`. Each new best goes to `stored`.
    DEVICE void plan_walk(int kicks, i64 heat, u32 salt, Vertex* stored) const {
        alone(warp, [&] { walk() = {heat, 0, 0, stored, kicks, salt}; });
    }

    // Collective. Stores the tour. If it is settled, kicks it and descends again, as planned.
    template <bool TWO_WAY> DEVICE void wander(const Lengths<TWO_WAY>& length) {
        store(walk().stored);
        if (!is_settled() || !walk().kicks) return;
        copy(arrays, accepted());
        while (walk().kicks > 0) {
            alone(warp,
                  [&] { walk().salt = scramble(walk().salt, walk().kicks--), walk().added = 0; });
            kick(length, walk().salt);
            improve(length, -1);
            const i64 added = walk().added;
            if (added > i64(multiply_high(walk().heat, u64(scramble(1, walk().salt)) << 32))) {
                copy(accepted(), arrays);
                continue;
            }
            const i64 above_best = walk().above_best + added;
            copy(arrays, accepted());
            alone(warp, [&] { walk().above_best = greater<i64>(above_best, 0); });
            if (above_best <= 0) store(walk().stored);
        }
    }

  private:
    // Kept in memory, just before the arrays, to leave the registers to the descent.
    struct Walk {
        i64 heat, added, above_best;
        Vertex* stored;
        int kicks;
        u32 salt;
    };

    // Later candidates seldom repay the pairs that they add.
    static constexpr int WIDTH = 8;
    // Descent undoes a smaller kick too often.
    static constexpr int SWAPS_PER_KICK = 5;
    static constexpr int ARRAYS = 7;

    Warp warp;
    Vertex* arrays;
    int n, first_waking = 0, awake = 0;

    DEVICE Walk& walk() const { return *reinterpret_cast<Walk*>(arrays - 32); }
    DEVICE Vertex* array(int index) const { return opaque(arrays) + index * n; }
    DEVICE Vertex* tour() const { return array(0); }
    DEVICE Vertex* position() const { return array(1); }
    DEVICE Vertex* accepted() const { return array(2); }  // a tour and its positions
    DEVICE Vertex* moving() const { return array(4); }
    DEVICE Vertex* waking() const { return array(5); }  // a ring of those that are awake
    DEVICE Vertex* is_awake() const { return array(6); }

    DEVICE void copy(const Vertex* from, Vertex* to) const {
        warp.sync();
        for (int i : warp.each(2 * n)) to[i] = from[i];
        warp.sync();
    }

    // Collective. Makes the best move that joins `a` to a candidate by turning a stretch round. A
    // lane takes a candidate, and one of a's two arcs.
    template <bool TWO_WAY> DEVICE bool try_turn(const Lengths<TWO_WAY>& length, int a) {
        const auto beside = [&](int vertex, bool onward) {
            return tour()[onward ? after(position()[vertex], n) : before(position()[vertex], n)];
        };
        const i64 arcs[2] = {length(a, beside(a, false)), length(a, beside(a, true))};
        Choice best;
        for (int i : warp.each(2 * lesser(+WIDTH, n - 1))) {
            const i64 after_one = (i % 2 ? arcs[1] : arcs[0]) - length.near.length(a, i / 2);
            if (after_one <= 0) continue;
            const int d = length.near.head(a, i / 2), b = beside(a, i % 2), e = beside(d, i % 2);
            const i64 gain = e == a ? 0 : after_one + length(d, e) - length(b, e);
            if (gain > 0) best.offer(-gain, i % 2 ? b << 16 | e : a << 16 | d);
        }
        if (best = warp.least(best); !best.found()) return false;
        alone(warp, [&] { walk().added += best.key; });
        int from = position()[best.index >> 16], stop = position()[best.index & 0xffff];
        for (int i = 0; i < 4; i = opaque(i + 1)) wake(i < 2 ? from : stop, i % 2);
        if (2 * wrap(stop + n - from, n) > n) exchange(from, stop);
        const int count = wrap(stop + n - from, n);
        for (int i : warp.each(count / 2)) {
            const int one = wrap(from + i, n), other = wrap(from + count - 1 - i, n);
            exchange(tour()[one], tour()[other]);
            position()[tour()[one]] = one, position()[tour()[other]] = other;
        }
        warp.sync();
        return true;
    }

    // Collective. The vertex at a position, or the one before it.
    DEVICE void wake(int at, bool own) {
        const int vertex = tour()[own ? at : before(at, n)];
        const bool asleep = !is_awake()[vertex];
        alone(warp, [&] {
            if (asleep) is_awake()[vertex] = true, waking()[wrap(first_waking + awake, n)] = vertex;
        });
        awake += asleep;
    }

    // Collective. The best move that gives `a` a new successor: minus its gain, and d and f.
    template <bool TWO_WAY> DEVICE Choice best_swap(const Lengths<TWO_WAY>& length, int a) const {
        const Candidates& near = length.near;
        const int width = lesser(+WIDTH, n - 1), at_b = after(position()[a], n), b = tour()[at_b];
        const i64 freed = length(a, b);
        Choice best;
        if (freed <= near.length(a, 0)) return best;
        for (int firsts = 0; firsts < width; firsts += Warp::GROUPS) {
            const int first = lesser(firsts + warp.group(), width - 1);
            const i64 after_one = freed - near.length(a, first);
            if (!warp.any(after_one > 0)) break;
            const int d = near.head(a, first), c = tour()[before(position()[d], n)];
            const int steps_to_d = wrap(position()[d] + n - at_b, n);
            const i64 opened = after_one > 0 ? after_one + length(c, d) : -NEVER / 2;
            for (int seconds = 0; seconds < width; seconds += Warp::GROUP) {
                const int second = lesser(seconds + warp.in_group(), width - 1);
                const i64 after_two = opened - near.length(c, second);
                if (!warp.any(after_two > 0)) break;
                const int f = near.head(c, second);
                if ((after_two <= 0) | (wrap(position()[f] + n - at_b, n) <= steps_to_d)) continue;
                const int e = tour()[before(position()[f], n)];
                const i64 gain = after_two + length(e, f) - length(e, b);
                if (gain > 0) best.offer(-gain, d << 16 | f);
            }
        }
        return warp.least(best);
    }

    // Collective. A few swaps near each other, along random candidates where those fit.
    template <bool TWO_WAY> DEVICE void kick(const Lengths<TWO_WAY>& length, u32 salt) {
        for (int swaps = 0; swaps < SWAPS_PER_KICK; swaps = opaque(swaps + 1)) {
            const auto below = [&](int bound) {
                return int(u64(salt = scramble(salt, 1)) * bound >> 32);
            };
            const int at_a =
                swaps ? position()[waking()[wrap(first_waking + below(awake), n)]] : below(n);
            const int a = tour()[at_a], at_b = after(at_a, n), width = lesser(+WIDTH, n - 1);
            const auto steps_to = [&](int vertex) {
                return wrap(position()[vertex] + n - at_b, n);
            };
            int to_d = steps_to(length.near.head(a, below(width)));
            if (!to_d || to_d == n - 1) to_d = 1 + below(n - 2);
            const int at_d = wrap(at_b + to_d, n), c = tour()[before(at_d, n)];
            int to_f = steps_to(length.near.head(c, below(width)));
            if (to_f <= to_d) to_f = to_d + 1 + below(n - 1 - to_d);
            const int at_f = wrap(at_b + to_f, n), e = tour()[before(at_f, n)];
            const int b = tour()[at_b], d = tour()[at_d], f = tour()[at_f];
            const i64 added = length(a, d) - length(a, b) + length(c, f) - length(c, d) +
                              length(e, b) - length(e, f);
            alone(warp, [&] { walk().added += added; });
            swap(at_b, at_d, at_f);
        }
    }

    // Collective. Makes the move, and wakes the six vertices whose arcs it changes.
    DEVICE void swap(int at_b, int at_d, int at_f) {
        for (int i = 0; i < 6; i = opaque(i + 1)) wake(i < 2 ? at_b : i < 4 ? at_d : at_f, i % 2);
        // Swapping any two of the three segments gives the same cycle, so leave the longest alone.
        const int from_b = wrap(at_d + n - at_b, n), from_d = wrap(at_f + n - at_d, n);
        const int from_f = n - from_b - from_d;
        int start = at_f, left = from_f, right = from_b;
        if (from_f >= from_b && from_f >= from_d) start = at_b, left = from_b, right = from_d;
        else if (from_b >= from_d) start = at_d, left = from_d, right = from_f;

        move_out(wrap(start + left, n), right, moving());
        move_out(start, left, moving() + right);
        warp.sync();
        for (int i : warp.each(left + right)) {
            const int at = wrap(start + i, n), vertex = moving()[i];
            tour()[at] = vertex, position()[vertex] = at;
        }
        warp.sync();
    }

    DEVICE void move_out(int start, int count, Vertex* target) const {
        const int unwrapped = lesser(count, n - start);
        for (int i : warp.each(unwrapped)) target[i] = tour()[start + i];
        for (int i : warp.each(count - unwrapped)) target[unwrapped + i] = tour()[i];
    }
};

// In thirds of a typical step. A short walk should stray further than a long one.
DEVICE i64 heat_of(i64 step, int thirds) { return lesser(step, 1LL << 52) * thirds / 3; }

// Collective. Descends, and then wanders. Returns whether the tour is a local optimum.
template <bool TWO_WAY>
DEVICE bool polish(Arena arena, const Lengths<TWO_WAY>& length, int most_moves, int kicks, i64 heat,
                   u32 salt, Vertex* tour) {
    Descent descent(arena, length.cost.n);
    descent.plan_walk(kicks, heat, salt, tour);
    descent.load(tour);
    descent.improve(length, most_moves);
    descent.wander(length);
    return descent.is_settled();
}

// Collective. Returns a tour's cost. Two-way, it first turns the tour round if that is cheaper.
DEVICE i64 settle_direction(Costs cost, bool two_way, Vertex* tour) {
    const Warp warp;
    const int n = cost.n;
    const i64 forward = tour_cost(warp, cost, tour);
    if (!two_way) return forward;
    const i64 backward = reversed_cost(warp, cost, tour);
    warp.sync();
    for (int i : warp.each(backward < forward ? n / 2 : 0)) exchange(tour[i], tour[n - 1 - i]);
    warp.sync();
    return lesser(forward, backward);
}
