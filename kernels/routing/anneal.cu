// Simulated annealing of routes under rules, one warp a run, with two kinds of move.
//
// A swap makes two neighbouring stretches change places; each lane tries one. A rebuild takes a
// few strings out near some stop and puts their groups back where they cost least, with a lane a
// place (after Christiaens and Vanden Berghe, 2020). That also chooses which stops to visit.
#include "common/random.cuh"
#include "routing/route.cuh"

// Each vertex's row of `near`: its likeliest successors, then the vertices closest either way.
constexpr int SUCCESSORS = 16;
constexpr int NEIGHBOURS = 32;
constexpr int LEVELS = 256;

struct AnnealArrays {
    i64 *current, *saved;
    Vertex* pool;

    DEVICE AnnealArrays(Arena& arena, int n)
        : current(arena.take<i64>(Route::words(n, true))),
          saved(arena.take<i64>(Route::words(n, true))),
          pool(arena.take<Vertex>(2 * n + NEIGHBOURS + 1)) {}
};

// It is stashed, and keeps its counts in itself, which leaves the registers to the moves.
struct Run {
    AnnealArrays own;
    const Vertex* near;
    const i64* allowances;  // LEVELS equally likely amounts by which a move may raise the cost
    i64 forbidden;          // a route that costs this much lacks a stop or an arc
    Vertex* best;
    i64* best_cost;
    u32 salt;
    int pooled;
};

class Annealing {
  public:
    DEVICE Annealing(const Network& net, Run& run) : net(net), run(run) {}

    DEVICE Route route() const { return {net, run.own.current}; }

    // Collective. Makes those of so many random swaps that are allowed and not too dear.
    DEVICE void try_swaps(int trials) const {
        if (route().size() < 3) return;
        const auto is_cheap = [&](int trial) { return draw_swap(trial).is_cheap; };
        for (int trial = 0; (trial = warp.first_of(trial, trials, is_cheap)) < trials; trial++) {
            const Swap swap = draw_swap(trial);
            if (!route().may_swap(swap.x, swap.y, swap.z)) continue;
            route().swap(swap.x, swap.y, swap.z, swap.added, run.own.pool);
            keep_if_best();
        }
    }

    // Collective.
    DEVICE void try_rebuild() const {
        if (!net.anchored && route().size() > 1 &&
            !below(8, 0))  // so that every stop gets its turn
            route().swap(0, 1 + below(route().size() - 1, 1), route().size(), 0, run.own.pool);
        const int words = Route::words(net.n, net.times);
        warp.move(run.own.saved, run.own.current, words);
        ruin();
        recreate();
        // While a stop or an arc is lacking, any route that lacks no more will do.
        const i64 before = run.own.saved[0], after = route().cost();
        const bool accepted = before >= run.forbidden && below(2, 2)
                                  ? after / run.forbidden <= before / run.forbidden
                                  : after - before <= run.allowances[below(LEVELS, 3)];
        if (accepted && !route().is_late()) return keep_if_best();
        warp.sync();
        warp.move(run.own.current, run.own.saved, words);
    }

    // Collective.
    DEVICE void keep_if_best() const {
        if (route().cost() >= *run.best_cost) return;
        route().store(run.best);
        alone(warp, [&] { *run.best_cost = route().cost(); });
    }

  private:
    static constexpr int MOST_STRINGS = 4, LONGEST_STRING = 12, LONGEST_STEP = 8;
    // Up to here all of a stop's slots are tried, and beyond it those beside its neighbours.
    static constexpr int FEW_SLOTS = 80;

    struct Swap {
        int x, y, z;
        i64 added;
        bool is_cheap;
    };

    Warp warp;
    const Network& net;
    Run& run;

    DEVICE u32 draw(u32 purpose) const { return scramble(scramble(purpose, run.salt), 0x5bd1e995); }
    DEVICE int below(int bound, u32 purpose) const { return u64(draw(purpose)) * bound >> 32; }
    DEVICE int neighbour(int vertex, int rank) const {
        return run.near[vertex * (SUCCESSORS + NEIGHBOURS) + SUCCESSORS + rank];
    }

    // Where the stretch that is to follow position `cut` - 1 begins, by twelve random bits: at
    // one of its likeliest successors, or a few steps on from `other`. 0 if there is none.
    DEVICE int next_cut(int cut, int other, u32 bits) const {
        const Route own = route();
        const int rank = lesser(bits & 15, bits >> 4 & 15);
        if (!(bits >> 8 & 3))
            return other + 1 + rank % LONGEST_STEP > own.size() ? 0
                                                                : other + 1 + rank % LONGEST_STEP;
        const int at =
            own.position()[run.near[own.at()[cut - 1] * (SUCCESSORS + NEIGHBOURS) + rank]];
        return at == Route::ABSENT ? 0 : at ? at : own.size();
    }

    // Turns  a→b … c→d … e→f  into  a→d … e→b … c→f,  with b, d and f at positions p, q and r.
    DEVICE Swap draw_swap(int trial) const {
        const Route own = route();
        const u32 first = draw(1024 + trial), second = scramble(first, trial);
        const int p = 1 + (u64(first) * own.size() >> 32), q = next_cut(p, p, second >> 20);
        const int r = q ? next_cut(q, q, second >> 8) : 0;
        if (!r || (p < q) + (q < r) + (r < p) != 2) return {};
        const Vertex* at = own.at();
        const i64 added = net.cost(at[p - 1], at[q]) + net.cost(at[q - 1], at[r]) +
                          net.cost(at[r - 1], at[p]) - net.cost(at[p - 1], at[p]) -
                          net.cost(at[q - 1], at[q]) - net.cost(at[r - 1], at[r]);
        const int x = lesser(p, lesser(q, r)), z = greater(p, greater(q, r));
        return {x, p + q + r - x - z, z, added, added <= run.allowances[first >> 4 & (LEVELS - 1)]};
    }

