// This file holds a route with what tells at a glance whether a stop may fit in, and at what cost.
//
// The glance knows nothing of breaks or of the gaps between windows, so it lets too much through.
#pragma once
#include "fleet/fleet.cuh"

// This is a node's place in a route.
struct Call {
    double leg;            // the cost of the leg that leaves it
    double begin, latest;  // the soonest and the last begin of its service
    double waits;          // all waiting after it
    double late_price;     // what each further unit of delay costs, up to the next wait
    double so_far;         // the legs' share of the measure and the lateness, up to its service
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

    void survey(const Fleet& fleet, const Shift& shift) {
        calls.resize(size());
        for (int at = 0; at + 1 < size(); at++)
            calls[at].leg = fleet.cost(nodes[at], nodes[at + 1]);
        if (is_empty() && fleet.vehicles > 1 && !shift.has_left) calls[0].leg = 0;
        if (fleet.is_timed) survey_times(fleet, shift);
        loads.resize(size() * fleet.kinds);
        peaks_before.resize(size() * fleet.kinds);
        peaks_after.resize(size() * fleet.kinds);
        for (int kind = 0; kind < fleet.kinds; kind++) survey_loads(fleet, kind);
    }

  private:
    void survey_times(const Fleet& fleet, const Shift& shift) {
        const int first = shift.fixed - 1;
        calls[first].begin = std::max(fleet.stops[fleet.start].earliest, shift.left);
        calls[first].so_far = 0;
        busy = 0;
        for (int at = first + 1; at < size(); at++) {
            const double travel = fleet.time(nodes[at - 1], nodes[at]);
            const double arrival = leaves(fleet, shift, at - 1) + travel;
            Call& call = calls[at];
            call.begin = std::max(arrival, fleet.stops[nodes[at]].earliest);
            call.waits = call.begin - arrival;
            call.latest = travel;
            call.so_far = calls[at - 1].so_far + fleet.of_legs * calls[at - 1].leg +
                          fleet.lateness_at(nodes[at], call.begin);
            busy += travel + fleet.stops[nodes[at]].service;
        }
        double latest_leave = INFINITY, waits = 0, late_price = 0;
        for (int at = size() - 1; at > first; at--) {
            const FleetStop& stop = fleet.stops[nodes[at]];
            Call& call = calls[at];
            const double wait = call.waits, travel = call.latest;
            call.latest = std::min(stop.latest, latest_leave - stop.service);
            call.waits = waits;
            call.late_price = late_price + (call.begin >= stop.due ? stop.late_price : 0);
            latest_leave = call.latest - travel;
            waits += wait;
            late_price = wait > 0 ? 0 : call.late_price;
        }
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
