// This file holds a tour under construction in EAX: its parent, cut into segments and linked anew.
// One warp owns each child, and all of its lanes call every function here.
//
// The parent's last arc is always cut, so that no segment wraps round. A link between two ends of
// the same parity means that some segment is travelled backwards.
#pragma once
#include "eax/ab_cycles.cuh"

// Children with more subtours almost never gain, and they take the longest.
constexpr int MOST_SUBTOURS = 16;
// This is what the cycles may cut, if the merges are to have two cuts each.
[[maybe_unused]] constexpr int MOST_STEPS = MOST_SEGMENTS - 1 - 2 * MOST_SUBTOURS;

struct Link {
    int far_end;
    i64 length;
};

struct Subtour {
    u16 entry, size;  // size 0: merged into another
};

// A child is of fixed size but for the last array, so that one pointer reaches it all.
struct Child {
    static constexpr int SIDES = 2 * MOST_SEGMENTS + 2;
    static constexpr int BATCH = Warp::LANES < 8 ? 8 : Warp::LANES;
    static constexpr int QUEUE = 32 + 8 * MOST_CANDIDATES;  // a batch, and all that a tile can add
    static constexpr u8 UNLABELLED = 0xff;

    Plan kept;  // the best tour that this warp has built
    Choice kept_rating;
    // These are indexed by side: 2s is where segment s starts in the parent, and 2s + 1 where it
    // stops.
    i64 link_lengths[SIDES];
    u16 ends[SIDES], links[SIDES];
    u8 labels[MOST_SEGMENTS + 1];  // by segment: its subtour
    Subtour subtours[MOST_SUBTOURS];
    u16 taken[MOST_SEGMENTS + 1], cuts[MOST_SEGMENTS + 1];  // the cycles' steps, and their arcs
    int queue[QUEUE];                                       // connectors that await pricing

    DEVICE static u32 bytes(int n) { return (sizeof(Child) + n + 63) / 64 * 64; }
    DEVICE u8* segment_at() { return reinterpret_cast<u8*>(this + 1); }  // by position
    DEVICE int side_of(int end) { return 2 * segment_at()[end / 2u] + (end & 1); }
    DEVICE int label_at(int position) { return labels[segment_at()[position]]; }

    DEVICE Link link_at(const Parent& parent, int end) {
        const int side = side_of(end);
        const bool cut = ends[side] == end;
        const i64* length = cut ? link_lengths + side : parent.lengths + (end - 1) / 2;
        return {cut ? links[side] : end - 1 + 2 * (end & 1), *length};
    }

    // One lane calls this.
    DEVICE void link(int end, int other, i64 length) {
        const int here = side_of(end);
        const int there = side_of(other);
        links[here] = other;
        links[there] = end;
        link_lengths[here] = link_lengths[there] = length;
    }

    // Visits the segments of the subtour that holds `start`, an end at a cut.
    template <class Visit> DEVICE void traverse(int start, Visit visit) {
        int entry = start;
        do {
            const int side = side_of(entry) ^ 1;
            visit(Segment{u16(entry), ends[side]}, side);
            entry = links[side];
        } while (entry != start);
    }

    // Takes the `count` steps in `taken`. Returns the number of segments.
    template <bool TWO_WAY, class Cost>
    DEVICE int take_steps(const Warp& warp, const Parent& parent, const AbCycles& cycles,
                          const Lengths<TWO_WAY, Cost>& length, int count) {
        const int n = parent.n;
        bool last_is_cut = false;
        for (int i : warp.each(count)) {
            cuts[i] = parent.arc_at(cycles.steps[taken[i]].from);
            last_is_cut |= cuts[i] == n - 1;
        }
        warp.sync();
        for (int i : warp.each(count)) {
            u16 rank = 0;
            for (int other = 0; other < count; other++) rank += cuts[other] < cuts[i] ? 1 : 0;
            ends[2 * rank + 1] = 2 * cuts[i] + 1;
            ends[2 * rank + 2] = 2 * cuts[i] + 2;
        }
        const int segments = warp.any(last_is_cut) ? count : count + 1;
        alone(warp, [&] {
            ends[0] = 0;
            ends[2 * segments - 1] = 2 * n - 1;
        });
        for (int segment = 0; segment < segments; segment++) claim_positions(warp, segment);
        alone(warp, [&] { link(2 * n - 1, 0, parent.lengths[n - 1]); });
        for (int i : warp.each(count)) {
            const int from = cycles.steps[taken[i]].from;
            const int to = cycles.steps[taken[i]].to;
            link(from, to, length(parent.vertex(from), parent.vertex(to)));
        }
        return segments;
    }

    // Returns how many there are, or MOST_SUBTOURS + 1.
    DEVICE int label_subtours(const Warp& warp, int segments) {
        for (int segment : warp.each(segments)) labels[segment] = UNLABELLED;
        warp.sync();
        const auto unlabelled = [&](int segment) { return labels[segment] == UNLABELLED; };
        int count = 0;
        for (int first = 0; first < segments; count++) {
            if (count == MOST_SUBTOURS) return count + 1;
            int size = 0;
            traverse(ends[2 * first], [&](Segment segment, int side) {
                if (warp.leads()) labels[side / 2] = count;
                size += segment.length();
            });
            if (warp.leads()) subtours[count] = {ends[2 * first], u16(size)};
            warp.sync();
            first = warp.first_of(first + 1, segments, unlabelled);
            warp.sync();
        }
        return count;
    }

    // Cuts the arc at an end that is about to get a new link. Returns the number of segments.
    DEVICE int split(const Warp& warp, int end, int segments) {
        const int side = side_of(end);
        const int upper = side | 1;
        const int arc = (end - 1) / 2;
        if (ends[side] == end) return segments;
        alone(warp, [&] {
            const int moved = 2 * segments + 1;
            ends[moved] = ends[upper];
            links[moved] = links[upper];
            link_lengths[moved] = link_lengths[upper];
            ends[upper] = 2 * arc + 1;
            ends[moved - 1] = 2 * arc + 2;
            labels[segments] = labels[side / 2];
        });
        claim_positions(warp, segments);
        warp.sync();
        return segments + 1;
    }

  private:
    DEVICE void claim_positions(const Warp& warp, int segment) {
        u8* first = segment_at() + ends[2 * segment] / 2;
        const int count = (ends[2 * segment + 1] - ends[2 * segment]) / 2 + 1;
        for (int i : warp.each(count)) first[i] = segment;
    }
};
