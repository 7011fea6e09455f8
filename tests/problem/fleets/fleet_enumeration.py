"""Several routes as the manual states them, tried on every plan, departure and place of a break.

It uses nothing from the package, and its times are whole numbers.
"""

import math
from functools import cache
from itertools import combinations_with_replacement, pairwise, permutations, product

import numpy as np

LAST_DEPARTURE = 90


class FleetEnumeration:
    """The start is stop 0."""

    def __init__(self, costs, rules, objective="cost", closed=True):
        self.costs, self.objective, self.closed = np.asarray(costs).tolist(), objective, closed
        self.rules = {"late": 1} | rules if objective == "lateness" else rules
        self.times = np.asarray(rules.get("times", costs)).tolist()
        self.route_value = cache(self.route_value)

    def of(self, name, stop, default=0):
        return self.rules.get(name, {}).get(stop, default)

    def fits(self, route):
        pairs = [pair for pair in self.rules.get("pairs", []) if {*pair[:2]} & {*route}]
        if not all(a in route and b in route[route.index(a) :] for a, b, _ in pairs):
            return False
        for at, _ in enumerate(route):
            trip_begins = max(place for place in range(at + 1) if route[place] == 0)
            ahead = [*route[at + 1 :], 0]
            load = sum(np.array(self.of("deliveries", x)) for x in ahead[: ahead.index(0)])
            load = load + sum(np.array(self.of("pickups", x)) for x in route[trip_begins : at + 1])
            load = load + sum(
                np.array(x) for a, b, x in pairs if route.index(a) <= at < route.index(b)
            )
            if np.any(load > np.array(self.rules.get("capacity", math.inf))):
                return False
        return True

    def timed(self, stops, time, legs_of_breaks):
        """The end and the price of lateness, or None."""
        breaks = sorted(self.rules.get("breaks", []))
        paid = 0
        for leg, (tail, head) in enumerate(pairwise(stops)):
            free, time = time, time + self.times[tail][head]
            for (earliest, latest, length), where in zip(breaks, legs_of_breaks, strict=False):
                if where == leg:
                    if free > latest:
                        return None
                    free, time = max(free, earliest) + length, max(time, earliest) + length
            if head == 0 and leg + 2 < len(stops):
                time += self.rules["reload"]
                continue
            opens, closes = self.of("windows", head, (0, math.inf))
            service = self.of("service", head)
            time = max(time, opens)
            late = time - min(closes, self.of("due", head, math.inf) - service)
            if late > 0 and "late" not in self.rules:
                return None
            paid += max(0, late) * self.rules.get("late", 0)
            time += service
        is_overdue = any(time > latest for _, latest, _ in breaks[len(legs_of_breaks) :])
        return None if is_overdue else (time, paid)

    def route_value(self, route):
        """Each measure and price of lateness that one route can have."""
        stops = [*route, 0] if self.closed and len(route) > 1 else route
        legs = sum(self.costs[tail][head] for tail, head in pairwise(stops))
        if legs > self.rules.get("limit", math.inf) or not self.fits(route):
            return []
        may_leave_late = "max_duration" in self.rules or self.objective == "duration"
        ways = set()
        for leaves in range(LAST_DEPARTURE if may_leave_late else 1):
            for count in range(len(self.rules.get("breaks", [])) + 1):
                for places in combinations_with_replacement(range(len(stops) - 1), count):
                    end, paid = self.timed(stops, leaves, places) or (math.inf, 0)
                    if end - leaves <= self.rules.get("max_duration", 10**9):
                        measures = {"finish": end, "duration": end - leaves, "lateness": 0}
                        ways.add((measures.get(self.objective, legs), paid))
        return [min(ways, key=sum)] if ways else []

    def value(self, routes):
        """Minus the prize, and the cost; or None if it breaks a rule."""
        served = [stop for route in routes for stop in route if stop]
        left = set(range(1, len(self.costs))) - set(served)
        skippable = {*self.rules.get("optional", ()), *self.rules.get("prizes", ())}
        is_too_many = len(routes) > self.rules.get("vehicles", 1)
        if len(set(served)) < len(served) or left - skippable or is_too_many:
            return None
        ways = [way for route in routes for way in self.route_value(tuple(route))]
        if len(ways) < len(routes):
            return None
        measures, paid = zip(*ways, strict=True)
        cost = (max if self.objective in ("longest", "finish") else sum)(measures) + sum(paid)
        prize = sum(self.of("prizes", stop) for stop in served)
        return -prize, cost + sum(self.of("optional", stop) for stop in left)

    def plans(self):
        """Between two stops a route goes straight on, reloads, or ends."""
        stops = range(1, len(self.costs))
        joints = ["on", "end", *(["reload"] if "reload" in self.rules else [])]
        yield [[0]]
        for order in (x for size in stops for x in permutations(stops, size)):
            for chosen in product(joints, repeat=len(order) - 1):
                if chosen.count("end") < self.rules.get("vehicles", 1):
                    routes = [[0, order[0]]]
                    for joint, stop in zip(chosen, order[1:], strict=True):
                        routes += [[]] if joint == "end" else []
                        routes[-1] += [stop] if joint == "on" else [0, stop]
                    yield routes

    def optimum(self):
        return min(filter(None, map(self.value, self.plans())), default=None)


def random_fleet(seed):
    """The costs, the rules as a dict, and the other keywords."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([3, 4, 4, 5, 5, 5]))

    def sometimes(chance=0.3):
        return rng.random() < chance

    def between(low, high, size=None):
        return np.array(rng.integers(low, high + 1, size)).tolist()

    def by_stop(value, chance=0.6):
        return {stop: value() for stop in range(1, n) if sometimes(chance)}

    def window():
        return (opens := between(0, 40)), opens + between(5, 40)

    costs = rng.integers(1, 20, (n, n)) * (1 - np.eye(n, dtype=int))
    objective = rng.choice(["cost"] * 3 + ["longest", "finish", "duration", "lateness"]).item()
    rules = {"vehicles": between(2, 3)} if sometimes(0.7) else {}
    if sometimes():
        rules["reload"] = between(0, 6)
    if sometimes(0.4) or not rules:
        firsts = [between(5, 20), between(35, 50)][: between(1, 2)]
        rules["breaks"] = [(first, first + between(0, 12), between(1, 9)) for first in firsts]
    if sometimes(0.5):
        rules["windows"] = by_stop(window)
    if sometimes(0.5):
        rules["service"] = by_stop(lambda: between(0, 8))
    if sometimes() or objective == "lateness":
        rules["due"] = by_stop(lambda: between(10, 60)) | {1: between(10, 60)}
    if sometimes(0.2):
        rules["times"] = rng.integers(1, 20, (n, n)) * (1 - np.eye(n, dtype=int))
    if sometimes(0.6):
        kinds = 2 if sometimes() else None
        rules["capacity"] = between(4, 8, kinds)
        rules["deliveries"] = by_stop(lambda: between(1, 4, kinds))
        rules["pickups"] = by_stop(lambda: between(1, 4, kinds), 0.3)
        rules["pairs"] = [(2, 1, between(1, 4, kinds))] * sometimes()
    if sometimes(0.2):
        rules["limit"] = between(20, 45)
    if objective not in ("duration", "lateness") and sometimes():
        rules["late"] = between(1, 3)
    elif objective != "lateness" and sometimes(0.2):
        rules["max_duration"] = between(25, 60)
    if sometimes():
        rules[rng.choice(["optional", "prizes"]).item()] = by_stop(lambda: between(1, 30))
    return costs, rules, {"objective": objective, "closed": sometimes(0.7)}
