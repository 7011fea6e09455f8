// This file anneals several routes by SISR (Christiaens and Vanden Berghe, 2020), with small moves
// between its steps. Every route keeps its rules throughout, and a stop that does not fit stays
// out.
#pragma once
#include <tuple>

#include "fleet/insertion.h"
#include "fleet/moves.h"

// This is how a run searches for a while.
struct FleetStage {
    double heat;  // with lateness, as a share of the price of a detour
    double prize_price, absence_price, longest;
    i64 moves, swaps;  // after each ruin
};
SHARE(FleetStage);

// This says how good a roster is. An earlier field outweighs the later ones.
struct FleetScore {
    double missing, prizes_left, cost;
    double total, longest;  // of the routes' values, and the largest of their measures
};
SHARE(FleetScore);

class FleetRun {
  public:
    FleetScore best_score = {INFINITY};
    std::vector<Nodes> best;

    FleetRun(const Fleet& fleet, const double* costs_into, const double* times_into,
             const u8* is_required, int requests, const int* near, int width, u64 seed)
        : roster(fleet, is_required, requests),
          fleet(roster.fleet),
          dice(seed),
          insertion(roster, dice, costs_into, times_into),
          moves(roster, dice),
          near(near),
          width(width),
          is_ruined(fleet.vehicles) {
        for (int node = 0; node < fleet.end(); node++)
            if (roster.is_stop(node)) stops.push_back(node);
    }

    // `nodes` has a route for each vehicle. One that breaks a rule keeps only what is done.
    void load(const int* nodes) {
        for (int vehicle = 0; vehicle < fleet.vehicles; vehicle++) {
            Nodes& route = roster.routes[vehicle].nodes;
            do route.push_back(*nodes);
            while (*nodes++ != fleet.end());
            if (!fleet.price(route, vehicle).is_allowed) keep_only_what_is_begun(route, vehicle);
            roster.settle(vehicle);
            for (int node : route)
                if (roster.is_stop(node) && !fleet.stops[node].is_dropoff)
                    roster.served_by[fleet.stops[node].request] = node;
        }
        for (u64 request = 0; request < roster.requests.size(); request++)
            if (roster.served_by[request] == Roster::OUT) roster.left_out.push_back(request);
        remember();
    }

    void anneal(const FleetStage& stage, i64 steps) {
        roster.prize_price = stage.prize_price;
        roster.absence_price = stage.absence_price;
        roster.longest = stage.longest;
        for (Route& route : roster.routes) route.value = roster.value_of(route.priced);
        if (!std::exchange(is_built, true)) {
            taken = roster.left_out;
            recreate();
            roster.keep();
            remember();
        }
        for (i64 step = 0; step < steps && !stops.empty(); step++) {
            const double heat = stage.heat * (fleet.pays_lateness ? price_of_a_detour() : 1);
            rebuild(heat);
            for (int count = 0; count < stage.swaps; count++) swap_blocks(heat);
            for (int count = 0; count < stage.moves; count++) move(heat);
        }
    }

  private:
    static constexpr int MEAN_TAKEN = 10;
    static constexpr int LONGEST_STRING = 10;
    static constexpr int MOST_RETRIED = 8;
    static constexpr int NEAR_FOR_MOVES = 16;
    static constexpr int NEAR_FOR_SWAPS = 14;

    Roster roster;
    const Fleet& fleet;
    Dice dice;
    Insertion insertion;
    Moves moves;
    const int* near;  // by node, with the nearest stop first
    int width;
    bool is_built = false;
    std::vector<int> stops, taken, ruined;
    std::vector<u8> is_ruined;
    std::vector<std::pair<double, int>> keyed;

    void keep_only_what_is_begun(Nodes& route, int vehicle) const {
        const Nodes done(route.begin(), route.begin() + roster.fixed(vehicle));
        const auto is_free = [&](int node) {
            return node != fleet.end() &&
                   !std::count(done.begin(), done.end(), fleet.stops[node].mate);
        };
        route.erase(std::remove_if(route.begin() + done.size(), route.end(), is_free), route.end());
    }

