"""This module generates seeded random instances with rules."""

import numpy as np

from gpu_atsp import Instance, Rules

from .families import Matrix


def strokes(count: int, seed: int) -> Instance:
    """Returns short lines on a sheet, each of which may be drawn either way."""
    rng = np.random.default_rng(seed)
    starts = rng.uniform(0, 10_000, (count, 2))
    ends = starts + rng.uniform(-500, 500, (count, 2))
    entries = np.vstack((starts, ends))
    exits = np.vstack((ends, starts))
    costs = np.rint(np.hypot(*(exits[:, None] - entries).transpose(2, 0, 1))).astype(np.int64)
    return Instance(costs, rules=Rules(one_of=[[i, i + count] for i in range(count)]))


def far_apart_groups(costs: Matrix) -> Instance:
    """Makes groups as Fischetti, Salazar and Toth do, with a fifth of the stops as centres that are
    far apart.
    """
    to = costs.T.astype(float)
    np.fill_diagonal(to, 0)
    centres = [int(to[0].argmax())]
    while 5 * len(centres) < len(costs):
        distances = to[centres].min(axis=0)
        distances[centres] = -1
        centres.append(int(distances.argmax()))
    nearest = to[centres].argmin(axis=0)
    nearest[centres] = range(len(centres))
    groups = [np.flatnonzero(nearest == group).tolist() for group in range(len(centres))]
    return Instance(costs, rules=Rules(one_of=groups))


def half_optional(roads: Matrix, n: int, seed: int) -> Instance:
    """Makes half of the stops optional. A penalty is up to three times a typical way to the nearest
    stop.
    """
    rng = np.random.default_rng(seed)
    stops = rng.permutation(len(roads))[:n]
    costs = roads[np.ix_(stops, stops)]
    typical = np.median(np.sort(costs)[:, 1])
    penalties = (rng.uniform(0, 3, n // 2) * typical).astype(int).tolist()
    return Instance(costs, rules=Rules(optional=dict(enumerate(penalties, n - n // 2))))


def zoned(roads: Matrix, n: int, zones: int, seed: int) -> Instance:
    """Returns an instance with zones. Each stop belongs to the nearest of some random ones."""
    stops = np.random.default_rng(seed).permutation(len(roads))[:n]
    costs = roads[np.ix_(stops, stops)]
    nearest = costs[:zones].argmin(axis=0)
    members = [np.flatnonzero(nearest == zone).tolist() for zone in range(zones)]
    return Instance(costs, rules=Rules(zones=members))


def ordered(n: int, share: float, seed: int, dearest: int = 1000) -> Instance:
    """Returns an instance like SOPLIB's, with random costs and a random order that is imposed on a
    share of all pairs.
    """
    rng = np.random.default_rng(seed)
    order = np.array([0, *(1 + rng.permutation(n - 2)), n - 1])
    before = np.triu(rng.random((n, n)) < share, 1)
    before[0, 1:] = before[:-1, -1] = True
    pairs = order[np.argwhere(before)].tolist()
    return Instance(rng.integers(0, dearest, (n, n)), rules=Rules(before=pairs), path=(0, n - 1))


def windowed(n: int, width: int, seed: int) -> Instance:
    """Windows of about `width` around the times of a route that sweeps the plane in bands."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 1000, (n, 2))
    band = points[:, 1] // 100
    points = points[np.lexsort((points[:, 0] * (-1) ** band, band))]
    costs = np.ceil(np.hypot(*(points[:, None] - points).transpose(2, 0, 1))).astype(np.int64)
    arrivals = np.cumsum(costs.diagonal(1))
    sides = arrivals[:, None] + rng.integers(0, width, (n - 1, 2)) * [-1, 1]
    return Instance(costs, rules=Rules(windows=dict(enumerate(sides.clip(0).tolist(), 1))))


def soft_day(n: int, seed: int, busy: float = 0.5) -> Instance:
    """Slots of two hours, and travel in seconds. Service takes the `busy` share of the day."""
    rng = np.random.default_rng(seed)
    costs = _town(n, rng)
    day = 8 * 3600
    opens = (rng.integers(0, 7, n - 1) * 3600).tolist()
    rules = Rules(
        windows={0: (0, 2 * day), **{i: (x, x + 7200) for i, x in enumerate(opens, 1)}},
        service=dict.fromkeys(range(1, n), int(busy * day / n)),
        late=dict(enumerate(rng.integers(1, 4, n - 1).tolist(), 1)),
    )
    return Instance(costs, rules=rules)


def laden_day(n: int, seed: int, paired: bool) -> Instance:
    """Pairs in a small van; or a full van, with most pickups near the depot."""
    rng = np.random.default_rng(seed)
    costs = _town(n, rng)
    loads = rng.integers(1, 10, n).tolist()
    if paired:
        pairs = [(i, i + 1, loads[i]) for i in range(1, n - 1, 2)]
        return Instance(costs, rules=Rules(pairs=pairs, capacity=n // 2))
    is_pickup = rng.random(n) < 0.9 - 0.8 * costs[0].argsort().argsort() / n
    deliveries, pickups = (
        {i: loads[i] for i in range(1, n) if is_pickup[i] == side} for side in (False, True)
    )
    capacity = max(sum(deliveries.values()), sum(pickups.values())) + 10
    return Instance(costs, rules=Rules(deliveries=deliveries, pickups=pickups, capacity=capacity))


def _town(n: int, rng: np.random.Generator) -> Matrix:
    """Each way is up to a fifth longer than the straight line. A tour takes about two hours."""
    points = rng.uniform(0, 8500 / n**0.5, (n, 2))
    straight = np.hypot(*(points[:, None] - points).transpose(2, 0, 1))
    return np.asarray(np.ceil(straight * rng.uniform(1, 1.2, (n, n))), np.int64)