    // Collective. Fills the pool with the stops that are taken out, and with others to be tried.
    DEVICE void ruin() const {
        int pooled = 0, seed = below(net.n, 4);
        if (route().cost() >= run.forbidden) {
            pooled = collect(warp, run.own.pool, 0, 0, net.n, [&](int vertex) {
                const Stop& stop = net.stops[vertex];
                return stop.group == vertex && !route().has_group()[vertex] &&
                       stop.skip >= run.forbidden;
            });
            warp.sync();
            if (pooled && below(4, 5)) seed = run.own.pool[below(pooled, 6)];
        }
        alone(warp, [&] { run.pooled = pooled; });
        int strings = 1 + below(MOST_STRINGS, 7);
        for (int rank = -1; rank < NEIGHBOURS && strings; rank = opaque(rank + 1)) {
            const int vertex = rank < 0 ? seed : neighbour(seed, rank),
                      at = route().position()[vertex];
            const bool is_new = !route().has_group()[net.stops[vertex].group] &&
                                net.stops[vertex].skip < run.forbidden;
            if (is_new) alone(warp, [&] { run.own.pool[run.pooled++] = vertex; });
            if (at <= 0 || (rank >= 0 && !below(4, 64 + rank))) continue;
            const int longest = lesser(1 + below(LONGEST_STRING, 8), route().size() - 1);
            const int length = 1 + below(longest, 128 + rank);
            const int from =
                greater(1, lesser(at - below(length, 192 + rank), route().size() - length));
            warp.move(run.own.pool + run.pooled, route().at() + from, length);
            alone(warp, [&] { run.pooled += length; });
            route().remove(from, length);
            strings--;
        }
    }

    // Collective. In a random order, or in the pool's, which keeps strings together.
    DEVICE void recreate() const {
        for (int i = 0; i < run.pooled; i = opaque(i + 1)) {
            const int other = below(4, 9) ? i + below(run.pooled - i, 256 + i) : i;
            alone(warp, [&] { exchange(run.own.pool[i], run.own.pool[other]); });
            const Stop& stop = net.stops[run.own.pool[i]];
            if (route().has_group()[stop.group]) continue;
            Choice best;
            for (int member = 0; member < stop.members; member = opaque(member + 1))
                offer_slots(stop.group + member, best);
            best = warp.least(best);
            // Stops that are not worth a detour alone may be worth one together.
            const bool is_forced = below(2, 10) && below(4, 512 + i);
            if (best.found() && (is_forced || best.key < stop.skip))
                route().insert(best.index >> 16, best.index & 0xffff);
        }
    }

    // Collective, but each lane keeps its own best. A few slots are overlooked, for variety.
    DEVICE void offer_slots(int vertex, Choice& best) const {
        const Route own = route();
        const int slots = own.slots_for(vertex), first = slots & 0xffff,
                  count = (slots >> 16) + 1 - first;
        const int overlooked = below(32, 2048 + vertex) + (count > 2 ? 0 : 32);
        const auto offer = [&](int slot) {
            const i64 detour = own.detour(vertex, slot);
            if (detour <= best.key && slot % 32 != overlooked && own.has_room(vertex, slot))
                best.offer(detour, vertex << 16 | slot);
        };
        if (count > FEW_SLOTS) {
            for (int rank : warp.each(NEIGHBOURS)) {
                const int at = own.position()[neighbour(vertex, rank)];
                if (at == Route::ABSENT) continue;
                if (u32((at ? at : own.size()) - first) < u32(count)) offer(at ? at : own.size());
                if (u32(at + 1 - first) < u32(count)) offer(at + 1);
            }
            if (warp.any(best.key < run.forbidden / 2)) return;
        }
        for (int i : warp.each(count)) offer(first + i);
    }
};

// Each run goes on from its row of `routes`: a size, and then vertices. Its row of `bests` gets
// any route that costs less than its `best_costs`.
WARP_KERNEL anneal(Launch launch, int n, int anchored, const i64* costs, const i64* times,
                   const Stop* stops, const u8* order, const Vertex* links, const Vertex* near,
                   i64 forbidden, const i64* allowances, int level, int steps, int swaps, u32 salt,
                   Vertex* routes, Vertex* bests, i64* best_costs) {
    Block block(launch);
    const auto& net = block.stash<0>(Network{n, anchored != 0, costs, times, stops, order, links});
    auto&& run = block.stash<1>(Run{AnnealArrays(block.arena, n), near, allowances + level * LEVELS,
                                    forbidden, bests + block.job * (n + 1), best_costs + block.job,
                                    scramble(block.job, salt), 0});
    const Annealing annealing(net, run);
    annealing.route().load(routes + block.job * (n + 1));
    annealing.keep_if_best();
    for (int step = 0; step < steps; step++) {
        alone(Warp(), [&] { run.salt = scramble(run.salt, step); });
        annealing.try_rebuild();
        annealing.try_swaps(swaps);
    }
    annealing.route().store(routes + block.job * (n + 1));
}
DECLARE(anneal, AnnealArrays, 20000000);
