// This file holds branch and bound on the assignment relaxation, over each vertex's few best arcs,
// by one warp.
//
// Where the relaxation is tight, as on random matrices, good tours differ from the assignment by
// long alternating paths that no local move finds. A node breaks one subtour: its i-th child bans
// the subtour's i-th free arc and fixes those before it, and one shortest path repairs the
// assignment. The first pass dives greedily (Zhang, 2000). Later passes visit every node under a
// rising ceiling. All costs here are reduced costs, so they count from the assignment bound.
#pragma once
#include "bounds/assignment.cuh"
#include "model/candidates.cuh"

// This is what lasts from one slice of the work to the next.
struct Tree {
    i64 best;    // the cheapest tour known, from here or elsewhere
    i64 proved;  // no tour over the listed arcs is cheaper
    i64 beyond;  // nor is any tour with another arc
    i64 ceiling;
    int depth;
    bool diving, cut_short;

    DEVICE void skip_dive() {
        diving = false;
        ceiling = best / 8 + 1;
    }
    DEVICE i64 limit() const { return lesser(best, ceiling); }
    DEVICE i64 bound() const { return lesser(proved, beyond); }
};

class Branching {
  public:
    DEVICE Branching(Arena& arena, int n, int deepest)
        : n(n),
          deepest(deepest),
          arcs(arena.take<Arcs>(n)),
          heads(arena.take<Head>(n)),
          waiting(arena.take<Vertex>(2 * (n + 1))),
          touched(arena.take<Vertex>(n + 1)),
          successors(arena.take<Vertex>(n)),
          labels(arena.take<Vertex>(n)),
          scratch(arena.take<u32>(2 * n)),
          nodes(arena.take<u8>((deepest + 1) * node_bytes())) {}

    // Collective. Starts from an optimal assignment, whose prices are those of the candidates.
    DEVICE Tree begin(Costs cost, Candidates near, const Vertex* assigned) const {
        const int width = candidates_among(n);
        i64 beyond = DIAGONAL;
        for (int tail : warp.each(n)) {
            const int head = assigned[tail];
            const i64 least = cost(tail, head) - near.prices[head];
            u32 banned = 0;
            arcs[tail].heads[0] = head;
            arcs[tail].costs[0] = 0;
            for (int rank = 0; rank < width; rank++) {
                arcs[tail].heads[rank + 1] = near.head(tail, rank);
                arcs[tail].costs[rank + 1] = near.length(tail, rank) - least;
                const bool repeats = rank && near.head(tail, rank) == near.head(tail, 0);
                if (repeats || near.head(tail, rank) == head) banned |= 2u << rank;
            }
            if (width < n - 1) beyond = lesser(beyond, arcs[tail].costs[width]);
            Place* places = node(0).places();
            places[tail].banned = banned;
            places[tail].rank = 0;
            places[head].price = 0;
            places[head].tail = tail;
            places[head].turn = LAST;
            heads[head].distance = NEVER;
            heads[head].waits = false;
        }
        if (warp.leads()) node(0).cost = 0;
        warp.sync();
        return {NEVER, 0, warp.smallest(beyond), NEVER, -1, true, false};
    }

    // Collective, in a block of one warp. Searches on for about `work` steps. Each tour that lowers
    // `tree.best` is written to `found`, as successors. Returns the work that is left, if any.
    DEVICE i64 advance(Block& block, Tree& tree, i64 work, Vertex* found) const {
        while (work > 0 && tree.proved < tree.best) {
            if (tree.depth < 0) open(block, tree, node(++tree.depth));
            Node& parent = node(tree.depth);
            const bool rating = parent.rated < parent.children;
            const int turn = rating ? parent.rated : best_child(tree, parent);
            if (turn == LAST) {
                if (--tree.depth < 0) raise_ceiling(tree);
                work--;
                continue;
            }
            const i64 room = rating ? limit_for(tree, parent) : children_of(parent)[turn].cost + 1;
            Node& child = node(tree.depth + 1);
            const i64 cost = reassign(parent, turn, room, child, work);
            if (!rating) {
                alone(warp, [&] {
                    children_of(parent)[turn].cost = NEVER;
                    if (tree.diving) parent.children = 0;
                });
                tree.depth++;
                open(block, tree, child);
                continue;
            }
            const int subtours = cost == NEVER ? 0 : label_subtours(block, child);
            if (subtours == 1) {
                tree.best = cost;
                for (int tail : warp.each(n)) found[tail] = successors[tail];
            }
            alone(warp, [&] {
                children_of(parent)[turn].cost = cost;
                children_of(parent)[turn].subtours = subtours;
                parent.rated++;
            });
        }
        return work;
    }

