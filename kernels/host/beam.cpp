// This file holds beam search over partial tours, a stop at a time. If no layer overflows, it is
// exact.
//
// A state has its last vertex and the set of vertices that are closed to it: visited, or ruled
// out by a group, a precedence or a zone that was left. Of states that agree in those, only the
// ones that no other beats in cost, in time and in all that a day limits are kept. Costs are
// reduced costs, so a partial tour's is a lower bound.
#include <algorithm>
#include <cstring>
#include <tuple>
#include <type_traits>
#include <vector>

#include "constrained/model.cuh"
#include "cpu/export.h"

// A set is `words` words, with a bit a vertex.
struct Inputs {
    i64 n, words, firsts, zone_count, urgent_count, has_side_effects, has_choices;
    const i64 *costs, *times, *soonest;  // a cost of NEVER is no arc; `soonest` is by any way
    const Stop* stops;                   // a negative skip marks a required group
    const Vertex* ranked;                // each row's heads, cheapest first
    const u64 *closes, *needs;           // by vertex: the set that it closes, and that must be
    const u64* zones;
    const Vertex* urgent;  // the required vertices by deadline
    const Gap* gaps;
    // The rest are null without a day.
    const DayLimits* limits;
    const Duty* duties;
    const Carry* carries;
    const i64 *lengths, *home;  // `home` is by vertex: no way to the end is shorter
};

// This is a partial tour's summary under a day's limits, after Vidal et al. (2013).
struct Spent {
    i64 length = 0;
    i64 busy = 0;               // its time without waits
    i64 departure = NEVER / 4;  // the latest that it may leave
    i64 peak = 0;               // its highest load
    i64 on_board = 0;           // what it has picked up
    i64 waits = 0;
    i64 time_cost = 0;  // in units: of its waits, and with its arcs' times
};

struct Nothing {};

template <bool DAY> struct BeamState : std::conditional_t<DAY, Spent, Nothing> {
    i64 cost, time;
    int parent;
    Vertex last, first;
    u32 returned;  // zones of the first vertex that were left and entered again
    int required;  // groups still to be visited
};

struct Trail {
    int parent;
    Vertex last;
};

static bool has(const u64* set, int vertex) { return set[vertex / 64] >> vertex % 64 & 1; }

struct Beam {
    i64 to_beat;
    i64 dropped = NEVER;
    i64 work = 0;
    std::vector<Vertex> best;

    virtual ~Beam() = default;
    // Returns false once there is nothing left to extend.
    virtual bool extend(i64 until) = 0;
};

