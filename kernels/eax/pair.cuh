// This file holds a parent and its donor, with all that their children are made by.
#pragma once
#include "eax/child.cuh"
#include "eax/diversity.cuh"

// Fewer children from more pairs give better tours in the same time.
constexpr int CHILDREN = 16;

struct Sifting {
    static constexpr int BYTES = 256;
    static constexpr int CYCLES = 28;
    static constexpr int CHILDREN = 8;
    // A last child takes the cycles of up to so many of the others. More would cost diversity.
    static constexpr int MOST_UNITED = 4;
    static constexpr int UNITED_CHILD = CHILDREN;

    int promises[CYCLES];
    // These are by child. The last two are 0 unless it gains.
    u16 cycles[CHILDREN];
    i64 ratings[CHILDREN], gains[CHILDREN];
};
static_assert(sizeof(Sifting) <= Sifting::BYTES);

// This is what all the children of one pair are made by.
struct Breeding {
    i64 slack;  // how much longer than its parent a child may be while it is being merged
    bool grow;
    u32 salt;
    const int* counts;
    const int* entropy_steps;  // entropy lost when an arc's count rises to the index
};

struct Pair {
    Parent parent;
    AbCycles cycles;
    u8* workshops;  // a Child for each warp, after the Sifting
    const Vertex* donor;
    Breeding breeding;
    AbCycles::Found found = {};

    DEVICE Pair(Arena& arena, int n, const Vertex* tour = nullptr, const Vertex* donor = nullptr,
                Breeding breeding = {})
        : parent(arena, n, tour),
          cycles(arena, n),
          workshops(arena.take<u8>(Sifting::BYTES + arena.warps * Child::bytes(n)) +
                    Sifting::BYTES),
          donor(donor),
          breeding(breeding) {}

    DEVICE int children(bool is_sifted) const {
        return lesser(found.cycles < 3 ? found.cycles : 2 * found.cycles,
                      is_sifted ? Sifting::CHILDREN : CHILDREN);
    }

    DEVICE Sifting& sifting() const {
        return *reinterpret_cast<Sifting*>(workshops - Sifting::BYTES);
    }

    DEVICE Child& child_of(const Warp& warp) const {
        return *reinterpret_cast<Child*>(opaque(workshops + warp.index() * Child::bytes(parent.n)));
    }
};