    // Collective.
    DEVICE int subtours_at_root(Block& block) const { return label_subtours(block, node(0)); }

  private:
    static constexpr int ROW_WORK = 16;
    static constexpr short FIXED = -1;
    static constexpr short LAST = 0x7fff;

    // These are a tail's arcs in rising order of cost. The first is the root's assigned one.
    struct Arcs {
        i64 costs[MOST_CANDIDATES + 1];
        Vertex heads[MOST_CANDIDATES + 1];
    };

    // This is a vertex in one node.
    struct Place {
        i64 price;    // as a head
        u32 banned;   // as a tail, by rank
        u32 rank;     // of its assigned arc
        Vertex tail;  // its predecessor
        short turn;   // the child that bans the arc into it; later ones fix that arc
    };

    struct Child {
        i64 cost;
        int head, subtours;
    };

    // A node's places follow it in memory, and then its children.
    struct Node {
        i64 cost;
        int children, rated;

        DEVICE Place* places() { return reinterpret_cast<Place*>(this + 1); }
    };

    // This is a head's state in the shortest path search.
    struct Head {
        i64 distance;
        Vertex tail, waits;
        u32 rank;
    };

    Warp warp;
    int n, deepest;
    Arcs* arcs;
    Head* heads;
    Vertex* waiting;  // two lists of heads to go on from: for this sweep and the next
    Vertex *touched, *successors, *labels;
    u32* scratch;
    u8* nodes;

    DEVICE u32 node_bytes() const { return sizeof(Node) + n * (sizeof(Place) + sizeof(Child)); }
    DEVICE Node& node(int depth) const {
        return *reinterpret_cast<Node*>(nodes + depth * node_bytes());
    }
    DEVICE Child* children_of(Node& parent) const {
        return reinterpret_cast<Child*>(parent.places() + n);
    }

    DEVICE static void raise_ceiling(Tree& tree) {
        if (!tree.diving && !tree.cut_short) tree.proved = tree.limit();
        tree.ceiling = tree.diving ? tree.best / 4 + 1 : 2 * tree.ceiling;
        tree.ceiling = lesser(tree.ceiling, 1LL << 61);
        tree.diving = tree.cut_short = false;
    }

    // Collective. A dive takes only the cheapest child, so a dearer one need not be priced.
    DEVICE i64 limit_for(const Tree& tree, Node& parent) const {
        i64 dearest = tree.limit() - 1;
        for (int turn : warp.each(tree.diving ? parent.rated : 0))
            dearest = lesser(dearest, children_of(parent)[turn].cost);
        return warp.smallest(dearest) + 1;
    }

    // Collective. Returns the cheapest child under the limit, then the one with the fewest
    // subtours; or LAST.
    DEVICE int best_child(const Tree& tree, Node& parent) const {
        Choice best;
        const Child* children = children_of(parent);
        for (int turn : warp.each(parent.children))
            best.offer(children[turn].cost, children[turn].subtours << 16 | turn);
        best = warp.least(best);
        return best.key < tree.limit() ? best.index & 0xffff : LAST;
    }

    // Collective. Fills `successors` and `labels`, and returns the number of subtours.
    DEVICE int label_subtours(Block& block, Node& of) const {
        for (int head : warp.each(n)) successors[of.places()[head].tail] = head;
        warp.sync();
        block.label_cycles(successors, labels, scratch, n);
        int count = 0;
        for (int vertex : warp.each(n)) count += labels[vertex] == vertex ? 1 : 0;
        return warp.sum(count);
    }

    // Collective. Gives the node a child for each free arc of the subtour that has the fewest.
    DEVICE void open(Block& block, Tree& tree, Node& opened) const {
        label_subtours(block, opened);
        Place* places = opened.places();
        int* free_arcs = reinterpret_cast<int*>(scratch);
        for (int vertex : warp.each(n)) free_arcs[vertex] = labels[vertex] == vertex ? 0 : n + 1;
        warp.sync();
        for (int head : warp.each(n))
            add_in_block(free_arcs + labels[head], places[head].turn == FIXED ? 0 : 1);
        warp.sync();
        const int first = warp.least_of(n, [&](int label) { return free_arcs[label]; }).index;
        const bool too_deep = tree.depth == deepest;
        tree.cut_short |= too_deep;
        alone(warp, [&] {
            int count = 0;
            int head = first;
            do {
                head = successors[head];
                if (places[head].turn == FIXED) continue;
                children_of(opened)[count].head = head;
                places[head].turn = count++;
            } while (head != first);
            opened.children = too_deep ? 0 : count;
            opened.rated = 0;
        });
    }