template <bool DAY> class Layers : public Beam {
  public:
    Layers(const Inputs& in, size_t width, i64 given_to_beat)
        : in(in), width(width), scratch(in.words), zones_of(in.n) {
        to_beat = given_to_beat;
        model.stops = in.stops;
        model.gaps = in.gaps;
        int required = 0;
        for (int vertex = 0; vertex < in.n; vertex++) {
            if (in.stops[vertex].group == vertex && in.stops[vertex].skip < 0) required++;
            for (int zone = 0; zone < in.zone_count; zone++)
                if (has(in.zones + zone * in.words, vertex)) zones_of[vertex].push_back(zone);
        }
        sets.assign(in.words, 0);
        for (int first = 0; first < in.firsts; first++) {
            offer({{}, 0, in.stops[first].earliest, -1, Vertex(first), Vertex(first), 0, required},
                  nullptr);
        }
        end_layer();
    }

    bool extend(i64 until) override {
        while (work < until && !states.empty()) {
            if (next < states.size()) expand(next++);
            else end_layer();
        }
        return !states.empty();
    }

  private:
    using State = BeamState<DAY>;
    static constexpr int MOST_URGENT = 6;

    const Inputs in;
    Model model = {};  // for its windows
    const size_t width;
    std::vector<State> states, children;
    std::vector<u64> sets, scratch;
    std::vector<std::vector<int>> zones_of;
    std::vector<std::vector<Trail>> trails;
    size_t next = 0;
    i64 too_dear = NEVER;  // for this layer

    const u64* set_of(int state) const { return sets.data() + size_t(state) * in.words; }

    void expand(int index) {
        const State state = states[index];
        const u64* closed = set_of(index);
        if (!state.required && state.last != state.first) finish(index);
        int urgent[MOST_URGENT];
        int urgent_count = 0;
        for (int i = 0; i < in.urgent_count && urgent_count < MOST_URGENT; i++)
            if (!has(closed, in.urgent[i])) urgent[urgent_count++] = in.urgent[i];
        work += 30 + in.urgent_count / 4;

        for (int rank = 0; rank < in.n; rank++, work++) {
            const int head = in.ranked[state.last * in.n + rank];
            const i64 arc = in.costs[state.last * in.n + head];
            if (arc >= to_beat - state.cost) return;
            if (has(closed, head)) continue;
            if (state.cost + arc >= too_dear) return;
            State child = state;
            child.cost += arc;
            child.parent = index;
            child.last = head;
            if (in.times && !is_in_time(child, state, urgent, urgent_count)) continue;
            if (!is_ready(head, closed)) continue;
            offer(child, &state);
        }
    }

    // A tour that may leave later is tried with each of the head's windows.
    void offer(State child, const State* parent) {
        if constexpr (DAY) {
            if (!carry(child, parent)) return;
            const Stop& stop = in.stops[child.last];
            const int last = in.limits->may_leave_late ? stop.last_gap : stop.first_gap;
            for (int gap = stop.first_gap; gap <= last; gap++) {
                const i64 closes = gap < last ? in.gaps[gap].closes : stop.latest;
                if (State timed = child; child.time <= closes && time(timed, parent, closes))
                    admit(timed, parent);
                if (gap < last) child.time = std::max(child.time, in.gaps[gap].opens);
            }
        } else {
            admit(child, parent);
        }
    }

    void admit(State child, const State* parent) {
        if (State tried = child; in.has_side_effects || !parent) {
            if (!close(tried, parent, true) || tried.cost >= to_beat) return;
            child.cost = tried.cost;
        }
        children.push_back(child);
        work += 10;
        if (children.size() >= 8 * width) keep_cheapest(4 * width);
    }

    // Adds the last arc's length and the last stop's loads. False if they do not fit.
    bool carry(State& state, const State* parent) const {
        const Duty& duty = in.duties[state.last];
        if (in.lengths && parent) {
            state.length += in.lengths[parent->last * in.n + state.last];
            if (state.length + in.home[state.last] > in.limits->longest_way) return false;
        }
        state.on_board += duty.pickup;
        for (int i = duty.first_carry; i < duty.last_carry; i++)
            state.on_board += in.carries[i].amount;
        state.peak = std::max(state.peak + duty.delivery, state.on_board);
        return state.peak <= in.limits->capacity;
    }

    // Charges for a state's time, in a window that closes as given. False if the day is too long.
    bool time(State& state, const State* parent, i64 closes) const {
        if (!in.times) return true;
        const DayLimits& limits = *in.limits;
        if (parent) {
            state.busy += in.times[parent->last * in.n + state.last];
            state.cost += in.duties[state.last].lateness_cost(state.time);
        }
        if (limits.may_leave_late) state.departure = std::min(state.departure, closes - state.busy);
        const i64 duration = std::max(state.busy, state.time - state.departure);
        const i64 paid_for = limits.seeks_duration ? duration : state.time - in.stops[0].earliest;
        const i64 waits = (paid_for - state.busy) * limits.wait_price;
        state.cost += waits - state.waits;
        state.waits = waits;
        state.time_cost = waits + i64(state.busy * limits.wait_price);
        return duration <= limits.longest_day;
    }

    // Returns whether one state beats another that has the same future open to it.
    bool beats(const State& one, const State& other) const {
        if constexpr (DAY) {
            // An early state may yet have to wait, so its lead in time is no lead in cost.
            if (one.cost - one.time_cost > other.cost - other.time_cost) return false;
            if (one.length > other.length || one.peak > other.peak) return false;
            if (one.on_board > other.on_board) return false;
            if (in.limits->may_leave_late &&
                (one.busy > other.busy || one.departure < other.departure))
                return false;
        }
        return one.time <= other.time;
    }

    bool is_in_time(State& child, const State& parent, const int* urgent, int count) const {
        const int head = child.last;
        child.time = model.next_open(head, parent.time + in.times[parent.last * in.n + head]);
        const auto reaches = [&](int vertex) {
            return child.time + in.soonest[head * in.n + vertex] <= in.stops[vertex].latest;
        };
        return reaches(head) && reaches(0) && std::all_of(urgent, urgent + count, reaches);
    }

    bool is_ready(int head, const u64* closed) const {
        const u64* needed = in.needs + head * in.words;
        for (int word = 0; word < in.words; word++)
            if (needed[word] & ~closed[word]) return false;
        return true;
    }

    // Leaves the state's closed set in `scratch`. False if that rules out a required group.
    bool close(State& state, const State* parent, bool charges) {
        const u64* before = set_of(std::max(0, state.parent));
        const Stop& stop = in.stops[state.last];
        for (int word = 0; word < in.words; word++)
            scratch[word] = before[word] | in.closes[state.last * in.words + word];
        if (stop.skip < 0) state.required--;
        // With no required group, a tour begins at its lowest vertex.
        for (int lower = 0; !parent && lower < stop.group; lower++)
            scratch[lower / 64] |= 1ull << lower % 64;
        if (parent && !cross_zones(state, parent->last)) return false;
        if (DAY && !close_hopeless(state, before)) return false;
        work += in.words;
        for (int word = 0; charges && word < in.words; word++) {
            for (u64 fresh = scratch[word] & ~before[word]; fresh; fresh &= fresh - 1) {
                const int vertex = 64 * word + lowest_bit(fresh);
                const Stop& other = in.stops[vertex];
                if (other.group == stop.group) continue;
                if (other.skip >= 0) state.cost += other.skip;
                else if (is_all_closed(other)) return false;
            }
        }
        return true;
    }

    // Closes what can no longer be reached in time, and the mates of all that is closed unvisited.
    bool close_hopeless(const State& state, const u64* before) {
        const auto shut = [&](int vertex) { scratch[vertex / 64] |= 1ull << vertex % 64; };
        for (int vertex = 1; in.times && in.has_choices && vertex < in.n; vertex++, work++) {
            if (state.time + in.soonest[state.last * in.n + vertex] > in.stops[vertex].latest)
                shut(vertex);
        }
        for (int word = 0; word < in.words; word++) {
            for (u64 fresh = scratch[word] & ~before[word]; fresh; fresh &= fresh - 1) {
                const int vertex = 64 * word + lowest_bit(fresh);
                if (vertex == state.last) continue;
                for (int mate = vertex; (mate = in.stops[mate].mate) != vertex; shut(mate))
                    if (mate == state.last || has(before, mate)) return false;
            }
        }
        return true;
    }

    bool is_all_closed(const Stop& stop) const {
        for (int member = 0; member < stop.members; member++)
            if (!has(scratch.data(), stop.group + member)) return false;
        return true;
    }

    // A zone that holds the first vertex may be entered once more, to end the tour in.
    bool cross_zones(State& state, int tail) {
        const std::vector<int>& first_zones = zones_of[state.first];
        for (size_t i = 0; i < first_zones.size(); i++) {
            const u64* zone = in.zones + first_zones[i] * in.words;
            if (state.returned >> i & 1 && !has(zone, state.last)) return false;
            if (!has(zone, tail) && has(zone, state.last)) state.returned |= 1u << i;
        }
        for (int left : zones_of[tail]) {
            const u64* zone = in.zones + left * in.words;
            if (has(zone, state.last) || has(zone, state.first)) continue;
            for (int word = 0; word < in.words; word++) scratch[word] |= zone[word];
        }
        return true;
    }

    void finish(int index) {
        const State& state = states[index];
        const int back = state.last * in.n + state.first;
        if (in.costs[back] == NEVER) return;
        if (in.times && state.time + in.times[back] > in.stops[0].latest) return;
        i64 total = state.cost + in.costs[back];
        if constexpr (DAY) {
            State ended = state;
            ended.last = state.first;
            ended.time += in.times ? in.times[back] : 0;
            if (in.lengths && state.length + in.lengths[back] > in.limits->longest_way) return;
            if (!time(ended, &state, NEVER / 4)) return;
            total += ended.cost - state.cost;
        }
        for (int vertex = 0; vertex < in.n && total < to_beat; vertex++, work++) {
            if (has(set_of(index), vertex)) continue;
            if (DAY && has(set_of(index), in.stops[vertex].mate)) return;
            total += in.stops[vertex].skip;
        }
        if (total >= to_beat) return;
        to_beat = total;
        best.resize(trails.size());
        for (int layer = trails.size() - 1; layer >= 0; index = trails[layer--][index].parent)
            best[layer] = trails[layer][index].last;
    }

    // The order is total, so that the outcome does not depend on the library's sort.
    static bool precedes(const State& a, const State& b) {
        return std::tie(a.cost, a.time, a.parent, a.last) <
               std::tie(b.cost, b.time, b.parent, b.last);
    }

    void keep_cheapest(size_t count) {
        std::nth_element(children.begin(), children.begin() + count, children.end(), precedes);
        too_dear = children[count].cost;
        dropped = std::min(dropped, too_dear);
        children.resize(count);
    }

    void end_layer() {
        std::sort(children.begin(), children.end(), precedes);
        std::vector<State> kept;
        std::vector<u64> kept_sets;
        // Each slot has the last state of its kind so far, and with no day that is the earliest.
        std::vector<int> alike_before;
        std::vector<int> table(size_t(4) << highest_bit(std::min(width, children.size()) + 1), -1);
        for (State child : children) {
            work += 40;
            if (child.cost >= to_beat) break;
            close(child, child.parent < 0 ? nullptr : &states[child.parent], false);
            u64 hash = u64(child.last) << 48 | u64(child.first) << 32 | child.returned;
            for (u64 word : scratch) hash = (hash ^ hash >> 29 ^ word) * 0x9E3779B97F4A7C15ull;
            const auto is_alike = [&](size_t other) {
                return kept[other].last == child.last && kept[other].first == child.first &&
                       kept[other].returned == child.returned &&
                       !std::memcmp(&kept_sets[other * in.words], scratch.data(), 8 * in.words);
            };
            size_t slot = multiply_high(hash, table.size());
            while (table[slot] >= 0 && !is_alike(table[slot])) slot = (slot + 1) % table.size();
            int rival = table[slot];
            for (; rival >= 0 && !beats(kept[rival], child); work += DAY ? 1 : 0)
                rival = DAY ? alike_before[rival] : -1;
            if (rival >= 0) continue;
            if (kept.size() == width) {
                dropped = std::min(dropped, child.cost);
                break;
            }
            if (DAY) alike_before.push_back(table[slot]);
            table[slot] = kept.size();
            kept.push_back(child);
            kept_sets.insert(kept_sets.end(), scratch.begin(), scratch.end());
        }
        states.swap(kept);
        sets.swap(kept_sets);
        children.clear();
        next = 0;
        too_dear = NEVER;
        trails.emplace_back().reserve(states.size());
        for (const State& state : states) trails.back().push_back({state.parent, state.last});
    }
};
OPAQUE(Beam);

