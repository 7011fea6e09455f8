// Edge assembly crossover (Nagata and Soler, 2012), one block a pair of tours.
//
// A child is the parent with the donor's side of a few alternating cycles, its subtours merged.
// The threads find the cycles together, build a child each, and copy out the best together.
#include "search/arc_counts.cu"
#include "search/cycles.cuh"

constexpr int MOST_CHILDREN = 32;

struct CrossoverArrays {
    Parent parent;
    Cycles cycles;
    Arena children;  // where the first thread's child starts
    u64 child_bytes;

    DEVICE CrossoverArrays(Arena& arena, int n)
        : parent(arena, n), cycles(arena, n), children(arena) {
        Child{arena, n};
        child_bytes = arena.next - children.next;
        arena.next += (lesser(arena.threads, MOST_CHILDREN) - 1) * child_bytes;
    }

    DEVICE Child child_of(int thread) const {
        Arena own = {children.next + thread * child_bytes, 1};
        return Child(own, parent.n);
    }
};

// What all the children of one pair are made by.
struct Rules {
    Matrix<i64> cost;
    Candidates near;
    i64 slack;  // how much longer than its parent a child may be while it is being merged
    bool grow;
    u32 salt;
    const int* counts;
    const int* entropy_steps;  // entropy lost when an arc's count rises to the index
};

// What one child would do to its parent.
struct Outcome {
    i64 cost = 0;
    int segments = 0;
    bool turned = false;  // cheaper against the direction of its segments
};

// Collective.
template <bool TWO_WAY>
DEVICE void load_parent(Block& block, const Parent& parent, Matrix<i64> cost, const Vertex* tour) {
    const int n = cost.n;
    for (int i : block.each(n)) {
        parent.tour[i] = tour[i];
        parent.position[tour[i]] = i;
    }
    if (block.thread() == 0) parent.forward[0] = parent.backward[0] = 0;
    block.scan(
        n, [&](int i) { return cost(tour[i], tour[after(i, n)]); },
        [&](int i, i64 start, i64 arc) { parent.forward[i + 1] = start + arc; });
    if (!TWO_WAY) return;
    block.scan(
        n, [&](int i) { return cost(tour[after(i, n)], tour[i]); },
        [&](int i, i64 start, i64 arc) { parent.backward[i + 1] = start + arc; });
}

// The first children start from one cycle each. Once cycles are scarce, the rest take two or
// three, which can mend each other's subtours.
DEVICE void select_cycles(Selection& selection, const Rules& rules, int number, int cycles) {
    if (number >= cycles) {
        for (int i = 0; i < 2 + number % 2; i++)
            selection.add((scramble(4 * number + i, rules.salt) >> 8) % cycles);
        return;
    }
    const int spacing = number * cycles / lesser(cycles, MOST_CHILDREN);
    selection.add((rules.salt % cycles + spacing) % cycles);
    if (rules.grow && scramble(number, rules.salt) >> 31) selection.grow(rules.salt + number);
}

template <bool TWO_WAY>
DEVICE Outcome price(const Parent& parent, const Child& child, Matrix<i64> cost) {
    i64 with = 0, against = 0;
    int segments = 0;
    child.walk(0, [&](Segment segment) {
        const int tail = parent.vertex(segment.exit),
                  head = parent.vertex(child.links[segment.exit]);
        i64 there = parent.forward[segment.last()] - parent.forward[segment.first()];
        if (TWO_WAY) {
            i64 back = parent.backward[segment.last()] - parent.backward[segment.first()];
            if (segment.reversed()) exchange(there, back);
            against += back + cost(head, tail);
        }
        with += there + cost(tail, head);
        segments++;
    });
    const bool turned = TWO_WAY && against < with;
    return {turned ? against : with, segments, turned};
}

// The counters of the parent's arc that a child cuts after a segment, and of the link that it
// follows from the segment's exit. Over all segments, that is each cut and each link once.
struct Change {
    int lost, added;

    DEVICE Change(const Parent& parent, Segment segment, int next_entry, bool two_way)
        : lost(counter_of(parent.tour[segment.last()], parent.tour[after(segment.last(), parent.n)],
                          two_way)),
          added(counter_of(parent.vertex(segment.exit), parent.vertex(next_entry), two_way)) {}
};

// Lower is better: minus the gain per unit of entropy lost. Positive doubles order as their bits
// do, and one IEEE division rounds the same everywhere. A child that ties with its parent counts
// only if it adds entropy, and after any that gains: this is what crosses plateaus.
template <bool TWO_WAY>
DEVICE i64 rate(const Parent& parent, const Child& child, const Rules& rules, i64 gain) {
    i64 loss = 0;
    child.walk(0, [&](Segment segment) {
        const Change change(parent, segment, child.links[segment.exit], TWO_WAY);
        if (child.links[segment.exit] != parent.across(segment.exit)) {
            loss += rules.entropy_steps[rules.counts[change.added] + 1];
        }
        if (child.links[2 * segment.last() + 1] != parent.across(2 * segment.last() + 1)) {
            loss -= rules.entropy_steps[rules.counts[change.lost]];
        }
    });
    if (gain == 0) return loss < 0 ? loss : NEVER;
    return -bits_of(double(gain) / double(greater(loss, 1LL)));
}

