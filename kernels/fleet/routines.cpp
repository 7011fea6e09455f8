// This file holds what Python calls to solve a problem of several routes.
#include "fleet/annealing.cuh"
#include "fleet/enumeration.h"

// The arrays must outlive the fleet and its runs.
EXPORT Fleet* new_fleet(const FleetLimits* limits, const double* costs, const double* times,
                        const FleetStop* stops, const Closure* closures, const Break* breaks,
                        const Shift* shifts, const double* deliveries, const double* pickups,
                        const double* carried, const double* capacity, const double* ballast,
                        const int* first_earlier, const int* earlier) {
    Fleet* fleet = new Fleet;
    static_cast<FleetLimits&>(*fleet) = *limits;
    std::tie(fleet->costs, fleet->times, fleet->stops) = std::tie(costs, times, stops);
    std::tie(fleet->closures, fleet->pauses, fleet->shifts) = std::tie(closures, breaks, shifts);
    std::tie(fleet->deliveries, fleet->pickups, fleet->carried) =
        std::tie(deliveries, pickups, carried);
    std::tie(fleet->capacity, fleet->first_earlier, fleet->earlier) =
        std::tie(capacity, first_earlier, earlier);
    fleet->ballast = ballast;
    return fleet;
}

EXPORT FleetRun* new_fleet_run(const Fleet* fleet, const double* costs_into,
                               const double* times_into, const u8* is_required, i64 requests,
                               const int* near, i64 width, const int* nodes, i64 seed) {
    FleetRun* run =
        new FleetRun(*fleet, costs_into, times_into, is_required, requests, near, width, seed);
    run->load(nodes);
    return run;
}

EXPORT void anneal_fleet(FleetRun* run, const FleetStage* stage, i64 steps) {
    run->anneal(*stage, steps);
}

// Writes the best routes one after another, and returns how many nodes they have.
EXPORT i64 best_routes(const FleetRun* run, FleetScore* score, int* nodes) {
    *score = run->best_score;
    const int* first = nodes;
    for (const Nodes& route : run->best) nodes = std::copy(route.begin(), route.end(), nodes);
    return nodes - first;
}

// `values` starts as infinite, and `routes` has 2 * count + 2 places for each set.
EXPORT void enumerate_routes(const Fleet* fleet, const int* stops, i64 count, double* values,
                             int* routes) {
    Enumeration{*fleet, stops, int(count), values, routes, {int(fleet->start)}}.go_on(0);
}
