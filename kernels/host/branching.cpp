// This file holds branching for one large instance, in slices between which Python watches the
// clock.
#include "bounds/branching.cuh"

#include "cpu/export.h"
#include "host/owned.h"

struct HostBranching {
    Owned<Branching> branching;
    Tree tree;
};
OPAQUE(HostBranching);

struct BranchingOutcome {
    i64 bound, exhausted;  // whether every listed arc has been tried
};
SHARE(BranchingOutcome);

EXPORT HostBranching* new_branching(const void* costs, i64 n, i64 wide, const Vertex* heads,
                                    const i64* lengths, const i64* prices, const Vertex* assigned,
                                    i64 deepest) {
    HostBranching* search = new HostBranching{Owned<Branching>(n, deepest), {}};
    search->tree =
        search->branching->begin({costs, int(n), wide != 0}, {heads, lengths, prices}, assigned);
    return search;
}

// Looks for tours below `to_beat`, and writes the best one found, if any, to `successors`.
EXPORT void branch(HostBranching* search, i64 to_beat, i64 work, Vertex* successors,
                   BranchingOutcome* outcome) {
    Block block({});
    Tree& tree = search->tree;
    tree.best = to_beat;
    search->branching->advance(block, tree, work, successors);
    *outcome = {tree.bound(), tree.proved >= tree.best};
}