    // This says how far a path of one search may go, and how many heads are touched and waiting.
    struct Sweep {
        i64 room;
        int touched, waiting;
        int list;  // where the next sweep's list starts
    };

    // Collective. Offers other heads to the tail that gives up `left`.
    DEVICE void go_on(const Place* places, int turn, int left, i64 distance, Sweep& sweep) const {
        const int width = candidates_among(n) + 1;
        const int tail = places[left].tail;
        const Arcs& out = arcs[tail];
        const u32 barred = places[tail].banned | 1u << places[tail].rank;
        const i64 base = distance - out.costs[places[tail].rank] + places[left].price;
        for (int ranks = 0; ranks < width; ranks += Warp::LANES) {
            // Prices only fall, so the arcs' first order still bounds them.
            const int rank = lesser(ranks + warp.lane(), width - 1);
            const int head = out.heads[rank];
            if (!warp.any(base + out.costs[rank] < sweep.room)) break;
            const i64 offered = base + out.costs[rank] - places[head].price;
            const bool usable =
                (ranks + warp.lane() < width) & !(barred >> rank & 1) & (places[head].turn >= turn);
            const i64 known = usable ? heads[head].distance : -NEVER;
            const bool nearer = offered < lesser(sweep.room, known);
            if (!warp.any(nearer)) continue;
            sweep.touched =
                warp.append(touched, sweep.touched, nearer & (known == NEVER), Vertex(head));
            sweep.waiting = warp.append(waiting + sweep.list, sweep.waiting,
                                        nearer && !heads[head].waits, Vertex(head));
            if (nearer) heads[head] = {offered, Vertex(tail), true, u32(rank)};
        }
        warp.sync();
    }

    // Collective. Makes a child, and returns its cost; or NEVER if that would be `limit` or more.
    // Most searches fail, and must visit all that is in reach. So they go in sweeps, which visit
    // some heads twice but never look for the nearest.
    DEVICE i64 reassign(Node& parent, int turn, i64 limit, Node& child, i64& work) const {
        const int target = children_of(parent)[turn].head;
        Sweep sweep = {limit - parent.cost, 0, 0, 0};
        i64 distance = 0;
        for (int left = target, done = 0, size = 0;;) {
            if (distance < sweep.room) {
                go_on(parent.places(), turn, left, distance, sweep);
                sweep.room = lesser(sweep.room, heads[opaque(target)].distance);
                work -= ROW_WORK;
            }
            if (done == size) {
                if (!sweep.waiting) break;
                sweep.list = n + 1 - sweep.list;
                size = sweep.waiting;
                done = sweep.waiting = 0;
            }
            left = waiting[n + 1 - sweep.list + done++];
            distance = heads[left].distance;
            alone(warp, [&] { heads[left].waits = false; });
        }

        const int count = sweep.touched;
        const int source = parent.places()[target].tail;
        const i64 room = sweep.room;
        const bool reached = heads[target].distance != NEVER;
        if (reached) {
            make_child(parent, turn, count, room, source, child);
            work -= n;
        }
        warp.sync();
        for (int slot : warp.each(count)) heads[touched[slot]].distance = NEVER;
        warp.sync();
        return reached ? parent.cost + room : NEVER;
    }

    // Collective. Takes the path that the search found, which adds `added`.
    DEVICE void make_child(Node& parent, int turn, int count, i64 added, int source,
                           Node& child) const {
        Place* places = child.places();
        for (int vertex : warp.each(n)) {
            places[vertex] = parent.places()[vertex];
            places[vertex].turn = places[vertex].turn < turn ? FIXED : LAST;
        }
        warp.sync();
        for (int slot : warp.each(count))
            places[touched[slot]].price -= greater(added - heads[touched[slot]].distance, 0LL);
        alone(warp, [&] {
            child.cost = parent.cost + added;
            places[source].banned |= 1u << places[source].rank;
            for (int head = children_of(parent)[turn].head, tail = -1; tail != source;) {
                tail = places[head].tail = heads[head].tail;
                const int released = arcs[tail].heads[places[tail].rank];
                places[tail].rank = heads[head].rank;
                head = released;
            }
        });
    }
};
