// This file holds local search with Or-opt and the reversal-free 3-opt move, and iterated local
// search with double-bridge kicks (Martin, Otto and Felten, 1991). One warp has a tour.
//
// The 3-opt move turns  a→b … c→d … e→f  into  a→d … e→b … c→f, and is Or-opt where a segment is
// short. No arc is reversed, so three arcs out and three in give the exact gain. A group of lanes
// takes a candidate d, and each lane an f. Two-way, 2-opt joins in, and there are no kicks.
#pragma once
#include "model/candidates.cuh"

class LocalSearch {
  public:
    DEVICE LocalSearch(Arena& arena, int n) : n(n) {
        arena.take<Vertex>(STATE_WIDTH);
        arrays = arena.take<Vertex>(ARRAYS * width());
    }

    // Collective. Takes a tour, to which each new best goes. `most_moves` may be -1, for no limit.
    // A kick is accepted if the result is dearer by less than a random share of the temperature,
    // which is two thirds of a typical step.
    template <bool TWO_WAY, class Cost>
    DEVICE void begin(const Lengths<TWO_WAY, Cost>& length, Vertex* stored, int most_moves,
                      int kicks = 0, i64 step = 0, u32 salt = 0) const {
        for (int i : warp.each(n)) {
            const int head = stored[i];
            const int tail = stored[before(i, n)];
            tour()[i] = waking()[i] = head;
            position()[head] = i;
            is_awake()[i] = true;
            if (!TWO_WAY) {
                previous()[head] = tail;
                entering()[head] = length(tail, head);
            }
        }
        alone(warp, [&] {
            state() = {step - step / 3, 0, 0, stored, n < 4 ? 0 : kicks, salt, 0, n, most_moves};
        });
    }

    // Collective. An address from an earlier launch need not hold in this one.
    DEVICE void resume(Vertex* stored) const {
        alone(warp, [&] { state().stored = stored; });
    }

    // Collective. Goes to a local optimum, and again after each kick. Returns false if it has
    // paused instead, and then goes on from there when it is called again.
    template <bool TWO_WAY, class Cost, class Pauses>
    DEVICE bool run(const Lengths<TWO_WAY, Cost>& length, Pauses pauses) {
        first_waking = state().first_waking;
        awake = state().awake;
        int moves_left = state().moves_left;
        do {
            while (awake && moves_left) {
                if (try_next_vertex(length)) moves_left--;
                if (!pauses()) continue;
                alone(warp, [&] {
                    state().first_waking = first_waking;
                    state().awake = awake;
                    state().moves_left = moves_left;
                });
                return false;
            }
        } while (kick(length));
        return true;
    }

    template <bool TWO_WAY, class Cost> DEVICE void run(const Lengths<TWO_WAY, Cost>& length) {
        run(length, [] { return false; });
    }

  private:
    // The state is kept in memory, just before the arrays, to leave the registers to the search.
    struct State {
        i64 temperature, added, above_best;
        Vertex* stored;
        int kicks;
        u32 salt;
        int first_waking, awake, moves_left;  // while it is paused
        int logged = 0;                       // arcs that have changed since the last kick began
        bool has_kicked = false;
        Vertex cuts[4] = {};  // of the next move: positions, in the tour's order
    };

    // A move's first arc has this many candidates; later ones seldom repay their time. Its second
    // may be any.
    static constexpr int WIDTH = 12;
    // Local search undoes a smaller kick too often.
    static constexpr int BRIDGES_PER_KICK = 5;
    // There are this many tries at finding a candidate that joins a bridge's two parts.
    static constexpr int TRIES = 8;
    // Of the arrays of n vertices, the first so many describe a tour.
    static constexpr int KEPT = 7;
    static constexpr int ARRAYS = 2 * KEPT + 4;
    static constexpr int STATE_WIDTH = (sizeof(State) + 63) / 64 * 32;
    // One logged arc takes as long to copy as so many that lie side by side.
    static constexpr int LOG_WORK = 16;

    Warp warp;
    Vertex* arrays;
    int n;
    int first_waking = 0;
    int awake = 0;

