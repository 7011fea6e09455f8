// This file holds one warp's tour, which keeps its cost and its times up to date as it is changed.
//
// Position 0 stays, and position size() repeats it. Precedences, windows and zones are kept by
// every change; a missing stop or a forbidden arc only costs dearly.
#pragma once
#include "constrained/model.cuh"

// This is how a tour does against a day's limits (see day.cuh). All zeros where there are none.
struct Standing {
    i64 surcharge;  // what the annealing counts on top of the cost
    i64 unpaid;     // the model's units on top of the cost
    i64 length, finish, departure;
};

class Tour {
  public:
    static constexpr short ABSENT = -1;

    // All that a change touches lies in one run of words, so that it is quick to save.
    DEVICE static int words(int n, bool timed, bool laden) {
        return HEAD + short_words(n) + (laden ? 3 * n + 1 : timed ? 2 * n : 0);
    }

    DEVICE Tour(const Model& model, i64* memory) : model(model), memory(memory) {}

    DEVICE i64& cost() const { return memory[0]; }
    DEVICE int& size() const { return reinterpret_cast<int*>(memory)[2]; }
    DEVICE Standing& standing() const { return *reinterpret_cast<Standing*>(memory + 2); }
    DEVICE i64 score() const { return cost() + standing().surcharge; }
    DEVICE Vertex* at() const { return array(0); }
    DEVICE short* position() const { return reinterpret_cast<short*>(array(1)); }
    // These hold, by vertex, when its service begins, and the latest that it could without making
    // any late.
    DEVICE i64* begin() const { return opaque(memory) + HEAD + short_words(model.n); }
    DEVICE i64* deadline() const { return begin() + model.n; }
    // This holds, by position, what is on board on the way to it.
    DEVICE i64* loads() const { return begin() + 2 * model.n; }
    // A group is named by its first vertex.
    DEVICE int group_position(int group) const { return position()[chosen()[group]]; }
    DEVICE bool has_group(int group) const { return group_position(group) != ABSENT; }

    DEVICE i64 arc(int from, int to) const { return model.cost(at()[from], at()[to]); }

    // A slot is the position that a vertex would take. 0 if the group is not visited.
    DEVICE int slot_before(int group) const {
        const int at = group_position(group);
        return at ? greater(at, 0) : size();
    }

    // Collective. `stored` is a size and then the vertices.
    DEVICE void load(const Vertex* stored) const {
        for (int i : warp.each(model.n + 1)) {
            position()[i] = ABSENT;
            chosen()[i] = i;
            in_zone()[i] = 0;
        }
        alone(warp, [&] {
            size() = stored[0];
            standing() = {};
            for (int i = 0; i < size(); i = opaque(i + 1)) admit(stored[1 + i], i);
            at()[size()] = at()[0];
            if (model.times) {
                begin()[0] = model.stops[0].earliest;
                deadline()[0] = model.stops[0].latest;
            }
        });
        settle(0, size(), size());
        i64 total = 0;
        for (int i : warp.each(size())) total += arc(i, i + 1);
        for (int vertex : warp.each(model.n))
            total += model.stops[vertex].group == vertex && !has_group(vertex)
                         ? model.stops[vertex].skip
                         : 0;
        total = warp.sum(total);
        alone(warp, [&] { cost() = total; });
    }

    // Collective.
    DEVICE void store(Vertex* stored) const {
        for (int i : warp.each(size())) stored[1 + i] = at()[i];
        alone(warp, [&] { stored[0] = size(); });
    }

    // Collective. Takes out positions from … from + length - 1.
    DEVICE void remove(int from, int length) const {
        alone(warp, [&] {
            cost() += arc(from - 1, from + length) - arc(from - 1, from);
            for (int i = from; i < from + length; i = opaque(i + 1)) {
                const int vertex = at()[i];
                cost() += model.stops[vertex].skip - model.cost(vertex, at()[i + 1]);
                position()[vertex] = ABSENT;
                in_zone()[model.stops[vertex].zone]--;
            }
            size() -= length;
        });
        warp.move(at() + from, at() + from + length, size() + 1 - from);
        settle(from, from, size());
    }

    // Returns what the arcs gain in cost with the vertex put in before this position.
    DEVICE i64 detour(int vertex, int slot) const {
        const int tail = at()[slot - 1];
        const int head = at()[slot];
        return model.cost(tail, vertex) + model.cost(vertex, head) - model.cost(tail, head);
    }

