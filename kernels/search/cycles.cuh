// The arcs in which a parent and a donor differ, as cycles that alternate between the two.
// Taking the donor's side of any of them leaves every vertex with its two arcs.
#pragma once
#include "search/merge.cuh"
#include "common/random.cuh"

struct Cycles {
    static constexpr u16 SHARED = 0xffff;

    u8* twisted;       // by position: the donor passes this vertex the other way
    u16* donor_links;  // the donor, as links between the parent's ends
    u16* of_arc;       // by the parent's arc: its cycle, or SHARED if the donor has it too
    u16* leaders;      // by cycle: one of its arcs
    i64* gains;        // by cycle: the length saved by taking the donor's side

    DEVICE Cycles(Arena& arena, int n)
        : twisted(arena.take<u8>(n)),
          donor_links(arena.take<u16>(2 * n)),
          of_arc(arena.take<u16>(n)),
          leaders(arena.take<u16>(n / 2)),
          gains(arena.take<i64>(n / 2)) {}

    // From an end that loses its arc, over the donor's arc, to the next end that loses its own.
    DEVICE int next_end(const Parent& parent, int end) const {
        return parent.across(donor_links[end]);
    }

    // Calls visit(end, its arc) round a cycle, until that returns false. Says if it got round.
    template <class Visit> DEVICE bool follow(const Parent& parent, int arc, Visit visit) const {
        const int start = 2 * arc + 1;
        int end = start;
        do {
            if (!visit(end, parent.arc_at(end))) return false;
            end = next_end(parent, end);
        } while (end != start);
        return true;
    }

    // Collective. Returns the number of cycles.
    template <bool TWO_WAY>
    DEVICE int find(Block& block, const Parent& parent, Matrix<i64> cost, const Vertex* donor,
                    u32 salt) const {
        if (TWO_WAY) match_ends(block, parent, donor, salt);
        for (int i : block.each(parent.n)) {
            const int tail = parent.position[donor[i]],
                      head = parent.position[donor[after(i, parent.n)]];
            const int out = 2 * tail + 1 - (TWO_WAY ? twisted[tail] : 0);
            const int in = 2 * head + (TWO_WAY ? twisted[head] : 0);
            donor_links[out] = in;
            donor_links[in] = out;
            of_arc[i] = SHARED;
        }
        block.sync();

        const int count = elect_leaders(block, parent, salt);
        for (int cycle : block.each(count)) {
            i64 gain = 0;
            follow(parent, leaders[cycle], [&](int end, int arc) {
                of_arc[arc] = cycle;
                gain +=
                    parent_length<TWO_WAY>(parent, arc) -
                    arc_length<TWO_WAY>(cost, parent.vertex(end), parent.vertex(donor_links[end]));
                return true;
            });
            gains[cycle] = gain;
        }
        block.sync();
        return count;
    }

  private:
    // Collective. An edge of both tours must get the same ends in both. At a vertex with no such
    // edge either matching of ends will do, and each gives other cycles.
    DEVICE void match_ends(Block& block, const Parent& parent, const Vertex* donor,
                           u32 salt) const {
        const int n = parent.n;
        for (int i : block.each(n)) {
            const int at = parent.position[donor[i]];
            const int next = parent.tour[after(at, n)], previous = parent.tour[before(at, n)];
            const int donor_next = donor[after(i, n)], donor_previous = donor[before(i, n)];
            const bool along = (next == donor_next) | (previous == donor_previous);
            const bool against = (next == donor_previous) | (previous == donor_next);
            twisted[at] = (along | against) ? against : scramble(at, ~salt) >> 31;
        }
        block.sync();
    }

    // Collective. A cycle's leader is its arc of least hash. An arc gives up at the first lesser
    // one, so a cycle of k arcs takes k log k steps, spread over the threads.
    DEVICE int elect_leaders(Block& block, const Parent& parent, u32 salt) const {
        const auto leads = [&](int arc) {
            if (next_end(parent, 2 * arc + 1) == 2 * arc + 1) return false;
            const u32 hash = scramble(arc, salt);
            return follow(parent, arc,
                          [&](int, int other) { return scramble(other, salt) >= hash; });
        };
        return block.scan(parent.n, leads, [&](int arc, i64 slot, i64 is_leader) {
            if (is_leader) leaders[slot] = arc;
        });
    }
};

// The cycles that one child takes from the donor.
class Selection {
  public:
    i64 gain = 0;

    DEVICE Selection(const Parent& parent, const Cycles& cycles, const Child& child)
        : parent(parent), cycles(cycles), child(child) {
        child.taken.clear(parent.n / 2);
    }

    DEVICE void add(int cycle) {
        if (child.taken[cycle]) return;
        child.taken.set(cycle);
        child.taken_in_order[count++] = cycle;
        gain += cycles.gains[cycle];
    }

    // Adds the short cycles that mostly touch those already taken. Subtours close where a vertex
    // has one arc from each tour, so a whole knot of cycles leaves fewer of them than its parts.
    DEVICE void grow(u32 salt) {
        for (int i = 0; i < count; i++) {
            cycles.follow(parent, cycles.leaders[child.taken_in_order[i]], [&](int, int arc) {
                for_neighbours(arc, [&](int other) {
                    if (!child.taken[other] && belongs(other, salt)) add(other);
                });
                return true;
            });
        }
    }

    DEVICE void apply() const {
        child.copy_parent(parent.n);
        for (int i = 0; i < count; i++) {
            cycles.follow(parent, cycles.leaders[child.taken_in_order[i]], [&](int end, int arc) {
                child.cuts.set(arc);
                child.link(end, cycles.donor_links[end]);
                return true;
            });
        }
    }

  private:
    static constexpr int LONGEST_ADDED = 50;

    const Parent& parent;
    const Cycles& cycles;
    const Child& child;
    int count = 0;

    template <class Visit> DEVICE void for_neighbours(int arc, Visit visit) const {
        const int behind = cycles.of_arc[before(arc, parent.n)],
                  ahead = cycles.of_arc[after(arc, parent.n)];
        if (behind != Cycles::SHARED) visit(behind);
        if (ahead != Cycles::SHARED) visit(ahead);
    }

    DEVICE bool belongs(int cycle, u32 salt) const {
        int votes = (scramble(cycle, salt) >> 8) % 3, arcs = 0;
        const bool is_short = cycles.follow(parent, cycles.leaders[cycle], [&](int, int arc) {
            for_neighbours(arc, [&](int other) {
                votes += other == cycle ? 0 : child.taken[other] ? 1 : -1;
            });
            return ++arcs <= LONGEST_ADDED;
        });
        return is_short && votes > 0;
    }
};
