// This file puts a request in where it costs least.
//
// Every place gets an estimate at a glance. Unless that is sure, the best few are then priced in
// full.
#pragma once
#include "fleet/roster.h"

class Insertion {
  public:
    Insertion(Roster& roster, Dice& dice, const double* costs_into, const double* times_into)
        : roster(roster),
          fleet(roster.fleet),
          dice(dice),
          costs_into(costs_into),
          times_into(times_into),
          is_sure(!fleet.breaks && !fleet.has_gaps && !fleet.pays_lateness &&
                  !fleet.may_leave_late && !fleet.of_finish && !fleet.has_order &&
                  !fleet.is_underway) {}

    // Unless it is forced, a request that costs more than its penalty stays out.
    void put_in(int request, bool is_forced) {
        best = {};
        doubtful.clear();
        for (int node : roster.requests[request].choices) offer_everywhere(node);
        price_doubtful();
        if (best.node < 0) return;
        const bool is_wanted = roster.requests[request].is_required ||
                               roster.worth(best.node, 1) > roster.worth(best.node, 0);
        if (!is_wanted && !is_forced && best.cost > 0) return;
        Route& route = roster.opened(best.vehicle);
        apply(best, route.nodes);
        roster.settle(best.vehicle, best.after + 1);
        roster.set_served(request, best.node);
    }

  private:
    // One place in so many is overlooked, so that the same stops need not go back the same way.
    static constexpr int BLINKS = 100;
    static constexpr int MOST_PRICED = 12;

    enum Reload { NONE, BEFORE, AFTER };

    struct Offer {
        double cost = INFINITY;  // less what the visit is worth
        int node = -1, vehicle = 0, after = 0;
        int mate_after = 0;
        Reload reload = NONE;
    };

    Roster& roster;
    const Fleet& fleet;
    Dice& dice;
    const double *costs_into, *times_into;  // by head
    const bool is_sure;
    int until_blink = BLINKS;
    Offer best;
    std::vector<Offer> doubtful;
    Nodes trial;

    void apply(const Offer& offer, Nodes& nodes) const {
        const int mate = fleet.stops[offer.node].mate;
        if (mate >= 0) nodes.insert(nodes.begin() + offer.mate_after + 1, mate);
        const auto place = nodes.insert(nodes.begin() + offer.after + 1, offer.node);
        if (offer.reload != NONE) nodes.insert(place + (offer.reload == AFTER), fleet.reload());
    }

    // Only the cheapest few are kept, in their order.
    void doubt(const Offer& offer) {
        if (!(offer.cost < dearest_doubted())) return;
        if (doubtful.size() == MOST_PRICED) doubtful.pop_back();
        const auto is_cheaper = [](const Offer& a, const Offer& b) { return a.cost < b.cost; };
        doubtful.insert(std::upper_bound(doubtful.begin(), doubtful.end(), offer, is_cheaper),
                        offer);
    }
    double dearest_doubted() const {
        return doubtful.size() == MOST_PRICED ? doubtful.back().cost : INFINITY;
    }

    void price_doubtful() {
        for (Offer offer : doubtful) {
            if (offer.cost >= best.cost) return;
            const double worth = roster.worth(offer.node, roster.prize_price);
            offer.cost = rise_by(offer, best.cost + worth) - worth;
            if (offer.cost < best.cost) best = offer;
        }
    }

    // Anything above `enough` may be understated, but stays above it.
    double rise_by(const Offer& offer, double enough) {
        const Route& route = roster.routes[offer.vehicle];
        if (fleet.is_priced_by_walks && !route.is_empty()) {
            Walk walk = roster.walk_from(offer.vehicle, offer.after);
            walk.go_to(offer.node);
            return walk.rise(offer.after + 1, enough);
        }
        trial = route.nodes;
        apply(offer, trial);
        return roster.value_of(fleet.price(trial, offer.vehicle)) - route.value;
    }

    void offer_everywhere(int node) {
        const FleetStop& stop = fleet.stops[node];
        bool has_tried_a_new_route = false;
        for (int vehicle = 0; vehicle < fleet.vehicles; vehicle++) {
            const Route& route = roster.routes[vehicle];
            const bool is_new = route.is_empty() && !fleet.has_left(vehicle);
            if (stop.vehicle >= 0 ? stop.vehicle != vehicle : is_new && has_tried_a_new_route)
                continue;
            has_tried_a_new_route |= is_new;
            if (stop.mate >= 0) offer_pair(node, vehicle);
            else if (fleet.may_reload || has_room(node, route, 0, 0)) offer_stop(node, vehicle);
        }
    }

