// This file holds a route with what tells at a glance whether a stop may fit in, and at what cost.
//
// The glance knows nothing of breaks or of the gaps between windows, so it lets too much through.
#pragma once
#include "fleet/fleet.cuh"

// This is a node's place in a route.
struct Call {
    double leg;            // the cost of the leg that leaves it
    double travel, wait;   // the time of the leg that reaches it, and from then to its service
    double begin, latest;  // the soonest and the last begin of its service
    double waits;          // all waiting after it
    double late_price;     // what each further unit of its delay costs, up to the next wait
    double later_price;    // the same without its own price
    double legs;           // the cost of the way to it
    double so_far;         // their share of the measure, and the lateness; infinite past a window
};

struct Route {
    Nodes nodes;
    Priced priced;
    double value = 0, busy = 0;
    std::vector<Call> calls;
    // By place and kind: what is on board on leaving, and the most in its trip until and from then.
    std::vector<double> loads, peaks_before, peaks_after;

    int size() const { return nodes.size(); }
    bool is_empty() const { return nodes.size() == 2; }

    double leaves(const Fleet& fleet, const Shift& shift, int at) const {
        const bool is_done = shift.has_left && at < shift.fixed;
        return is_done ? shift.left : calls[at].begin + fleet.stops[nodes[at]].service;
    }

    // The places before `from` are as they were in the last survey.
    void survey(const Fleet& fleet, const Shift& shift, int from) {
        calls.resize(size());
        for (int at = from - 1; at + 1 < size(); at++) {
            calls[at].leg = fleet.cost(nodes[at], nodes[at + 1]);
            calls[at + 1].legs = calls[at].legs + calls[at].leg;
        }
        if (is_empty() && fleet.vehicles > 1 && !shift.has_left) calls[0].leg = 0;
        if (fleet.is_timed) {
            look_ahead(fleet, shift, std::max<int>(from, shift.fixed));
            look_back(fleet, shift);
        }
        loads.resize(size() * fleet.kinds);
        peaks_before.resize(size() * fleet.kinds);
        peaks_after.resize(size() * fleet.kinds);
        for (int kind = 0; kind < fleet.kinds; kind++) survey_loads(fleet, kind);
    }

  private:
    void look_ahead(const Fleet& fleet, const Shift& shift, int from) {
        Call& first = calls[shift.fixed - 1];
        first.begin = std::max(fleet.stops[fleet.start].earliest, shift.left);
        first.so_far = fleet.lateness_at(fleet.start, first.begin);
        double leaving = leaves(fleet, shift, from - 1), so_far = calls[from - 1].so_far;
        for (int at = from; at < size(); at++) {
            const FleetStop& stop = fleet.stops[nodes[at]];
            Call& call = calls[at];
            call.travel = fleet.time(nodes[at - 1], nodes[at]);
            const double arrival = leaving + call.travel, begin = std::max(arrival, stop.earliest);
            so_far += fleet.of_legs * calls[at - 1].leg + fleet.lateness_at(nodes[at], begin);
            if (begin > stop.latest) so_far = INFINITY;
            call.begin = begin;
            call.wait = begin - arrival;
            call.so_far = so_far;
            leaving = begin + stop.service;
        }
    }

    void look_back(const Fleet& fleet, const Shift& shift) {
        double latest_leave = INFINITY, waits = 0, later_price = 0, all_busy = 0;
        for (int at = size() - 1; at >= shift.fixed; at--) {
            const FleetStop& stop = fleet.stops[nodes[at]];
            Call& call = calls[at];
            call.latest = std::min(stop.latest, latest_leave - stop.service);
            call.waits = waits;
            call.later_price = later_price;
            call.late_price = later_price + (call.begin >= stop.due ? stop.late_price : 0);
            latest_leave = call.latest - call.travel;
            waits += call.wait;
            later_price = call.wait > 0 ? 0 : call.late_price;
            all_busy += call.travel + stop.service;
        }
        busy = all_busy;
    }

    void survey_loads(const Fleet& fleet, int kind) {
        const int kinds = fleet.kinds;
        double paired = 0;
        for (int first = 0, stop = 1; stop < size(); first = stop++) {
            double load = paired, peak = 0;
            for (; stop + 1 < size() && nodes[stop] != fleet.reload(); stop++)
                load += fleet.deliveries[nodes[stop] * kinds + kind];
            for (int at = first; at < stop; at++) {
                const int cell = nodes[at] * kinds + kind;
                load += fleet.pickups[cell] - fleet.deliveries[cell] + fleet.carried[cell];
                paired += fleet.carried[cell];
                peaks_before[at * kinds + kind] = peak = std::max(peak, load);
                loads[at * kinds + kind] = load;
            }
            peak = 0;
            for (int at = stop - 1; at >= first; at--)
                peaks_after[at * kinds + kind] = peak = std::max(peak, loads[at * kinds + kind]);
        }
    }
};
