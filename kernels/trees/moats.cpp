// This file bounds the travel between reversible strokes by moats (Jünger and Pulleyblank, 1995).
// Where three strokes meet, one must be left with the pen up, and the 1-tree bound cannot see that.
//
// Moats grow round all ends at one pace, and those that touch merge. An edge is at least as long as
// the moats that it crosses are wide. The pen must cross a moat that holds an odd number of ends,
// and twice one that no stroke leaves. Each end of a path spares it one crossing of its own moats.
#include "cpu/export.h"
#include "trees/spanning.h"

// All widths are doubled, since a moat has half of the edge that ends it.
struct Moat {
    std::vector<int> ends;
    int strokes_leaving = 1;
    i64 born = 0;
    i64 most_spared = 0;  // by one end of a path within it

    // Returns what its crossings cost.
    i64 grow_until(i64 now) {
        const int crossings = strokes_leaving ? strokes_leaving % 2 : 2;
        const i64 width = now - std::exchange(born, now);
        if (crossings) most_spared += width;
        return crossings * width;
    }
};

// A stroke's ends are each other's `mates`. The given edges must connect all ends.
EXPORT i64 moat_bound(Space* space, int closed, const int* mates, i64 count, const int* tails,
                      const int* heads, const i64* lengths) {
    SpanningTree tree(*space, SpanningTree::NONE);
    for (i64 i = 0; i < count; i++)
        tree.graph.push_back({tails[i], heads[i], lengths[i] << FINE_BITS});
    const std::vector<i64> no_prices(space->n);
    while (!tree.span_space(no_prices.data())) continue;
    const auto is_shorter = [](const Edge& a, const Edge& b) { return a.cost < b.cost; };
    std::stable_sort(tree.edges.begin(), tree.edges.end(), is_shorter);

    std::vector<Moat> moats(space->n);
    std::vector<int> moat_of(space->n);
    for (int end = 0; end < space->n; end++) {
        moat_of[end] = end;
        moats[end].ends = {end};
    }
    i64 total = 0;
    for (const Edge& edge : tree.edges) {
        int kept = moat_of[edge.one];
        int lost = moat_of[edge.other];
        if (moats[kept].ends.size() < moats[lost].ends.size()) std::swap(kept, lost);
        Moat& moat = moats[kept];
        Moat taken = std::move(moats[lost]);
        total += moat.grow_until(edge.cost >> FINE_BITS) + taken.grow_until(edge.cost >> FINE_BITS);
        moat.most_spared = greater(moat.most_spared, taken.most_spared);
        moat.strokes_leaving += taken.strokes_leaving;
        for (const int end : taken.ends)
            moat.strokes_leaving -= moat_of[mates[end]] == kept ? 2 : 0;
        for (const int end : taken.ends) moat_of[end] = kept;
        moat.ends.insert(moat.ends.end(), taken.ends.begin(), taken.ends.end());
    }
    const i64 spared = closed ? 0 : 2 * moats[moat_of[0]].most_spared;
    return greater<i64>(total - spared, 0) / 2;
}