    bool has_room(int node, const Route& route, int after, int of_pickups = 1) const {
        for (int kind = 0; kind < fleet.kinds; kind++) {
            const int cell = node * fleet.kinds + kind, place = after * fleet.kinds + kind;
            if (route.peaks_before[place] + fleet.deliveries[cell] > fleet.capacity[kind] ||
                route.peaks_after[place] + of_pickups * fleet.pickups[cell] > fleet.capacity[kind])
                return false;
        }
        return true;
    }

    // Returns the first place after which a stop may come, and the one before which it must.
    std::pair<int, int> places_for(int node, int vehicle) const {
        const Route& route = roster.routes[vehicle];
        int first = roster.fixed(vehicle) - 1, stop = route.size() - 1;
        if (fleet.stops[node].goods == Fleet::ON_BOARD) stop = std::min(stop, next_reload(vehicle));
        if (!fleet.has_order) return {first, stop};
        for (int at = first + 1; at + 1 < route.size(); at++) {
            if (comes_before(route.nodes[at], node)) first = at;
            if (comes_before(node, route.nodes[at])) stop = std::min(stop, at);
        }
        return {first, stop};
    }
    int next_reload(int vehicle) const {
        const Nodes& nodes = roster.routes[vehicle].nodes;
        const auto rest = nodes.begin() + roster.fixed(vehicle);
        return std::find(rest, nodes.end(), fleet.reload()) - nodes.begin();
    }
    bool comes_before(int one, int other) const {
        if (const i64 turn = fleet.stops[one].turn; turn && turn < fleet.stops[other].turn)
            return true;
        const int* first = fleet.earlier + fleet.first_earlier[other];
        return std::binary_search(first, fleet.earlier + fleet.first_earlier[other + 1], one);
    }

    // Returns what the route's value rises by at least, for a detour and an arrival at a place.
    double estimate(const Route& route, double detour, int next, double arrival) const {
        if (route.priced.legs + detour > fleet.longest_way) return INFINITY;
        double measure = fleet.of_legs * detour, lateness = 0;
        if (fleet.is_timed) {
            const Call& call = route.calls[next];
            if (arrival > call.latest) return INFINITY;
            const double delay =
                std::max(arrival, fleet.stops[route.nodes[next]].earliest) - call.begin;
            lateness = delay * call.late_price;
            measure += (fleet.of_finish + fleet.of_duration) * std::max(0.0, delay - call.waits);
        }
        if (!fleet.seeks_longest) return measure + lateness;
        return roster.shaped(route.priced.measure + measure) - roster.shaped(route.priced.measure) +
               lateness;
    }

    void offer_stop(int node, int vehicle) {
        const Route& route = roster.routes[vehicle];
        const FleetStop& stop = fleet.stops[node];
        const double* into = costs_into + node * fleet.nodes;
        const double* out = fleet.costs + node * fleet.nodes;
        const double worth = roster.worth(node, roster.prize_price);
        const bool goes_by_legs = fleet.of_legs && !fleet.seeks_longest && !fleet.pays_lateness;
        const auto [first, last] = places_for(node, vehicle);
        const bool is_left_behind = stop.goods == Fleet::AT_THE_START && fleet.has_left(vehicle);
        const int first_loaded = is_left_behind ? next_reload(vehicle) : 0;
        for (int after = first; after < last; after++) {
            const int tail = route.nodes[after], head = route.nodes[after + 1];
            const double detour = into[tail] + out[head] - route.calls[after].leg;
            if (goes_by_legs && detour - worth >= best.cost) continue;
            if (!until_blink--) {
                until_blink = dice.below(2 * BLINKS);
                continue;
            }
            double leaves = 0, begin = 0, arrival = 0;
            if (fleet.is_timed) {
                leaves = route.leaves(fleet, fleet.shifts[vehicle], after);
                if (leaves > stop.latest) break;
                begin = std::max(leaves + times_into[node * fleet.nodes + tail], stop.earliest);
                arrival = begin + stop.service + fleet.time(node, head);
                if (begin > stop.latest || is_too_long(route, tail, node, head)) continue;
            }
            const double cost = estimate(route, detour, after + 1, arrival) +
                                fleet.lateness_at(node, begin) - worth;
            if (!(cost < best.cost)) continue;
            if (after < first_loaded || !has_room(node, route, after)) {
                if (fleet.may_reload) offer_with_reload(node, vehicle, after, leaves, begin);
            } else if (is_sure) {
                best = {cost, node, vehicle, after};
            } else {
                doubt({cost, node, vehicle, after});
            }
        }
    }