    // Returns whether windows and zones allow the vertex in that slot.
    DEVICE bool has_room(int vertex, int slot) const {
        const int tail = at()[slot - 1];
        const int head = at()[slot];
        if (model.times) {
            const i64 time = model.reach(begin()[tail], tail, vertex);
            if (time > model.stops[vertex].latest ||
                model.reach(time, vertex, head) > deadline()[head])
                return false;
        }
        const int zone = model.stops[vertex].zone;
        const int left = model.stops[tail].zone;
        const int right = model.stops[head].zone;
        const bool splits =
            left != NO_ZONE && left == right && left != zone && in_zone()[left] < size();
        return !splits && (zone == NO_ZONE || !in_zone()[zone] || zone == left || zone == right);
    }

    // Collective. Returns the slots that precedences and windows leave a vertex: first | last <<
    // 16.
    DEVICE int slots_for(int vertex) const {
        short first = 1;
        short last = size();
        if (model.order && model.stops[vertex].earlier != model.stops[vertex].end) {
            const u8* order = model.order + vertex * model.n;
            const short* place = position();
            u16 least = last;
            for (int other : warp.each(model.n)) {
                first = greater<short>(first,
                                       (place[other] + 1) & mask_if<int>(order[other] & EARLIER));
                least = lesser<u16>(least, place[other] | mask_if<int>(!(order[other] & LATER)));
            }
            first = -warp.smallest(-first);
            last = warp.smallest(least);
        }
        if (model.times) {
            const Stop& stop = model.stops[vertex];
            first = bisect(first, lesser<int>(last + 1, size()),
                           [&](int i) { return deadline()[at()[i]] >= stop.earliest; });
            last = bisect(first - 1, last, [&](int i) { return begin()[at()[i]] > stop.latest; });
        }
        return first | last << 16;
    }

    // Collective.
    DEVICE void insert(int vertex, int slot) const {
        alone(warp, [&] { cost() += detour(vertex, slot) - model.stops[vertex].skip; });
        warp.move(at() + slot + 1, at() + slot, size() + 1 - slot);
        alone(warp, [&] {
            admit(vertex, slot);
            size()++;
        });
        settle(slot, slot + 1, size());
    }

    // Collective. Gives a position the cheapest vertex of its group, within the same zone. There
    // are no windows or precedences.
    DEVICE void choose_member(int place) const {
        const int present = at()[place];
        const int group = model.stops[present].group;
        const auto through = [&](int vertex) {
            return model.cost(at()[place - 1], vertex) + model.cost(vertex, at()[place + 1]);
        };
        const Choice best = warp.least_of(model.stops[present].members, [&](int i) {
            return model.stops[group + i].zone == model.stops[present].zone ? through(group + i)
                                                                            : NEVER;
        });
        alone(warp, [&] {
            if (best.key == through(present)) return;
            const int vertex = group + best.index;
            cost() += best.key - through(present);
            position()[present] = ABSENT;
            position()[vertex] = place;
            at()[place] = chosen()[group] = vertex;
        });
    }

    // Collective. Returns whether the rules allow positions x … y - 1 to change places with y … z -
    // 1.
    DEVICE bool may_swap(int x, int y, int z) const {
        if (zones_entered(x - 1, y) + zones_entered(z - 1, x) + zones_entered(y - 1, z) >
            zones_entered(x - 1, x) + zones_entered(y - 1, y) + zones_entered(z - 1, z))
            return false;
        if (model.order &&
            (y - x < z - y ? has_link(x, y, true, y, z) : has_link(y, z, false, x, y)))
            return false;
        return !model.times || is_on_time(x, y, z);
    }

    // Collective. `spare` has room for a tour.
    DEVICE void swap(int x, int y, int z, i64 added, Vertex* spare) const {
        alone(warp, [&] { cost() += added; });
        warp.move(spare, at() + x, y - x);
        warp.move(at() + x, at() + y, z - y);
        warp.move(at() + x + z - y, spare, y - x);
        alone(warp, [&] { at()[size()] = at()[0]; });
        settle(x, z, z);
    }

    // Collective. Returns what turning positions x … y - 1 round adds to the arcs among them; NEVER
    // if the zones or precedences do not allow it.
    DEVICE i64 added_within(int x, int y) const {
        if (zones_entered(x - 1, y - 1) + zones_entered(x, y) + zones_entered(y - 1, x - 1) +
                zones_entered(y, x) >
            zones_entered(x - 1, x) + zones_entered(y - 1, y) + zones_entered(x, x - 1) +
                zones_entered(y, y - 1))
            return NEVER;
        if (model.order && has_link(x, y, true, x, y)) return NEVER;
        i64 added = 0;
        for (int i : warp.each(y - x - 1)) added += arc(x + i + 1, x + i) - arc(x + i, x + i + 1);
        return warp.sum(added);
    }

