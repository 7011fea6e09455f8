"""The rules as the manual states them, tried on every tour. It uses nothing from the package."""

import math
from fractions import Fraction
from itertools import combinations, pairwise, permutations

import numpy as np
from helpers import exact_rows


def exact(value):
    return Fraction(repr(value)) if isinstance(value, float) else Fraction(value)


class Enumeration:
    def __init__(self, costs, rules, only=None, closed=True, start=None, end=None, **flags):
        self.rules, self.closed, self.end = rules, closed, end
        self.sign = -1 if flags.get("maximize") else 1
        self.stops = list(range(len(costs))) if only is None else only
        self.rows = rows = exact_rows(costs, flags.get("decimal", True))
        for via in range(len(rows)) if flags.get("revisit") else ():
            for tail, head in np.ndindex(len(rows), len(rows)):
                if via not in (tail, head):
                    rows[tail][head] = min(rows[tail][head], rows[tail][via] + rows[via][head])
        self.times = exact_rows(rules["times"], True) if "times" in rules else rows
        if start is None and (rules.get("windows") or (rules.get("before") and closed)):
            start = 0 if 0 in self.stops else self.stops[0]
        self.start = start

    def pairs(self, tour):
        return list(pairwise([*tour, tour[0]] if self.closed and len(tour) > 1 else tour))

    def cost(self, tour):
        """None if it breaks a rule."""
        rules, pairs = self.rules, self.pairs(tour)
        left = list(self.stops)
        for stop in tour:
            left.remove(stop)
        optional, groups = rules.get("optional", {}), rules.get("one_of", [])
        if any(stop not in optional and not any(stop in g for g in groups) for stop in left):
            return None
        if any(sum(stop in group for stop in tour) != 1 for group in groups):
            return None
        if self.start not in (None, tour[0]) or self.end not in (None, tour[-1]):
            return None
        if any(tuple(leg) not in pairs for leg in rules.get("legs", [])):
            return None
        for zone in rules.get("zones", []):
            entries = sum(tail not in zone and head in zone for tail, head in pairs)
            if entries + (not self.closed and tour[0] in zone) > 1:
                return None
        places = list(enumerate(tour))
        if any((b, a) in rules.get("before", []) for (_, a), (_, b) in combinations(places, 2)):
            return None
        travel = sum(self.rows[tail][head] for tail, head in pairs)
        if travel == math.inf or not self.is_on_time(tour):
            return None
        return travel + sum(exact(optional[stop]) for stop in left if stop in optional)

    def is_on_time(self, tour):
        windows, service = self.rules.get("windows", {}), self.rules.get("service", {})
        time = exact(windows.get(tour[0], (0, 0))[0] or 0)
        for tail, head in [(None, tour[0]), *self.pairs(tour)]:
            earliest, latest = windows.get(head, (None, None))
            if tail is not None:
                time += exact(service.get(tail, 0)) + self.times[tail][head]
            time = time if earliest is None else max(time, exact(earliest))
            if latest is not None and time > exact(latest):
                return False
        return True

    def optimum(self):
        may_skip = self.rules.get("optional") or self.rules.get("one_of")
        sizes = range(1 if may_skip else len(self.stops), len(self.stops) + 1)
        tours = {tour for size in sizes for tour in permutations(self.stops, size)}
        costs = [cost for cost in map(self.cost, tours) if cost is not None]
        return self.sign * min(self.sign * cost for cost in costs) if costs else None


def random_problem(seed, ordered):
    """The costs, the rules as a dict, and the other keywords."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([2, 3, 4, 5, 5, 6, 6, 6, 7, 7] + [8] * (seed % 10 == 0)))

    def sometimes(chance=0.3):
        return rng.random() < chance

    def some(least, most, among=None):
        among = sorted(set(stops)) if among is None else among
        return rng.permutation(among)[: rng.integers(least, most + 1)].tolist()

    costs = rng.integers(1, 60, (n, n)) / (10 if sometimes() else 1)
    np.fill_diagonal(costs, rng.integers(0, 5, n))
    if sometimes():
        costs[(rng.random((n, n)) < 0.3) & ~np.eye(n, dtype=bool)] = np.inf
    options, rules, stops = {}, {}, list(range(n))
    if sometimes():
        stops = some(2, n)
        options["only"] = stops = stops + stops[: len(stops) < 7 and not ordered and sometimes(0.5)]
    single = [stop for stop in stops if stops.count(stop) == 1]
    if sometimes(0.4):
        options["closed"] = False
    ends = dict(
        zip(("start", "end")[: 2 - options.get("closed", True)], some(2, 2, single), strict=False)
    )
    options |= {name: stop for name, stop in ends.items() if sometimes()}
    if sometimes(0.4):
        options[rng.choice(["revisit", "maximize"]).item()] = True
    if sometimes() and len(single) > 1:
        rules["legs"] = [tuple(some(2, 2, single)) for _ in range(rng.integers(1, 3))]
    if sometimes():
        rules["zones"] = [some(2, 4) for _ in range(rng.integers(1, 3))]
    if sometimes():
        members = some(2, 5)
        rules["one_of"] = [group for group in (members[:2], members[2:]) if group]
    if sometimes():
        rules["optional"] = {stop: rng.integers(0, 300).item() / 10 for stop in some(1, n)}
    if ordered and sometimes(0.6):
        rules["before"] = [tuple(some(2, 2)) for _ in range(rng.integers(1, 4))]
    if ordered and ("before" not in rules or sometimes(0.4)):
        scale = np.median(costs[np.isfinite(costs)]) * n
        rules["windows"] = {}
        for stop in some(1, n):
            opens = round(float(rng.uniform(0, 0.6) * scale), 1) * (stop != 0)
            closes = round(opens + float(rng.uniform(0.1, 0.8) * scale) * (1 + 2 * (stop == 0)), 1)
            rules["windows"][stop] = (
                None if sometimes(0.2) else opens,
                None if sometimes(0.2) else closes,
            )
        rules["service"] = {stop: rng.integers(0, 30).item() / 10 for stop in some(0, 3)}
        if "revisit" not in options and sometimes():
            rules["times"] = rng.integers(1, 40, (n, n)) / (10 if costs.min() % 1 else 1)
    return costs, rules, options