    DEVICE State& state() const { return *reinterpret_cast<State*>(arrays - STATE_WIDTH); }
    DEVICE int width() const { return (n + 3) & ~3; }  // of an array: whole words
    DEVICE Vertex* array(int index) const { return opaque(arrays) + index * opaque(width()); }
    // One-way, these hold the length of the arc into each head, and that arc's tail.
    DEVICE i64* entering() const { return reinterpret_cast<i64*>(array(0)); }
    DEVICE Vertex* previous() const { return array(4); }
    DEVICE Vertex* tour() const { return array(5); }
    DEVICE Vertex* position() const { return array(6); }
    DEVICE Vertex* accepted() const { return array(KEPT); }  // a copy of those four
    DEVICE Vertex* moving() const { return array(2 * KEPT); }
    DEVICE Vertex* waking() const { return array(2 * KEPT + 1); }  // a ring of those that are awake
    DEVICE Vertex* is_awake() const { return array(2 * KEPT + 2); }
    DEVICE Vertex* log() const { return array(2 * KEPT + 3); }  // the heads of the logged arcs

    template <bool TWO_WAY> DEVICE int tail_of(int head) const {
        return TWO_WAY ? tour()[before(position()[head], n)] : previous()[head];
    }

    template <bool TWO_WAY, class Cost>
    DEVICE i64 arc_into(const Lengths<TWO_WAY, Cost>& length, int head) const {
        return TWO_WAY ? length(tail_of<true>(head), head) : entering()[head];
    }

    // Collective. Returns whether it found a move.
    template <bool TWO_WAY, class Cost>
    DEVICE bool try_next_vertex(const Lengths<TWO_WAY, Cost>& length) {
        const int a = waking()[first_waking];
        first_waking = after(first_waking, n);
        awake--;
        alone(warp, [&] { is_awake()[a] = false; });
        if (TWO_WAY && try_two_opt(length, a)) return true;
        if (!find_or_opt(length, a)) return false;
        reorder<3>(length);
        return true;
    }

    // Collective. Keeps the present tour or goes back, and kicks it. False if no kick is left.
    template <bool TWO_WAY, class Cost> DEVICE bool kick(const Lengths<TWO_WAY, Cost>& length) {
        const bool is_first = !state().has_kicked;
        const i64 added = is_first ? 0 : state().added;
        const i64 above_best = state().above_best + added;
        const bool accepts =
            added <= i64(multiply_high(state().temperature, u64(scramble(1, state().salt)) << 32));
        for (int i : warp.each(accepts && above_best <= 0 ? n : 0)) state().stored[i] = tour()[i];
        warp.sync();
        if constexpr (!TWO_WAY) {
            if (awake || !state().kicks) return false;
            copy_changes(accepts ? arrays : accepted(), accepts ? accepted() : arrays, is_first);
            alone(warp, [&] {
                if (accepts) state().above_best = greater<i64>(above_best, 0);
                state().salt = scramble(state().salt, state().kicks--);
                state().added = state().logged = 0;
                state().has_kicked = true;
            });
            for (int i = 0; i < BRIDGES_PER_KICK; i = opaque(i + 1)) double_bridge(length);
        }
        return !TWO_WAY;
    }

    // Collective. A kick changes few arcs, which the log names, but shifts most of the positions.
    DEVICE void copy_changes(const Vertex* from, Vertex* to, bool wholly) const {
        wholly |= state().logged > n / LOG_WORK;
        const int to_previous = previous() - arrays;
        const int skipped = wholly ? 0 : tour() - arrays;
        for (int i : warp.each(wholly ? 0 : state().logged)) {
            const int head = log()[i];
            reinterpret_cast<i64*>(to)[head] = reinterpret_cast<const i64*>(from)[head];
            to[to_previous + head] = from[to_previous + head];
        }
        warp.move(reinterpret_cast<u64*>(to + skipped),
                  reinterpret_cast<const u64*>(from + skipped), (KEPT * width() - skipped) / 4);
    }

