"""This module turns a tour that the user brings into an order of visits, and completes it."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._common.errors import InputError
from ..._common.text import listed
from ..._common.types import Array
from ..._problem.instance import source_of
from ..._problem.problem import Problem
from ..._problem.routes.orders import check_permutation
from ..._problem.routes.route import NEXT_ROUTE, Route
from ..._problem.rules.order import Pairs
from ..._problem.ruleset import Job, as_stops

# A missing stop is tried in so many of its cheapest places, and so many stops are put in at most.
_PLACES_TRIED = 40
_MOST_PUT_IN = 2000


def _routes_in(tour: Any) -> list[Any]:
    first = tour[0] if isinstance(tour, list | tuple) and tour else None
    is_nested = isinstance(first, list | tuple | np.ndarray) and not isinstance(first, Job)
    return list(tour) if is_nested else [tour]


def order_of_routes(problem: Problem, tour: Any) -> tuple[Array, bool]:
    """Takes a list of routes, or one list that passes the start between them.

    It also returns whether the first of them ends with its return.
    """
    timetable = problem.timetable
    repeated = {problem.start, problem.end} if timetable.has_returns else set()
    taken = set[int]()
    found = [problem.visits.order_of(route, repeated, taken) for route in _routes_in(tour)]
    routes = [order for order, _ in found]
    starts = np.flatnonzero(routes[0] == problem.start)[1:]
    if len(routes) == 1 and timetable.vehicles > 1 and timetable.reload is None:
        routes = [route for route in np.split(routes[0], starts) if len(route) > 1] or routes
    order = np.concatenate([np.append(NEXT_ROUTE, route) for route in routes])[1:]
    return order, found[0][1]


def initial_order(problem: Problem, tour: Any) -> tuple[Array | None, list[str]]:
    """Returns the user's initial tour as an order of visits, and warnings about its stops.

    With no rules it may use forbidden arcs, which the search can mend. If its missing stops find
    no place, there is no order.
    """
    if problem.is_plain and _is_whole(tour, len(problem.visits)):
        order = problem.from_its_start(check_permutation(tour, len(problem.visits)))
        check_ends(problem, order)
        return order, []
    routes, spare = _without_spare(problem, _routes_in(tour))
    notes = []
    if spare:
        notes.append(f"the initial tour has stops to spare, which are left out: {listed(spare)}")
    order = order_of_routes(problem, routes)[0]
    if problem.start is not None and problem.start not in order:
        order = np.append(problem.start, order)
    if problem.end is not None and problem.end not in order:
        order = np.append(order, problem.end)
    order = problem.from_its_start(order)
    missing = np.setdiff1d(np.flatnonzero(problem.required), order).tolist()
    if problem.is_plain:
        check_ends(problem, order)
    elif not missing and not spare and (fault := problem.first_broken(Route(problem, order))):
        raise InputError(f"the initial tour is not allowed: {fault}")
    whole = _completed(problem, order, missing)
    lacks = f"the initial tour lacks {problem.named(missing)}" if missing else "the initial tour"
    if whole is None:
        notes.append(f"{lacks} and could not be mended within the rules, so it is not used")
    elif missing:
        notes.append(f"{lacks}; each was put in where it costs least")
    return whole, notes


def _is_whole(tour: Any, n: int) -> bool:
    """Anything but a list of indices counts as whole, so that it is refused as such."""
    try:
        stops = np.asarray(tour)
    except ValueError:
        return True
    if stops.ndim != 1 or stops.dtype.kind not in "iu" or not len(stops) or stops.min() < 0:
        return True
    return len(stops) == n and bool(stops.max() < n)


def _without_spare(problem: Problem, routes: list[Any]) -> tuple[list[list[Any]], list[str]]:
    visits = problem.visits
    kept: list[list[Any]] = []
    spare = []
    for route in routes:
        kept.append([])
        for stop in as_stops("the tour", route):
            is_beyond = isinstance(stop, int) and stop >= problem.instance.n
            if is_beyond or not visits.find(stop, "the tour"):
                spare.append(f"stop {stop}" if is_beyond else visits.name_of(stop))
            else:
                kept[-1].append(stop)
    if len(spare) > sum(map(len, kept)) or not any(kept):
        raise InputError(f"the initial tour is for other stops, such as {listed(spare) or 'none'}")
    return [route for route in kept if route], spare


def _completed(problem: Problem, order: Array, missing: list[int]) -> Array | None:
    """Puts each missing visit in the cheapest place where it breaks no rule."""
    if len(missing) > _MOST_PUT_IN:
        return None
    # Pairs are judged only when both of their stops are in.
    rules = tuple(rule for rule in problem.rules if not isinstance(rule, Pairs))
    partial = replace(problem, required=np.zeros_like(problem.required), rules=rules)
    pairs = problem.rule(Pairs).ordered
    for visit in missing:
        for place in _places_by_detour(problem, order, visit)[:_PLACES_TRIED]:
            trial = np.insert(order, place, visit)
            if problem.is_plain:
                break
            route = Route(partial, trial)
            at = route.positions
            is_ordered = all(at[a] < at[b] for a, b in pairs if a in at and b in at)
            if is_ordered and not partial.first_broken(route):
                break
        else:
            return None
        order = trial
    return order if problem.is_plain or not problem.first_broken(Route(problem, order)) else None


def _places_by_detour(problem: Problem, order: Array, visit: int) -> list[int]:
    heads = np.append(order[1:], NEXT_ROUTE)
    is_last = heads == NEXT_ROUTE
    places = np.flatnonzero((order != NEXT_ROUTE) & (order != problem.end))
    tails, heads = order[places], np.where(is_last, order[0], heads)[places]

    def costs(tails: Array, heads: Array) -> Array:
        stops = problem.visits.stops
        values = source_of(problem.instance).arcs(stops[tails], stops[heads]).astype(float)
        return np.where(np.isfinite(values), problem.objective.sign * values, 1e300)

    here = np.full(len(places), visit)
    onward = np.where(
        is_last[places] & (not problem.closed), 0, costs(here, heads) - costs(tails, heads)
    )
    return list((1 + places[(costs(tails, here) + onward).argsort(kind="stable")]).tolist()) or [0]


def check_ends(problem: Problem, order: Array) -> None:
    for role, wanted, found in (
        ("start", problem.start, order[0]),
        ("end", problem.end, order[-1]),
    ):
        if wanted is not None and wanted != found:
            raise InputError(f"the tour must {role} at stop {wanted}, not {found}")
