// This file prices every route through a few stops, and keeps the best for each set of them.
#pragma once
#include "fleet/fleet.cuh"

struct Enumeration {
    const Fleet& fleet;
    const int* stops;
    int count;
    double* values;
    int* routes;
    Nodes route;

    void go_on(u32 set) {
        route.push_back(fleet.end());
        const Priced priced = fleet.price(route, 0);
        if (priced.is_allowed && priced.measure + priced.lateness < values[set]) {
            values[set] = priced.measure + priced.lateness;
            std::copy(route.begin(), route.end(), routes + set * (2 * count + 2));
        }
        route.pop_back();
        for (int next = 0; next < count; next++) {
            if (set >> next & 1) continue;
            for (int reloads = 0; reloads <= (fleet.may_reload && set); reloads++) {
                if (reloads) route.push_back(fleet.reload());
                route.push_back(stops[next]);
                go_on(set | 1u << next);
                route.resize(route.size() - 1 - reloads);
            }
        }
    }
};