    // Returns what it costs to put a typical stop ahead of others, which is what most moves do.
    // The more stops are late, the dearer that is, so the heat must go by it.
    double price_of_a_detour() const {
        double legs = 0, busy = 0, price_of_delay = 0, own_prices = 0;
        int count = 0;
        for (int vehicle = 0; vehicle < fleet.vehicles; vehicle++) {
            const Route& route = roster.routes[vehicle];
            if (route.is_empty() || !route.priced.is_allowed) continue;
            legs += route.priced.legs;
            busy += route.busy;
            for (int at = roster.fixed(vehicle); at < route.size(); at++, count++) {
                price_of_delay += route.calls[at].late_price;
                own_prices += fleet.stops[route.nodes[at]].late_price;
            }
        }
        if (!count) return 0;
        const double measure =
            fleet.of_legs * std::abs(legs) + (fleet.of_finish + fleet.of_duration) * busy;
        // If only lateness counts, it would otherwise freeze where no stop is late yet.
        if (!measure) price_of_delay = std::max(price_of_delay, own_prices / 2);
        return (2 * measure + busy * price_of_delay / count) / count;
    }

    int near_to(int node, int among) {
        return near[node * width + dice.below(1 + dice.below(std::min(width, among)))];
    }

    void swap_blocks(double heat) {
        const int tail = stops[dice.below(stops.size())], head = near_to(tail, NEAR_FOR_SWAPS);
        const int vehicle = roster.route_of[head];
        if (vehicle == Roster::OUT || roster.route_of[tail] != vehicle) return;
        const int before = roster.routes[vehicle].nodes[roster.place_of[head] - 1];
        if (roster.is_stop(before) &&
            moves.attempt_swap(tail, head, near_to(before, NEAR_FOR_SWAPS),
                               heat * dice.exponential()))
            remember();
    }

    void move(double heat) {
        const int tail = stops[dice.below(stops.size())];
        const double allowed = heat * dice.exponential();
        const int head = near_to(tail, 2 * NEAR_FOR_MOVES);
        const bool is_first = head == tail || !dice.below(stops.size());
        if (is_first ? moves.attempt_first(tail, allowed) : moves.attempt(tail, head, allowed))
            remember();
    }

    void rebuild(double heat) {
        taken.clear();
        const int seed = stops[dice.below(stops.size())];
        ruin(seed);
        for (int rank = -1; rank < std::min(width, 2 * MOST_RETRIED) && !roster.left_out.empty();
             rank++)
            retry(fleet.stops[rank < 0 ? seed : near[seed * width + rank]].request);
        for (int count = 0; count < std::min<int>(roster.left_out.size(), MOST_RETRIED / 2);
             count++)
            retry(roster.left_out[dice.below(roster.left_out.size())]);
        recreate();
        if (roster.rise() <= heat * dice.exponential()) {
            roster.keep();
            remember();
        } else {
            roster.undo();
        }
        // What is hard to fit in comes to outweigh what is easy, until the two change places.
        for (int request : roster.left_out) roster.requests[request].weight += 0.01;
    }

    void retry(int request) {
        if (roster.served_by[request] == Roster::OUT &&
            !std::count(taken.begin(), taken.end(), request))
            taken.push_back(request);
    }

    void ruin(int seed) {
        int used = 0;
        for (const Route& route : roster.routes) used += !route.is_empty();
        const double longest =
            std::clamp(double(stops.size()) / std::max(used, 1), 1.0, 1.0 * LONGEST_STRING);
        int strings = 1 + int(dice.share() * (4 * MEAN_TAKEN / (1 + longest) - 1));
        // A route that passes by several times may lose several strings.
        const bool once_each = used > 4 && !fleet.may_reload;
        for (int rank = -1; rank < width && strings; rank++) {
            const int node = rank < 0 ? seed : near[seed * width + rank];
            const int vehicle = roster.route_of[node];
            if (vehicle == Roster::OUT || (once_each && is_ruined[vehicle])) continue;
            take_string(vehicle, roster.place_of[node], 1 + int(dice.share() * longest));
            strings--;
        }
        for (int vehicle : ruined) {
            Nodes& nodes = roster.opened(vehicle).nodes;
            const auto is_out = [&](int node) {
                return roster.is_stop(node) && roster.route_of[node] == Roster::OUT;
            };
            nodes.erase(std::remove_if(nodes.begin(), nodes.end(), is_out), nodes.end());
            roster.drop_idle_reloads(nodes, vehicle);
            if (fleet.may_reload && !dice.below(4)) drop_a_reload(nodes, vehicle);
            roster.settle(vehicle);
            is_ruined[vehicle] = false;
        }
        ruined.clear();
    }