    // Collective. Makes the best move that joins `a` to a candidate by turning a stretch round. A
    // lane takes a candidate, and one of a's two arcs.
    template <bool TWO_WAY, class Cost>
    DEVICE bool try_two_opt(const Lengths<TWO_WAY, Cost>& length, int a) {
        const auto beside = [&](int vertex, bool onward) {
            return tour()[onward ? after(position()[vertex], n) : before(position()[vertex], n)];
        };
        const i64 arcs[2] = {length(a, beside(a, false)), length(a, beside(a, true))};
        Choice best;
        for (int i : warp.each(2 * lesser(+WIDTH, n - 1))) {
            const i64 after_one = (i % 2 ? arcs[1] : arcs[0]) - length.near.length(a, i / 2);
            if (after_one <= 0) continue;
            const int d = length.near.head(a, i / 2);
            const int b = beside(a, i % 2);
            const int e = beside(d, i % 2);
            const i64 gain = e == a ? 0 : after_one + length(d, e) - length(b, e);
            if (gain > 0) best.offer(-gain, i % 2 ? b << 16 | e : a << 16 | d);
        }
        if (best = warp.least(best); !best.found()) return false;
        int from = position()[best.index >> 16];
        int stop = position()[best.index & 0xffff];
        for (int i = 0; i < 4; i = opaque(i + 1)) wake(i < 2 ? from : stop, i % 2);
        if (2 * wrap(stop + n - from, n) > n) exchange(from, stop);
        const int count = wrap(stop + n - from, n);
        for (int i : warp.each(count / 2)) {
            const int one = wrap(from + i, n);
            const int other = wrap(from + count - 1 - i, n);
            exchange(tour()[one], tour()[other]);
            position()[tour()[one]] = one;
            position()[tour()[other]] = other;
        }
        warp.sync();
        return true;
    }

    // Collective. Wakes the vertex at a position, or the one before it.
    DEVICE void wake(int at, bool is_at) {
        const int vertex = tour()[is_at ? at : before(at, n)];
        const bool asleep = !is_awake()[vertex];
        // The place past the ring's end is written in any case, which spares a branch.
        alone(warp, [&] {
            if (awake < n) {
                is_awake()[vertex] = true;
                waking()[wrap(first_waking + awake, n)] = vertex;
            }
        });
        awake += asleep ? 1 : 0;
    }

    // Collective. Plans the best move with the first d that has one.
    template <bool TWO_WAY, class Cost>
    DEVICE bool find_or_opt(const Lengths<TWO_WAY, Cost>& length, int a) const {
        const Candidates& near = length.near;
        const int listed = lesser(+WIDTH, n - 1);
        const int at_b = after(position()[a], n);
        const int b = tour()[at_b];
        const i64 freed = arc_into(length, b);
        // This wraps at 2^16 and not at n, which keeps the order.
        const auto steps_to = [&](int vertex) { return u16(position()[vertex] - at_b); };
        for (int firsts = 0; firsts < listed; firsts += Warp::GROUPS) {
            const int first = lesser(firsts + warp.group(), listed - 1);
            const i64 after_one = freed - near.length(a, first);
            if (!warp.any(after_one > 0)) break;
            const int d = near.head(a, first);
            const int c = tail_of<TWO_WAY>(d);
            const int steps_to_d = steps_to(d);
            const i64 opened = after_one > 0 ? after_one + arc_into(length, d) : -NEVER / 2;
            i64 best = 0;
            int best_second = 0;
            for (int seconds = 0; seconds < candidates_among(n); seconds += Warp::GROUP) {
                const int second = lesser(seconds + warp.in_group(), candidates_among(n) - 1);
                const i64 after_two = opened - near.length(c, second);
                if (!warp.any(after_two > 0)) break;
                const int f = near.head(c, second);
                const int e = tail_of<TWO_WAY>(f);
                // A mask stands for a branch, since no processor can predict the order.
                const i64 fits = mask_if<i64>((after_two > 0) & (steps_to(f) > steps_to_d));
                const i64 gain = (after_two + arc_into(length, f) - length(e, b)) & fits;
                best_second = gain > best ? second : best_second;
                best = greater(best, gain);
            }
            if (!warp.any(best > 0)) continue;
            const int chosen = warp.smallest(best > 0 ? first : listed);
            const int second = warp.least({first == chosen ? -best : 0, best_second}).index;
            alone(warp, [&] {
                const int d = near.head(a, chosen);
                const int f = near.head(tail_of<TWO_WAY>(d), second);
                state().cuts[0] = at_b;
                state().cuts[1] = position()[d];
                state().cuts[2] = position()[f];
            });
            return true;
        }
        return false;
    }