// Collective.
template <bool TWO_WAY>
DEVICE void write_child(Block& block, const Parent& parent, const Segment* segments,
                        Outcome outcome, Vertex* tour, int* next_counts) {
    int filled = 0;
    for (int s = 0; s < outcome.segments; s++) {
        const Segment segment = segments[s];
        for (int i : block.each(segment.length())) {
            const int from = segment.reversed() ? segment.last() - i : segment.first() + i;
            tour[outcome.turned ? parent.n - 1 - filled - i : filled + i] = parent.tour[from];
        }
        filled += segment.length();
    }
    for (int s : block.each(outcome.segments)) {
        const Change change(parent, segments[s], segments[after(s, outcome.segments)].entry,
                            TWO_WAY);
        add_atomically(next_counts + change.lost, -1);
        add_atomically(next_counts + change.added, 1);
    }
}

// Collective. Writes the best child, or the parent if none gains, and returns its cost.
template <bool TWO_WAY>
DEVICE i64 breed(Block& block, const Rules& rules, const Vertex* tour, const Vertex* donor,
                 Vertex* next_tour, int* next_counts) {
    const CrossoverArrays own(block.arena, rules.cost.n);
    const Parent& parent = own.parent;
    load_parent<TWO_WAY>(block, parent, rules.cost, tour);
    const int cycles = own.cycles.find<TWO_WAY>(block, parent, rules.cost, donor, rules.salt);
    const i64 parent_cost = parent.forward[parent.n];

    Choice best;
    Outcome kept;
    for (int number : block.each(lesser(cycles < 3 ? cycles : 2 * cycles, MOST_CHILDREN))) {
        const Child child = own.child_of(block.thread());
        Selection selection(parent, own.cycles, child);
        select_cycles(selection, rules, number, cycles);
        const i64 budget = selection.gain + rules.slack;
        if (budget <= 0) continue;
        selection.apply();
        if (!Merger<TWO_WAY>(parent, child, rules.cost, rules.near).merge_all(budget)) continue;

        const Outcome outcome = price<TWO_WAY>(parent, child, rules.cost);
        const i64 gain = parent_cost - outcome.cost;
        if (gain < 0 || !best.offer(rate<TWO_WAY>(parent, child, rules, gain), number)) continue;
        kept = outcome;
        Segment* slot = child.kept;
        child.walk(0, [&](Segment segment) { *slot++ = segment; });
    }

    best = block.least(best);
    if (!best.found()) {
        for (int i : block.each(parent.n)) next_tour[i] = tour[i];
        return parent_cost;
    }
    // Summing zeros with the winning thread's values hands them to every thread.
    if (!owns(block, best.index)) kept = Outcome();
    const Outcome winner = {block.sum(kept.cost), int(block.sum(kept.segments)),
                            block.sum(kept.turned) != 0};
    const Segment* segments = own.child_of(best.index % block.size()).kept;
    write_child<TWO_WAY>(block, parent, segments, winner, next_tour, next_counts);
    return winner.cost;
}

// One generation. It reads `tours` and `counts` and writes the next ones, so no block sees
// another's work. `next_counts` must start as a copy of `counts`. Two-way, the candidates carry
// their costs there and back, and every price is zero.
WARP_KERNEL crossover(Launch launch, int n, const i64* costs, int width, const Vertex* near_heads,
                      const i64* near_priced, const i64* prices, int two_way, i64 slack, int grow,
                      int size, u64 seed, i64 generation, const Vertex* tours, const int* counts,
                      const int* entropy_steps, Vertex* next_tours, int* next_counts,
                      i64* tour_costs) {
    Block block(launch);
    // The same offset for all, so that every tour is a donor once.
    const i64 offset = 1 + Random(seed, generation, PAIRING).below(size - 1);
    const u32 salt = Random(seed, generation, CHILDREN).words_at(block.job).a;
    const Candidates near = {near_heads, near_priced, prices, width};
    const Rules rules = {{costs, n}, near, slack, grow != 0, salt, counts, entropy_steps};
    const Vertex* tour = tours + block.job * n;
    const Vertex* donor = tours + (block.job + offset) % size * n;
    Vertex* next_tour = next_tours + block.job * n;

    const i64 total = two_way ? breed<true>(block, rules, tour, donor, next_tour, next_counts)
                              : breed<false>(block, rules, tour, donor, next_tour, next_counts);
    if (block.thread() == 0) tour_costs[block.job] = total;
}
DECLARE(crossover, CrossoverArrays, n * (n + 2000));