struct BeamOutcome {
    i64 length;   // of the best tour found, or 0
    i64 cost;     // its cost, or the cost to beat
    i64 dropped;  // the least cost of a state that there was no room for
    i64 work;
};
SHARE(BeamOutcome);

// The arrays must outlive it.
EXPORT Beam* new_beam(i64 n, i64 firsts, i64 zone_count, i64 urgent_count, i64 has_side_effects,
                      i64 has_choices, const i64* costs, const i64* times, const i64* soonest,
                      const Stop* stops, const Vertex* ranked, const u64* closes, const u64* needs,
                      const u64* zones, const Vertex* urgent, const Gap* gaps,
                      const DayLimits* limits, const Duty* duties, const Carry* carries,
                      const i64* lengths, const i64* home, i64 width, i64 to_beat) {
    const Inputs in = {
        n,           (n + 63) / 64, firsts,  zone_count, urgent_count, has_side_effects,
        has_choices, costs,         times,   soonest,    stops,        ranked,
        closes,      needs,         zones,   urgent,     gaps,         limits,
        duties,      carries,       lengths, home};
    if (limits) return new Layers<true>(in, width, to_beat);
    return new Layers<false>(in, width, to_beat);
}

EXPORT i64 extend_beam(Beam* beam, i64 work) { return beam->extend(beam->work + work); }

EXPORT void beam_outcome(const Beam* beam, Vertex* tour, BeamOutcome* outcome) {
    std::copy(beam->best.begin(), beam->best.end(), tour);
    *outcome = {i64(beam->best.size()), beam->to_beat, beam->dropped, beam->work};
}
