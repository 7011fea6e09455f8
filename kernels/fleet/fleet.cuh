// This file holds a problem of several routes, reloads or breaks, and prices one route of it.
//
// A route is a list of nodes from the start to the node END. Numbers are floats, and each limit has
// a hair of slack, so that no route is lost. The host judges every answer in exact numbers.
#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "cpu/export.h"

struct FleetStop {
    double earliest, latest;  // when service may begin; the latest is infinite if it may be late
    double due, late_price, service;
    double penalty, prize;
    i64 first_gap, last_gap;
    i64 request;     // the stops of a group or a pair share one; -1 for a stop that is never put in
    i64 mate;        // the other stop of its pair, or -1
    i64 is_dropoff;  // it is the second of its pair
    i64 vehicle;     // the only one that may serve it, or -1
    i64 turn;        // those of a route that are above 0 rise along it
    i64 goods;       // 1 if its delivery is on board already, 2 if that is at the start, or else 0
};
SHARE(FleetStop);

struct Closure {
    double closes, opens;
};
SHARE(Closure);

struct Break {
    double earliest, latest, length;
};
SHARE(Break);

// A route's first `fixed` nodes are done, if it has left the start.
struct Shift {
    i64 has_left, fixed, breaks_had;
    i64 heading;      // the node to which it is on its way, or -1
    double left;      // when it left the last that is done, to go there
    double ready;     // when it may leave for anywhere else
    double departed;  // when its day began
};
SHARE(Shift);

struct FleetLimits {
    i64 nodes, vehicles, kinds, breaks, start;
    i64 is_timed, has_gaps, pays_lateness, may_leave_late, may_reload, has_order, has_last_leg;
    i64 has_choices, is_underway;
    // A walk along a route gives a lower bound on its value, or even the value itself.
    i64 is_bounded_by_walks, is_priced_by_walks;
    double longest_way, longest_day;
    // A route's measure has these shares of its legs, its finish and its length.
    double of_legs, of_finish, of_duration;
    i64 seeks_longest;
};
SHARE(FleetLimits);

using Nodes = std::vector<int>;

struct Priced {
    bool is_allowed = false;
    double measure = 0, lateness = 0, legs = 0;
};

class Fleet : public FleetLimits {
  public:
    enum Goods { ON_BOARD = 1, AT_THE_START };

    const double *costs, *times;  // by tail, and with no service
    const FleetStop* stops;
    const Closure* closures;
    const Break* pauses;
    const Shift* shifts;
    // By node and kind: on board from the trip's start, until its end, and for a pair.
    const double *deliveries, *pickups, *carried, *capacity;
    const double* ballast;               // by vehicle and kind: on board for stops that are dropped
    const int *first_earlier, *earlier;  // the stops that come before each, if the route has them

    int end() const { return nodes - 2; }
    int reload() const { return nodes - 1; }
    double cost(int tail, int head) const { return costs[tail * nodes + head]; }
    double time(int tail, int head) const { return times[tail * nodes + head]; }
    bool has_left(int vehicle) const { return shifts[vehicle].has_left; }

    double lateness_at(int node, double begin) const {
        const FleetStop& stop = stops[node];
        return begin > stop.due ? (begin - stop.due) * stop.late_price : 0;
    }

    Priced price(const Nodes& route, int vehicle) const {
        Priced priced;
        if (route.size() == 2 && vehicles > 1 && !has_left(vehicle)) return {true};
        for (u64 at = 1; at < route.size(); at++) priced.legs += cost(route[at - 1], route[at]);
        priced.measure = of_legs * priced.legs;
        priced.is_allowed = priced.legs <= longest_way && fits(route, vehicle) &&
                            is_in_order(route) && has_its_goods(route, vehicle) &&
                            (!is_timed || add_times(route, shifts[vehicle], priced));
        return priced;
    }

  private:
    // This is one way to have got so far: with some windows chosen, and some breaks taken.
    struct Label {
        double time, busy, latest_departure, lateness;
        int breaks_had;

        bool beats(const Label& other) const {
            return breaks_had == other.breaks_had && time <= other.time &&
                   lateness <= other.lateness && latest_departure >= other.latest_departure;
        }
    };
    mutable std::vector<Label> labels, next_labels;
    mutable std::vector<u8> is_passed;

    bool has_its_goods(const Nodes& route, int vehicle) const {
        bool is_loaded_anew = !has_left(vehicle);
        for (u64 at = shifts[vehicle].fixed; is_underway && at < route.size(); at++) {
            is_loaded_anew |= route[at] == reload();
            if (stops[route[at]].goods == (is_loaded_anew ? ON_BOARD : AT_THE_START)) return false;
        }
        return true;
    }

    bool fits(const Nodes& route, int vehicle) const {
        const u64 last_done = shifts[vehicle].fixed - 1;
        for (int kind = 0; kind < kinds; kind++) {
            double paired = 0;
            for (u64 first = 0, stop = 1; stop < route.size(); first = stop++) {
                double load = paired;
                for (; stop + 1 < route.size() && route[stop] != reload(); stop++)
                    load += deliveries[route[stop] * kinds + kind];
                for (u64 at = first; at < stop; at++) {
                    const i64 cell = route[at] * kinds + kind;
                    load += pickups[cell] - deliveries[cell] + carried[cell];
                    if (at == last_done) load += ballast[vehicle * kinds + kind];
                    paired += carried[cell];
                    if (load > capacity[kind]) return false;
                }
            }
        }
        return true;
    }