    bool is_too_long(const Route& route, int tail, int node, int head) const {
        if (!fleet.may_leave_late) return false;
        const double added = fleet.time(tail, node) + fleet.stops[node].service +
                             fleet.time(node, head) - fleet.time(tail, head);
        return route.busy + added > fleet.longest_day;
    }

    void offer_with_reload(int node, int vehicle, int after, double leaves, double begin) {
        const Route& route = roster.routes[vehicle];
        const FleetStop& stop = fleet.stops[node];
        const int tail = route.nodes[after], head = route.nodes[after + 1], depot = fleet.reload();
        const auto offer = [&](Reload reload, double legs, double arrival) {
            const double cost = estimate(route, legs - route.calls[after].leg, after + 1, arrival) -
                                roster.worth(node, roster.prize_price);
            if (cost < best.cost) doubt({cost, node, vehicle, after, 0, reload});
        };
        const auto by_depot = [&](int from, int to) {
            if (!fleet.is_timed) return 0.0;
            return fleet.time(from, depot) + fleet.stops[depot].service + fleet.time(depot, to);
        };
        if (head != depot && head != fleet.end())
            offer(AFTER, fleet.cost(tail, node) + fleet.cost(node, depot) + fleet.cost(depot, head),
                  begin + stop.service + by_depot(node, head));
        begin = std::max(leaves + by_depot(tail, node), stop.earliest);
        if (after && tail != depot && (!fleet.is_timed || begin <= stop.latest))
            offer(BEFORE,
                  fleet.cost(tail, depot) + fleet.cost(depot, node) + fleet.cost(node, head),
                  begin + stop.service + (fleet.is_timed ? fleet.time(node, head) : 0));
    }

    // Walks on from each place of the pickup, for as long as the route bears its delay and its
    // load.
    void offer_pair(int pickup, int vehicle) {
        const Route& route = roster.routes[vehicle];
        const int dropoff = fleet.stops[pickup].mate;
        const double worth = roster.worth(pickup, roster.prize_price);
        const auto served = [&](int node, int tail, double leaves) {
            if (!fleet.is_timed) return 0.0;
            const FleetStop& stop = fleet.stops[node];
            const double begin = std::max(leaves + fleet.time(tail, node), stop.earliest);
            return begin > stop.latest ? INFINITY : begin + stop.service;
        };
        const auto [first, last] = places_for(pickup, vehicle);
        for (int after = first; after < last; after++) {
            int tail = pickup;
            double detour = fleet.cost(route.nodes[after], pickup) - route.calls[after].leg;
            double leaves = fleet.is_timed ? route.leaves(fleet, fleet.shifts[vehicle], after) : 0;
            leaves = served(pickup, route.nodes[after], leaves);
            Offer cheapest[2];
            for (int at = after; at + 1 < route.size() && leaves < INFINITY; at++) {
                if (!bears(pickup, route, at)) break;
                const int head = route.nodes[at + 1];
                const double way = fleet.cost(tail, dropoff) + fleet.cost(dropoff, head);
                const double arrival = served(dropoff, tail, leaves) +
                                       (fleet.is_timed ? fleet.time(dropoff, head) : 0);
                const double cost = arrival < INFINITY
                                        ? estimate(route, detour + way, at + 1, arrival) - worth
                                        : INFINITY;
                if (cost < cheapest[1].cost && dice.below(BLINKS))
                    cheapest[1] = {cost, pickup, vehicle, after, at};
                if (cheapest[1].cost < cheapest[0].cost) std::swap(cheapest[0], cheapest[1]);
                if (at + 2 == route.size()) break;
                detour += fleet.cost(tail, head) - route.calls[at + 1].leg;
                leaves = served(head, tail, leaves);
                tail = head;
            }
            for (const Offer& offer : cheapest)
                if (offer.node >= 0) doubt(offer);
        }
    }

    bool bears(int pickup, const Route& route, int at) const {
        for (int kind = 0; kind < fleet.kinds; kind++)
            if (route.loads[at * fleet.kinds + kind] + fleet.carried[pickup * fleet.kinds + kind] >
                fleet.capacity[kind])
                return false;
        return true;
    }
};