    // Collective.
    DEVICE void reverse(int x, int y, i64 added) const {
        alone(warp, [&] { cost() += added; });
        for (int i : warp.each((y - x) / 2)) exchange(at()[x + i], at()[y - 1 - i]);
        warp.sync();
        settle(x, y, y);
    }

    // Collective. Taking a stop out can make a later one late, where a detour is quicker.
    DEVICE bool is_late() const {
        if (!model.times) return false;
        bool late = model.reach(begin()[at()[size() - 1]], at()[size() - 1], 0) > deadline()[0];
        for (int i : warp.each(size())) late |= begin()[at()[i]] > model.stops[at()[i]].latest;
        return warp.any(late);
    }

    // Returns the first of from … stop - 1 that passes, or `stop`. Those that pass come last.
    template <class Test> DEVICE static int bisect(int from, int stop, Test test) {
        while (from < stop) {
            const int middle = (from + stop) / 2;
            if (test(middle)) stop = middle;
            else from = middle + 1;
        }
        return from;
    }

  private:
    static constexpr int HEAD = 2 + sizeof(Standing) / 8;
    static constexpr int ARRAYS = 4;

    Warp warp;
    const Model& model;
    i64* memory;

    DEVICE static int short_words(int n) { return ARRAYS * (n + 1) / 4; }
    DEVICE Vertex* array(int index) const {
        return reinterpret_cast<Vertex*>(opaque(memory) + HEAD) + index * (model.n + 1);
    }
    // This holds each group's vertex in the tour, or else any of its vertices.
    DEVICE Vertex* chosen() const { return array(2); }
    DEVICE Vertex* in_zone() const { return array(3); }

    DEVICE void admit(int vertex, int place) const {
        at()[place] = chosen()[model.stops[vertex].group] = vertex;
        in_zone()[model.stops[vertex].zone]++;
    }

    // Collective. Positions from … stop - 1 are new, and those up to `moved` may have shifted.
    // Times are passed on only as far as they change.
    DEVICE void settle(int from, int stop, int moved) const {
        const Vertex* vertices = at();
        short* place = position();
        for (int i : warp.each(moved - from)) place[vertices[from + i]] = from + i;
        alone(warp, [&] {
            for (int i = greater(from, 1); model.times && i < size(); i = opaque(i + 1)) {
                const i64 time = model.reach(begin()[at()[i - 1]], at()[i - 1], at()[i]);
                if (i >= stop && time == begin()[at()[i]]) break;
                begin()[at()[i]] = time;
            }
            for (int i = stop - 1; model.times && i > 0; i = opaque(i - 1)) {
                const int vertex = at()[i];
                const int next = at()[i + 1];
                const i64 time = model.last_open(
                    vertex, deadline()[next] - model.times[vertex * model.n + next]);
                if (i < from && time == deadline()[vertex]) break;
                deadline()[vertex] = time;
            }
        });
    }

    // Counts the zones, 0 or 1, that an arc between these positions would enter.
    DEVICE int zones_entered(int tail, int head) const {
        const int zone = model.stops[at()[head]].zone;
        return zone != NO_ZONE && zone != model.stops[at()[tail]].zone ? 1 : 0;
    }

    // Collective. Returns whether a vertex of one stretch must come before one of the other, or
    // after it.
    DEVICE bool has_link(int from, int stop, bool forward, int other, int other_stop) const {
        return stop - from > warp.first_of(0, stop - from, [&](int i) {
            const Stop& record = model.stops[at()[forward ? stop - 1 - i : from + i]];
            const int last = forward ? record.end : record.later;
            for (int link = forward ? record.later : record.earlier; link < last;
                 link = opaque(link + 1))
                if (u32(position()[model.links[link]] - other) < u32(other_stop - other))
                    return true;
            return false;
        });
    }

    DEVICE bool is_on_time(int x, int y, int z) const {
        int tail = at()[x - 1];
        i64 time = begin()[tail];
        for (int i = x; i < z; i = opaque(i + 1)) {
            const int head = at()[i < x + z - y ? i + y - x : i + y - z];
            time = model.reach(time, tail, head);
            tail = head;
            if (time > model.stops[head].latest) return false;
        }
        return model.reach(time, tail, at()[z]) <= deadline()[at()[z]];
    }
};