    bool is_in_order(const Nodes& route) const {
        if (!has_order) return true;
        is_passed.resize(nodes);
        bool is_kept = true;
        int waiting_pairs = 0;
        i64 next_turn = nodes;
        for (auto node = route.rbegin(); node != route.rend(); ++node) {
            for (int at = first_earlier[*node]; at < first_earlier[*node + 1]; at++)
                is_kept &= !is_passed[earlier[at]];
            if (const FleetStop& stop = stops[*node]; stop.mate >= 0) {
                waiting_pairs += stop.is_dropoff ? 1 : -1;
                is_kept &= stop.is_dropoff || is_passed[stop.mate];
            }
            if (const i64 turn = stops[*node].turn)
                is_kept &= turn < std::exchange(next_turn, turn);
            is_passed[*node] = true;
        }
        for (int node : route) is_passed[node] = false;
        return is_kept && !waiting_pairs;
    }

    // Serves a node in each window that is worth a try, after an arrival at the label's time.
    template <class Keep> void serve(int node, const Label& label, Keep keep) const {
        const FleetStop& stop = stops[node];
        for (i64 gap = stop.first_gap; gap <= stop.last_gap; gap++) {
            const double opens = gap > stop.first_gap ? closures[gap - 1].opens : stop.earliest;
            const double closes = gap < stop.last_gap ? closures[gap].closes : stop.latest;
            const double begin = std::max(label.time, opens);
            if (begin > closes) continue;
            keep(Label{begin + stop.service, label.busy + stop.service,
                       may_leave_late ? std::min(label.latest_departure, closes - label.busy) : 0,
                       label.lateness + lateness_at(node, begin), label.breaks_had});
            if (!may_leave_late) return;
        }
    }

    void keep_if_unbeaten(const Label& label) const {
        for (const Label& other : next_labels)
            if (other.beats(label)) return;
        const auto is_beaten = [&](const Label& other) { return label.beats(other); };
        next_labels.erase(std::remove_if(next_labels.begin(), next_labels.end(), is_beaten),
                          next_labels.end());
        next_labels.push_back(label);
    }

    // Goes on to a node, with each number of further breaks on the way.
    void travel(Label label, double leg, int node) const {
        const auto keep = [&](const Label& served) { keep_if_unbeaten(served); };
        double free_at = label.time, free_busy = label.busy;  // when the next break could begin
        label.time += leg;
        label.busy += leg;
        while (true) {
            const bool is_overdue =
                label.breaks_had < breaks && free_at > pauses[label.breaks_had].latest;
            if (is_overdue) return;
            serve(node, label, keep);
            if (label.breaks_had == breaks || (node == end() && !has_last_leg)) return;
            const Break& pause = pauses[label.breaks_had++];
            if (may_leave_late)
                label.latest_departure = std::min(label.latest_departure, pause.latest - free_busy);
            free_at = std::max(free_at, pause.earliest) + pause.length;
            label.time = std::max(label.time, pause.earliest) + pause.length;
            free_busy += pause.length;
            label.busy += pause.length;
        }
    }

    bool add_times(const Nodes& route, const Shift& shift, Priced& priced) const {
        const double opening = stops[start].earliest;
        const double leaves = route[shift.fixed] == shift.heading ? shift.left : shift.ready;
        const Label first = {std::max(opening, leaves), 0, INFINITY, 0, int(shift.breaks_had)};
        next_labels.clear();
        if (shift.has_left) next_labels.push_back(first);
        else serve(start, first, [&](const Label& served) { next_labels.push_back(served); });
        for (u64 at = shift.fixed; at < route.size() && !next_labels.empty(); at++) {
            const double leg = time(route[at - 1], route[at]);
            if (!breaks && !has_gaps) {  // then there is only ever one label
                Label& label = next_labels[0];
                bool is_served = false;
                label.time += leg;
                label.busy += leg;
                serve(route[at], Label(label),
                      [&](const Label& served) { label = served, is_served = true; });
                if (!is_served) return false;
                continue;
            }
            labels.swap(next_labels);
            next_labels.clear();
            for (const Label& label : labels) travel(label, leg, route[at]);
        }

        double least = INFINITY;
        for (Label label : next_labels) {
            if (label.breaks_had < breaks) {  // which it needs none of, if it ends in time
                const double latest = pauses[label.breaks_had].latest;
                if (label.time > latest) continue;
                label.latest_departure = std::min(label.latest_departure, latest - label.busy);
            }
            const double latest = std::min(label.time - label.busy, label.latest_departure);
            const double departure = shift.has_left ? shift.departed : std::max(first.time, latest);
            if (may_leave_late && label.time - departure > longest_day) continue;
            const double measure = of_legs * priced.legs + of_finish * (label.time - opening) +
                                   of_duration * (label.time - departure);
            if (measure + label.lateness >= least) continue;
            least = measure + label.lateness;
            priced.measure = measure;
            priced.lateness = label.lateness;
        }
        return least < INFINITY;
    }
};
OPAQUE(Fleet);
