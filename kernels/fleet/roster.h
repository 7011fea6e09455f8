// This file holds all the routes of one run, and takes a step back where that was no good.
#pragma once
#include <optional>

#include "fleet/walk.h"

// This is SplitMix64 (Steele, Lea and Flood, 2014). A step draws too often for Philox.
class Dice {
  public:
    explicit Dice(u64 seed) : state(seed) {}

    u64 next() {
        u64 word = state += 0x9e3779b97f4a7c15;
        word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
        word = (word ^ word >> 27) * 0x94d049bb133111eb;
        return word ^ word >> 31;
    }
    int below(u64 bound) { return (next() >> 32) * bound >> 32; }
    double share() { return double((next() >> 12) + 1) / double(1ULL << 52); }
    // This is nearly -ln(share), from roots alone, which every platform rounds alike.
    double exponential() { return 8 / std::sqrt(std::sqrt(std::sqrt(share()))) - 8; }

  private:
    u64 state;
};

// A request is what is put in as one: a stop, a pair, or any one stop of a group.
struct Request {
    Nodes choices;
    bool is_required = false;
    double weight = 1;  // grows while a required one is left out
};

class Roster {
  public:
    static constexpr int OUT = -1;

    const Fleet fleet;
    std::vector<Route> routes;
    std::vector<int> route_of, place_of;  // by node
    std::vector<Request> requests;
    std::vector<int> served_by;  // each request's stop, or OUT
    std::vector<int> left_out;   // requests
    // The search's own prices: of a prize, of a required request, and the route length to beat.
    double prize_price = 0, absence_price = 0, longest = 0;

    Roster(const Fleet& fleet, const u8* is_required, int request_count)
        : fleet(fleet),
          routes(fleet.vehicles),
          route_of(fleet.nodes, OUT),
          place_of(fleet.nodes),
          requests(request_count),
          served_by(request_count, OUT),
          old_routes(fleet.vehicles),
          is_saved(fleet.vehicles) {
        for (int node = 0; node < fleet.end(); node++) {
            const FleetStop& stop = fleet.stops[node];
            if (stop.request >= 0 && !stop.is_dropoff)
                requests[stop.request].choices.push_back(node);
        }
        for (int request = 0; request < request_count; request++)
            requests[request].is_required = is_required[request];
    }

    bool is_stop(int node) const { return fleet.stops[node].request >= 0; }
    int fixed(int vehicle) const { return fleet.shifts[vehicle].fixed; }

    Walk walk_from(int vehicle, int place) const {
        return {fleet, routes[vehicle], fleet.shifts[vehicle], place};
    }

    // Where the longest route counts, a high power of each stands in for their maximum.
    double shaped(double measure) const {
        if (!fleet.seeks_longest || !(longest > 0) || measure <= 0) return measure;
        double power = std::min(measure / longest, 1.5);
        for (int squarings = 0; squarings < 4; squarings++) power *= power;
        return measure * (0.1 + power / 17);
    }
    double value_of(const Priced& priced) const {
        return priced.is_allowed ? shaped(priced.measure) + priced.lateness : INFINITY;
    }

    // Returns what it is worth to visit a stop, with the other of its pair.
    double worth(int node, double of_prize) const {
        const FleetStop& stop = fleet.stops[node];
        const double own = stop.penalty + of_prize * stop.prize;
        return own + (stop.mate >= 0 && !stop.is_dropoff ? worth(stop.mate, of_prize) : 0);
    }
    double worth_of_visit(int node) const {
        const Request& request = requests[fleet.stops[node].request];
        return worth(node, prize_price) +
               (request.is_required ? request.weight * absence_price : 0);
    }

    // Returns a route that may be changed. `settle` must follow.
    Route& opened(int vehicle) {
        if (!is_saved[vehicle]) {
            old_routes[vehicle] = routes[vehicle];
            changed.push_back(vehicle);
            is_saved[vehicle] = true;
        }
        return routes[vehicle];
    }

    // The route has changed from a place on. Its price is worked out unless it is given.
    void settle(int vehicle, int from = 1, std::optional<Priced> priced = {}) {
        Route& route = routes[vehicle];
        route.survey(fleet, fleet.shifts[vehicle], from);
        route.priced = priced ? *priced : price_of_surveyed(route, vehicle);
        route.value = value_of(route.priced);
        index(vehicle, from);
    }

    void set_served(int request, int node) {
        old_servings.emplace_back(request, served_by[request]);
        if (served_by[request] != OUT) gained -= worth_of_visit(served_by[request]);
        if (node != OUT) gained += worth_of_visit(node);
        served_by[request] = node;
    }

    // Returns how much dearer the roster is than when it was last kept.
    double rise() const {
        double total = -gained;
        for (int vehicle : changed) total += routes[vehicle].value - old_routes[vehicle].value;
        return total;
    }

    void keep() {
        const auto is_served = [&](int request) { return served_by[request] != OUT; };
        for (const auto& [request, node] : old_servings)
            if (!is_served(request) && !std::count(left_out.begin(), left_out.end(), request))
                left_out.push_back(request);
        left_out.erase(std::remove_if(left_out.begin(), left_out.end(), is_served), left_out.end());
        forget();
    }

    void undo() {
        for (int vehicle : changed)
            for (int node : routes[vehicle].nodes) route_of[node] = OUT;
        for (int vehicle : changed) {
            std::swap(routes[vehicle], old_routes[vehicle]);
            index(vehicle);
        }
        for (auto old = old_servings.rbegin(); old != old_servings.rend(); ++old)
            served_by[old->first] = old->second;
        forget();
    }

    // A reload between no stops does nothing.
    void drop_idle_reloads(Nodes& nodes, int vehicle) const {
        if (!fleet.may_reload) return;
        u64 kept = fixed(vehicle);
        for (u64 at = kept; at < nodes.size(); at++) {
            const bool is_idle =
                kept == 1 || nodes[kept - 1] == fleet.reload() || at + 2 == nodes.size();
            if (nodes[at] != fleet.reload() || !is_idle) nodes[kept++] = nodes[at];
        }
        if (int(kept) > fixed(vehicle) + 1 && nodes[kept - 2] == fleet.reload())
            nodes[--kept - 1] = fleet.end();
        nodes.resize(kept);
    }

  private:
    std::vector<Route> old_routes;
    std::vector<u8> is_saved;
    std::vector<int> changed;
    std::vector<std::pair<int, int>> old_servings;
    double gained = 0;

    Priced price_of_surveyed(const Route& route, int vehicle) const {
        if (!fleet.is_priced_by_walks || route.is_empty()) return fleet.price(route.nodes, vehicle);
        const Call& last = route.calls.back();
        const double measure = fleet.of_legs * last.legs;
        return {last.so_far < INFINITY, measure, last.so_far - measure, last.legs};
    }

    void index(int vehicle, int from = 1) {
        const Nodes& nodes = routes[vehicle].nodes;
        for (u64 at = from; at + 1 < nodes.size(); at++) {
            route_of[nodes[at]] = vehicle;
            place_of[nodes[at]] = at;
        }
    }

    void forget() {
        for (int vehicle : changed) is_saved[vehicle] = false;
        changed.clear();
        old_servings.clear();
        gained = 0;
    }
};
