"""A day's limits as the manual states them, tried on every tour and every departure.

It uses nothing from the package. Its numbers are Fractions, or floats that are short decimals.
"""

import math
from fractions import Fraction
from itertools import accumulate, permutations

import numpy as np
from enumeration import Enumeration, exact, random_problem


def windows_of(given):
    return list(given) if isinstance(given[0], tuple) else [given]


class DayEnumeration(Enumeration):
    def __init__(self, costs, rules, objective="cost", **options):
        self.day, self.objective = rules, objective
        pairs = [pair[:2] for pair in rules.get("pairs", [])]
        plain = {
            name: rules[name] for name in ("legs", "zones", "one_of", "times") if name in rules
        }
        plain["before"] = [*rules.get("before", []), *pairs]
        plain["optional"] = dict.fromkeys(rules.get("prizes", ()), 0) | rules.get("optional", {})
        super().__init__(costs, plain, **options)
        self.leaves_late = objective == "duration" or "max_duration" in rules
        ordered = {"prizes", "deliveries", "pickups", "max_duration"} & rules.keys()
        needs_start = rules.get("windows") or (self.closed and (ordered or objective != "cost"))
        if self.start is None and needs_start:
            self.start = 0 if 0 in self.stops else self.stops[0]

    def is_on_time(self, tour):
        return True

    def value(self, tour):
        """Minus the prize, and the cost; or None if it breaks a rule."""
        day, cost = self.day, self.cost(tour)
        if cost is None or any((a in tour) != (b in tour) for a, b, *_ in day.get("pairs", [])):
            return None
        travel = sum(self.rows[tail][head] for tail, head in self.pairs(tour))
        if travel > exact(day.get("limit", 10**9)) or max(self.loads(tour)) > day.get(
            "capacity", 99
        ):
            return None
        ways = [way for leave in self.departures(tour) if (way := self.timed(tour, leave))]
        ways = [way for way in ways if way[1] - way[0] <= exact(day.get("max_duration", 10**9))]
        if not ways:
            return None
        measures = (
            {"cost": travel, "finish": finish, "duration": finish - leave}[self.objective] + paid
            for leave, finish, paid in ways
        )
        prize = sum(exact(day.get("prizes", {}).get(stop, 0)) for stop in tour)
        return -prize, cost - travel + min(measures)

    def loads(self, tour):
        dropped, taken = (
            [self.day.get(name, {}).get(stop, 0) for stop in tour]
            for name in ("deliveries", "pickups")
        )
        on_board = list(accumulate([sum(dropped), *np.subtract(taken, dropped).tolist()]))
        for first, second, *load in self.day.get("pairs", []):
            for at in range(tour.index(first), tour.index(second)) if first in tour else ():
                on_board[at + 1] += sum(load)
        return on_board

    def departures(self, tour):
        """The earliest; and each that reaches some window's edge without a wait."""
        given = self.day.get("windows", {})
        opens = [opens for opens, _ in windows_of(given.get(self.start, (0, 0)))]
        earliest = 0 if None in opens else min(map(exact, opens))
        if not self.leaves_late:
            return [earliest]
        edges = [
            exact(edge) - busy
            for stop, busy in self.calls(tour)
            for window in windows_of(given.get(stop, (None, None)))
            for edge in window
            if edge is not None
        ]
        return {earliest, *(edge for edge in edges if earliest < edge < math.inf)}

    def calls(self, tour):
        """Each stop, with the return, and the time to it without waits."""
        service, pairs = self.day.get("service", {}), self.pairs(tour)
        ways = (exact(service.get(tail, 0)) + self.times[tail][head] for tail, head in pairs)
        return list(
            zip([tour[0], *(head for _, head in pairs)], accumulate(ways, initial=0), strict=True)
        )

    def timed(self, tour, leave):
        """When it begins and ends, and the price of lateness; or None."""
        calls, late, begins = self.calls(tour), self.day.get("late", {}), []
        waited, paid = leave, Fraction(0)
        for at, (stop, busy) in enumerate(calls):
            time = waited + busy
            windows = [
                (-math.inf if a is None else exact(a), math.inf if b is None else exact(b))
                for a, b in windows_of(self.day.get("windows", {}).get(stop, (None, None)))
            ]
            last = max(closes for _, closes in windows)
            price = late.get(stop) if isinstance(late, dict) else late
            if time > last and price is None:
                return None
            if time > last:
                paid += (time - last) * exact(price)
            elif at < len(tour):
                time = min(max(time, opens) for opens, closes in windows if time <= closes)
            begins.append(time)
            waited = time - busy
        ending = (
            0 if len(calls) > len(tour) else exact(self.day.get("service", {}).get(tour[-1], 0))
        )
        return (begins[0], begins[-1] + ending, paid) if begins[-1] < math.inf else None

    def optimum(self):
        tours = (
            tour for size in range(len(self.stops)) for tour in permutations(self.stops, size + 1)
        )
        return min(filter(None, map(self.value, tours)), default=None)


def random_day(seed):
    """The costs, the rules as a dict, and the other keywords."""
    costs, rules, options = random_problem(2 * seed + 1, ordered=True)
    rng, options = np.random.default_rng([seed, 1]), {**options, "maximize": False}
    for name in ("legs", "zones", "before", "windows"):  # or few would have a route
        if rng.random() < 0.4:
            rules.pop(name, None)
    stops = options.get("only", list(range(len(costs))))
    typical = float(np.median(costs[np.isfinite(costs)])) * len(stops)

    def sometimes(chance=0.35):
        return rng.random() < chance

    def some(least, most):
        return rng.permutation(stops)[: rng.integers(least, most + 1)].tolist()

    def share(low, high):
        return round(rng.uniform(low, high) * typical, 1)

    if sometimes(0.5):
        tenths = 10 if sometimes() else 1
        rules["prizes"] = {stop: rng.integers(0, 9).item() / tenths for stop in some(1, 7)}
    if sometimes():
        rules["limit"] = share(0.3, 1)
    for stop in some(1, 4) if sometimes() else ():
        edges = sorted(share(0, 1.6) for _ in range(2 * rng.integers(2, 4)))
        rules.setdefault("windows", {})[stop] = list(zip(edges[::2], edges[1::2], strict=True))
    options["objective"] = rng.choice(["cost", "cost", "finish", "duration"]).item()
    if sometimes():
        rules["max_duration"] = share(0.4, 1.3)
    elif options["objective"] != "duration" and sometimes(0.6):
        prices = {stop: rng.integers(0, 30).item() / 10 for stop in some(1, 7)}
        rules["late"] = prices if sometimes(0.6) else 2
    if sometimes():
        loads = [[rng.integers(1, 6).item()] * sometimes(0.7) for _ in range(rng.integers(1, 4))]
        rules["pairs"] = [(*some(2, 2), *load) for load in loads]
    if sometimes(0.4):
        for name in ("deliveries", "pickups"):
            rules[name] = {stop: rng.integers(0, 5).item() for stop in some(1, 4)}
        rules["capacity"] = rng.integers(4, 12).item()
    if any(len(pair) > 2 for pair in rules.get("pairs", ())):
        rules.setdefault("capacity", rng.integers(3, 9).item())
    if "start" not in options and options.get("end") == (0 if 0 in stops else stops[0]):
        del options["end"]  # windows would make it the start as well
    return costs, rules, options