    // Half of the strings keep some stops in their middle.
    void take_string(int vehicle, int around, int length) {
        const Nodes& nodes = roster.routes[vehicle].nodes;
        const int first = roster.fixed(vehicle), count = nodes.size() - 1 - first;
        length = std::min(length, count);
        int kept = 0;
        if (length > 1 && length < count && dice.below(2))
            for (kept = 1; length + kept < count && dice.below(10);) kept++;
        const int span = length + kept;
        const int begin = std::clamp(around - dice.below(span), first, first + count - span);
        const int first_kept = begin + 1 + dice.below(std::max(1, length - 1));
        for (int at = begin; at < begin + span; at++)
            if (at < first_kept || at >= first_kept + kept) take(vehicle, nodes[at]);
    }

    void take(int vehicle, int node) {
        const FleetStop& stop = fleet.stops[node];
        if (!roster.is_stop(node) || roster.route_of[node] == Roster::OUT) return;
        if (stop.mate >= 0 && roster.place_of[stop.mate] < roster.fixed(vehicle)) return;
        roster.route_of[node] = Roster::OUT;
        if (stop.mate >= 0) roster.route_of[stop.mate] = Roster::OUT;
        roster.set_served(stop.request, Roster::OUT);
        taken.push_back(stop.request);
        if (!std::exchange(is_ruined[vehicle], true)) ruined.push_back(vehicle);
    }

    void drop_a_reload(Nodes& nodes, int vehicle) {
        const auto from = nodes.begin() + roster.fixed(vehicle) +
                          dice.below(nodes.size() - roster.fixed(vehicle));
        const auto found = std::find(from, nodes.end(), fleet.reload());
        if (found == nodes.end()) return;
        const auto next = nodes.erase(found);
        if (!fleet.price(nodes, vehicle).is_allowed) nodes.insert(next, fleet.reload());
    }

    // The stops go back at random, or the heaviest, furthest, nearest or most urgent first.
    void recreate() {
        const int way = dice.below(fleet.is_timed ? 14 : 11);
        keyed.clear();
        for (int request : taken) {
            const int node = roster.requests[request].choices[0];
            const FleetStop& stop = fleet.stops[node];
            double key = dice.share();
            if (way >= 11) key = std::min(stop.latest, stop.due) - (way > 11 ? stop.earliest : 0);
            else if (way >= 8) key = (way == 10 ? 1 : -1) * fleet.cost(fleet.start, node);
            else if (way >= 4 && stop.prize > 0) key = -stop.prize * (0.5 + key);
            else if (way >= 4 && fleet.kinds)
                key = -fleet.deliveries[node * fleet.kinds] - fleet.pickups[node * fleet.kinds];
            keyed.emplace_back(key, request);
        }
        std::sort(keyed.begin(), keyed.end());
        // Stops with penalties that lie together may pay only together.
        const bool is_forced = !dice.below(4);
        // What stands in for the longest route makes too little of a great saving.
        const bool is_sparing = fleet.seeks_longest && fleet.has_choices && !dice.below(8);
        if (is_sparing && !keyed.empty() && !roster.requests[keyed.back().second].is_required)
            keyed.pop_back();
        for (const auto& [key, request] : keyed) insertion.put_in(request, is_forced);
    }

    void remember() {
        FleetScore score = {};
        double lateness = 0;
        for (const Route& route : roster.routes) {
            if (!route.priced.is_allowed) return;
            score.total += route.priced.measure;
            score.longest = std::max(score.longest, route.priced.measure);
            lateness += route.priced.lateness;
        }
        score.cost = (fleet.seeks_longest ? score.longest : score.total) + lateness;
        score.total += lateness;
        for (int request : roster.left_out) score.missing += roster.requests[request].is_required;
        if (fleet.has_choices)
            for (int node : stops)
                if (roster.route_of[node] == Roster::OUT) {
                    score.prizes_left += fleet.stops[node].prize;
                    score.cost += fleet.stops[node].penalty;
                }
        const auto rank = [](const FleetScore& x) {
            return std::tie(x.missing, x.prizes_left, x.cost, x.total);
        };
        if (!(rank(score) < rank(best_score))) return;
        best_score = score;
        best.resize(fleet.vehicles);
        for (int vehicle = 0; vehicle < fleet.vehicles; vehicle++)
            best[vehicle] = roster.routes[vehicle].nodes;
    }
};
OPAQUE(FleetRun);
