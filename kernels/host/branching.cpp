// Branching for one large instance, in slices between which Python watches the clock.
#include "bounds/branching.cuh"

#include "cpu/export.h"
#include "host/owned.h"

struct HostBranching {
    Owned<Branching> branching;
    Tree tree;
};

EXPORT HostBranching* new_branching(const void* costs, i64 n, i64 wide, const Vertex* heads,
                                    const i64* lengths, const i64* prices, const Vertex* assigned,
                                    i64 deepest) {
    HostBranching* search = new HostBranching{Owned<Branching>(n, deepest), {}};
    search->tree =
        search->branching->begin({costs, int(n), wide != 0}, {heads, lengths, prices}, assigned);
    return search;
}

EXPORT void delete_branching(HostBranching* search) { delete search; }

// Looks for tours below `to_beat`, and writes the best one found, if any, to `successors`.
// `outcome` gets the bound, and whether every listed arc has been tried.
EXPORT void branch(HostBranching* search, i64 to_beat, i64 work, Vertex* successors, i64* outcome) {
    Block block({});
    Tree& tree = search->tree;
    tree.best = to_beat;
    search->branching->advance(block, tree, work, successors);
    outcome[0] = tree.bound(), outcome[1] = tree.proved >= tree.best;
}