    // Collective. Makes a double bridge, which no 3-opt move undoes: one random candidate splits
    // the tour in two, and another, if one fits, joins the parts. It starts at a vertex that is
    // awake, if any.
    template <class Cost> DEVICE void double_bridge(const Lengths<false, Cost>& length) {
        u32 salt = state().salt;
        const auto below = [&](int bound) {
            return int(u64(salt = scramble(salt, 1)) * bound >> 32);
        };
        const int start =
            after(awake ? position()[waking()[wrap(first_waking + below(awake), n)]] : below(n), n);
        // Returns in steps from the start: where the tail of an arc might go instead.
        const auto instead_of = [&](int steps) {
            const int tail = tour()[before(wrap(start + steps, n), n)];
            return wrap(
                position()[length.near.head(tail, below(lesser(+WIDTH, n - 1)))] + n - start, n);
        };
        int split = instead_of(0);
        if (split < 2 || split > n - 2) split = 2 + below(n - 3);
        const auto within = [&](bool first) {
            return first ? 1 + below(split - 1) : split + 1 + below(n - 1 - split);
        };
        const bool first_is_shorter = 2 * split < n;
        int from;
        int to;
        int tries = 0;
        do {
            from = within(first_is_shorter);
            to = instead_of(from);
        } while ((first_is_shorter ? to <= split : to >= split || !to) && ++tries < TRIES);
        if (tries == TRIES) to = within(!first_is_shorter);
        alone(warp, [&] {
            Vertex* cuts = state().cuts;
            cuts[0] = start;
            cuts[1] = wrap(start + lesser(from, to), n);
            cuts[2] = wrap(start + split, n);
            cuts[3] = wrap(start + greater(from, to), n);
            state().salt = salt;
        });
        reorder<4>(length);
    }

    // Collective. Makes the planned cuts, wakes the vertices beside them, and joins the segments
    // in the opposite order.
    template <int CUTS, bool TWO_WAY, class Cost>
    DEVICE void reorder(const Lengths<TWO_WAY, Cost>& length) {
        const auto cut = [&](int i) { return int(state().cuts[wrap(i, CUTS)]); };
        const auto size = [&](int i) { return wrap(cut(i + 1) + n - cut(i), n); };
        for (int i = 0; i < 2 * CUTS; i = opaque(i + 1)) wake(cut(i / 2), i % 2);
        i64 added = 0;
        for (int i : warp.each(TWO_WAY ? 0 : CUTS)) {
            const int head = tour()[cut(i)];
            const int tail = tour()[before(cut(i + 2), n)];
            const i64 arc = length(tail, head);
            added += arc - entering()[head];
            entering()[head] = arc;
            previous()[head] = tail;
            log()[lesser(state().logged, n - CUTS) + i] = head;
        }
        added = warp.sum(added);
        alone(warp, [&] {
            state().added += added;
            state().logged += CUTS;
        });

        // The longest segment stays where it is.
        int longest = 0;
        for (int i = 0; i < CUTS; i = opaque(i + 1)) longest = greater(longest, size(i) * 4 + i);
        longest %= 4;
        int count = 0;
        for (int i = longest + CUTS - 1; i > longest; i = opaque(i - 1)) {
            move_out(cut(i), size(i), moving() + count);
            count += size(i);
        }
        warp.sync();
        const int start = cut(longest + 1);
        for (int i : warp.each(count)) {
            const int at = wrap(start + i, n);
            const int vertex = moving()[i];
            tour()[at] = vertex;
            position()[vertex] = at;
        }
        warp.sync();
    }

    DEVICE void move_out(int start, int count, Vertex* target) const {
        const int unwrapped = lesser(count, n - start);
        for (int i : warp.each(unwrapped)) target[i] = tour()[start + i];
        for (int i : warp.each(count - unwrapped)) target[unwrapped + i] = tour()[i];
    }
};

// Collective. Returns a tour's cost. Two-way, it first turns the tour round if that is cheaper.
template <class Cost> DEVICE i64 settle_direction(const Cost& cost, bool two_way, Vertex* tour) {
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
