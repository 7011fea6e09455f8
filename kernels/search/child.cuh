// A tour under construction in the crossover: its parent, cut into segments and linked anew.
// The work of a change goes with the number of cuts, not with n. One thread owns each child.
//
// Everything is named by position in the parent. The vertex at position p has two ends: 2p faces
// its predecessor and 2p + 1 its successor. Arc p joins ends 2p + 1 and 2p + 2. A link between
// two ends of the same parity means that some segment is travelled backwards.
#pragma once
#include "common/tour.cuh"

struct Parent {
    int n;
    Vertex* tour;
    Vertex* position;
    i64* forward;   // the cost of arcs 0 … p - 1
    i64* backward;  // the same, each arc reversed; filled for two-way crossover only

    DEVICE Parent(Arena& arena, int n)
        : n(n),
          tour(arena.take<Vertex>(n)),
          position(arena.take<Vertex>(n)),
          forward(arena.take<i64>(n + 1)),
          backward(arena.take<i64>(n + 1)) {}

    DEVICE int vertex(int end) const { return tour[end / 2u]; }
    DEVICE int arc_at(int end) const { return before(end, 2 * n) / 2u; }
    DEVICE int across(int end) const { return end & 1 ? after(end, 2 * n) : before(end, 2 * n); }
};

struct Bits {
    u64* words;

    DEVICE static int words_for(int count) { return (count + 63) / 64; }
    DEVICE bool operator[](u32 i) const { return words[i / 64] >> i % 64 & 1; }
    DEVICE void set(u32 i) const { words[i / 64] |= 1ull << i % 64; }
    DEVICE void clear(int count) const {
        for (int w = 0; w < words_for(count); w++) words[w] = 0;
    }

    DEVICE void set_range(u32 first, u32 last) const {
        u64 mask = ~0ull << first % 64;
        for (u32 w = first / 64; w < last / 64; w++, mask = ~0ull) words[w] |= mask;
        words[last / 64] |= mask & ~0ull >> (63 - last % 64);
    }

    // The first set bit at or after i. There must be one.
    DEVICE int next(u32 i) const {
        u32 w = i / 64;
        u64 word = words[w] & ~0ull << i % 64;
        while (!word) word = words[++w];
        return 64 * w + lowest_bit(word);
    }

    // The last set bit before i, or -1.
    DEVICE int previous(u32 i) const {
        int w = i / 64;
        u64 word = words[w] & ~(~0ull << i % 64);
        while (!word) {
            if (--w < 0) return -1;
            word = words[w];
        }
        return 64 * w + highest_bit(word);
    }
};

// A segment in the direction of travel.
struct Segment {
    u16 entry, exit;

    DEVICE int first() const { return lesser(entry, exit) / 2; }
    DEVICE int last() const { return greater(entry, exit) / 2; }
    DEVICE int length() const { return last() - first() + 1; }
    DEVICE bool reversed() const { return entry & 1; }
};

struct Subtour {
    u16 entry, size;  // size 0: merged into another
};

struct Child {
    static constexpr u16 UNLABELLED = 0xffff;

    Bits taken;  // by alternating cycle
    u16* taken_in_order;
    Bits cuts;    // by arc; the last is always cut, so that no segment wraps round
    Bits inside;  // by position: the subtour that is being merged
    u16* links;   // by end, where its arc is cut
    u16* labels;  // by a segment's first position: its subtour
    Subtour* subtours;
    Segment* kept;  // the best tour that this thread has built

    DEVICE Child(Arena& arena, int n)
        : taken{arena.take<u64>(Bits::words_for(n / 2))},
          taken_in_order(arena.take<u16>(n / 2)),
          cuts{arena.take<u64>(Bits::words_for(n))},
          inside{arena.take<u64>(Bits::words_for(n))},
          links(arena.take<u16>(2 * n)),
          labels(arena.take<u16>(n)),
          subtours(arena.take<Subtour>(n / 2)),
          kept(arena.take<Segment>(n)) {}

    DEVICE void copy_parent(int n) const {
        cuts.clear(n);
        cuts.set(n - 1);
        link(2 * n - 1, 0);
    }

    DEVICE void link(int end, int other) const {
        links[end] = other;
        links[other] = end;
    }

    DEVICE int linked_to(const Parent& parent, int end) const {
        return cuts[parent.arc_at(end)] ? links[end] : parent.across(end);
    }

    DEVICE int label_at(int position) const { return labels[cuts.previous(position) + 1]; }

    // Cuts the arc at an end that is about to get a new link.
    DEVICE void split(const Parent& parent, int end) const {
        const int arc = parent.arc_at(end);
        if (cuts[arc]) return;
        labels[arc + 1] = label_at(arc);
        cuts.set(arc);
    }

    // Visits the segments of the subtour that holds `start`, an end at a cut.
    template <class Visit> DEVICE void walk(int start, Visit visit) const {
        int entry = start;
        do {
            const int exit =
                entry & 1 ? 2 * (cuts.previous(entry / 2) + 1) : 2 * cuts.next(entry / 2) + 1;
            visit(Segment{u16(entry), u16(exit)});
            entry = links[exit];
        } while (entry != start);
    }

    // Returns how many there are.
    DEVICE int label_subtours(int n) const {
        for (int first = 0; first < n; first = cuts.next(first) + 1) labels[first] = UNLABELLED;
        int count = 0;
        for (int first = 0; first < n; first = cuts.next(first) + 1) {
            if (labels[first] != UNLABELLED) continue;
            int size = 0;
            walk(2 * first, [&](Segment segment) {
                labels[segment.first()] = count;
                size += segment.length();
            });
            subtours[count++] = {u16(2 * first), u16(size)};
        }
        return count;
    }
};
