// This file prices a change to a route with lateness, from where the change begins and only as far
// as it takes to tell. It knows nothing of loads, of the order of stops or of limits.
#pragma once
#include "fleet/route.h"

// These are the places from `first` to `last` of a route, which may run backwards.
struct Stretch {
    int first, last;
};

class Walk {
  public:
    // It sets out from a place of the route.
    Walk(const Fleet& fleet, const Route& route, const Shift& shift, int place)
        : fleet(fleet),
          route(route),
          tail(route.nodes[place]),
          leaves(route.leaves(fleet, shift, place)),
          so_far(route.calls[place].so_far) {}

    void go_to(int node) {
        const FleetStop& stop = fleet.stops[node];
        begin = std::max(leaves + fleet.time(tail, node), stop.earliest);
        so_far += fleet.of_legs * fleet.cost(tail, node) + fleet.lateness_at(node, begin);
        if (begin > stop.latest) so_far = INFINITY;
        leaves = begin + stop.service;
        tail = node;
    }

    // Gives up once it has cost `enough` more than the whole route does now.
    void follow(Stretch stretch, double enough) {
        const double most = route.calls.back().so_far + enough;
        const int step = stretch.first <= stretch.last ? 1 : -1;
        for (int at = stretch.first; at != stretch.last + step && so_far <= most; at += step)
            go_to(route.nodes[at]);
        if (so_far > most) so_far = INFINITY;
    }

    // Passes a stretch that runs forwards in one step, and may understate its time and its cost.
    // Lateness is convex in the delay, so its present slope gives a lower bound.
    void skim(Stretch stretch) {
        go_to(route.nodes[stretch.first]);
        const Call &first = route.calls[stretch.first], &last = route.calls[stretch.last];
        const double delay = begin - first.begin, waits = first.waits - last.waits;
        const double slope = first.later_price - (waits > 0 ? 0 : last.later_price);
        so_far += last.so_far - first.so_far + delay * slope;
        tail = route.nodes[stretch.last];
        begin = last.begin + (waits > 0 ? std::max(0.0, delay - waits) : delay);
        leaves = begin + fleet.stops[tail].service;
    }

    // Goes on to a place, and returns what the route's cost rises by at least if the rest stays.
    double least_rise(int place) {
        go_to(route.nodes[place]);
        const Call& call = route.calls[place];
        return so_far - call.so_far + (begin - call.begin) * call.later_price;
    }

    // Returns that rise exactly. Anything above `enough` may be understated, but stays above it.
    double rise(int place, double enough) {
        for (int at = place;; at++) {
            const double least = least_rise(at);
            if (least > enough || begin == route.calls[at].begin || at + 1 == route.size())
                return least;
        }
    }

  private:
    const Fleet& fleet;
    const Route& route;
    int tail;
    double begin = 0, leaves, so_far;
};
