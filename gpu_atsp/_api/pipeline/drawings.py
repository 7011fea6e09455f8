"""This module solves a drawing, a layer at a time, each from where the last one ended.

A layer is first an ordinary open path through its strokes, with each loop as its centre. Where
there are loops, its order and its entries are then improved together.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._common.errors import DeviceError, InputError
from ..._common.types import Array
from ..._engines.rebuilding import inside_first, rebuilt, steps_in
from ..._model.control.clock import Clock
from ..._problem.costs.drawing import Drawing, Lines, PenRoute, by_layer, extents
from ..._problem.costs.points import Points
from ..._problem.instance import Instance
from ..._problem.result import Progress, Result
from ..._problem.ruleset import Rules
from ..._problem.settings import Settings
from .stages import run

_UNUSED = ("rules", "only", "revisit", "maximize", "objective", "start", "end", "missing")
_UNUSED_GOALS = ("target", "initial_tour")
# With no time limit, a drawing gets so many steps of rebuilding for each stroke, up to a cap.
_STEPS_PER_STROKE = 600
_USUAL_STEPS = 300_000
_FURTHER_STEPS_PER_STROKE = 10
# The path gets these shares of a layer's time, where its loops are large and where they are small.
_PATH_SHARES = (0.2, 0.85)
_SECONDS_TO_FINISH_A_STROKE = 1e-5
_LEAST_SECONDS = 0.02


def refuse_unused(settings: Settings) -> None:
    usual = vars(Settings())
    for name in (*_UNUSED, *_UNUSED_GOALS):
        if vars(settings)[name] is not None and vars(settings)[name] != usual[name]:
            advice = "; --home is where its pen starts" if name == "start" else ""
            raise InputError(f"a drawing is solved layer by layer, and takes no {name}{advice}")


class DrawingSolve:
    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        clock: Clock,
        scheduler: str | None,
        progress: Callable[[Progress], object] | None,
    ) -> None:
        assert instance.drawing is not None
        refuse_unused(settings)
        self._instance = instance
        self._drawing = instance.drawing
        self._settings = settings
        self._clock = clock
        self._scheduler = scheduler
        self._progress = progress
        self._paths: list[Result] = []
        self._bound = 0.0
        self._done = 0
        self._is_interrupted = False
        self._last_report = 0.0

    def result(self) -> Result:
        drawing = self._drawing
        pen = drawing.home
        orders, entries = [], []
        for strokes in by_layer(drawing):
            layer = drawing.part(strokes, pen)
            route = self._solve_layer(layer)
            orders.append(strokes[route.order])
            entries.append(route.entries - layer.firsts[route.order] + drawing.firsts[orders[-1]])
            pen = tuple(layer.ends(route)[1][-1].tolist())
            self._done += layer.count
        route = _bundled(drawing, PenRoute(np.concatenate(orders), np.concatenate(entries)))
        as_written = drawing.as_written()
        routes = [route] if drawing.fault(as_written.order) else [route, as_written]
        route = min(map(drawing.with_best_entries, routes), key=drawing.travel)
        # These entries follow from the tour alone, so that whoever has it finds the same.
        route = drawing.route_of(drawing.tour_of(route))
        if fault := drawing.fault(route.order):
            raise DeviceError(f"the route is wrong: {fault}; run `gpu-atsp doctor`")
        return self._reported(route)

    def _solve_layer(self, layer: Drawing) -> PenRoute:
        left = self._clock.seconds_left - _SECONDS_TO_FINISH_A_STROKE * self._drawing.count
        seconds = max(0, left) * layer.count / (self._drawing.count - self._done)
        until = self._clock.seconds + seconds
        lows, highs = extents(Lines(layer.nodes, layer.firsts))
        radii = np.where(layer.is_loop, np.hypot(*(highs - lows).T) / 2, 0)
        needs_rebuilding = radii.any() or len(layer.nested)
        if needs_rebuilding:
            spacing = np.ptp(layer.nodes, axis=0).max() / math.sqrt(layer.count)
            seconds *= np.interp(radii.mean(), (0, spacing / 2), _PATH_SHARES[::-1])

        route = layer.as_written()
        if not self._is_interrupted:
            route = self._path(layer, (lows + highs) / 2, seconds)
            self._add_bound(layer, radii)
        order = inside_first(layer, route.order)
        route = layer.with_best_entries(PenRoute(order, layer.firsts[order]))
        return self._rebuilt(layer, route, until) if needs_rebuilding else route

    def _path(self, layer: Drawing, centres: Array, seconds: float) -> PenRoute:
        downs, ups = (
            np.where(layer.is_loop[:, None], centres, x) for x in layer.ends(layer.as_written())
        )
        if layer.home is not None:
            downs, ups = (np.vstack((each, layer.home)) for each in (downs, ups))
        count = len(downs)
        rules = None
        source: Any = Points("straight", downs, None if layer.is_loop.all() else ups)
        if layer.may_reverse and not layer.is_loop.all():
            source = Points("straight", np.vstack((downs, ups)), np.vstack((ups, downs)))
            rules = Rules(one_of=np.arange(2 * count).reshape(2, -1).T.tolist())
        limit = None if self._clock.limit is None else max(float(seconds), _LEAST_SECONDS)
        start = None if layer.home is None else layer.count
        settings = replace(self._settings, closed=False, start=start, time_limit=limit)
        instance = Instance(source, rules=rules)
        report = self._progress and self._report
        self._paths.append(path := run(instance, settings, Clock(limit), self._scheduler, report))
        self._is_interrupted = path.stopped_by == "interrupt"
        order = np.array(path.tour[start is not None :], np.int32) % count
        return PenRoute(order, layer.firsts[order])

    def _add_bound(self, layer: Drawing, radii: Array) -> None:
        """No route gains more on the path than its loops' widths, and a start elsewhere."""
        gain = 2 * radii.sum()
        if self._done:
            gain += np.hypot(*(layer.nodes - layer.home).T).max() + radii.max()
        self._bound += max(0, (self._paths[-1].lower_bound or 0) - float(gain))

    def _rebuilt(self, layer: Drawing, route: PenRoute, until: float) -> PenRoute:
        total = self._drawing.count
        cap = _USUAL_STEPS + _FURTHER_STEPS_PER_STROKE * total
        steps = min(_STEPS_PER_STROKE * total, cap) * layer.count / total
        began = self._clock.seconds
        is_timed = self._clock.limit is not None

        def progress(done: int) -> float:
            self._report()
            if self._is_interrupted or self._clock.seconds >= until:
                return 1
            by_steps = done / (_STEPS_PER_STROKE * 10 * layer.count if is_timed else steps)
            return max(by_steps, (self._clock.seconds - began) / (until - began))

        try:
            planned = steps_in(max(0, until - began)) if is_timed else steps
            return rebuilt(layer, route, planned, self._settings.seed or 0, progress)
        except KeyboardInterrupt:
            self._is_interrupted = True
            return route

    def _report(self, *_: object) -> None:
        seconds = self._clock.seconds
        if self._progress is not None and seconds > self._last_report + 0.1:
            self._last_report = seconds
            fraction = self._clock.limit and min(1, seconds / self._clock.limit)
            self._progress(Progress(seconds, fraction, None, None, 0, 0))

    def _reported(self, route: PenRoute) -> Result:
        drawing = self._drawing
        paths = self._paths
        cost = drawing.travel(route)
        is_one_path = len(paths) == len(drawing.layers) == 1 and not len(drawing.nested)
        is_one_path &= len(drawing.nodes) <= (drawing.count + (~drawing.is_loop).sum())
        is_optimal = cost == 0 or (is_one_path and paths[0].optimal and drawing.bundle_of is None)
        bound = cost if is_optimal else min(self._bound, cost)
        shares = sum((Counter(path.device_shares) for path in paths), Counter[str]())
        stopped_by = "time_limit" if self._clock.limit and not is_optimal else "converged"
        stopped_by = paths[0].stopped_by if is_one_path else stopped_by
        has_loops = not drawing.are_holes and drawing.is_loop.any()
        directions = np.where(drawing.is_reversed(route), "reversed", "forward").tolist()
        asked = {name: x for name, x in vars(self._settings).items() if x != vars(Settings())[name]}
        return replace(
            paths[0],
            tour=(tour := drawing.tour_of(route).tolist()),
            routes=[tour],
            cost=cost,
            cost_before=drawing.travel(drawing.as_written()),
            n=drawing.count,
            lower_bound=bound if bound or is_optimal else None,
            gap=100 * (cost - bound) / bound if bound else 0.0 if is_optimal else None,
            optimal=bool(is_optimal),
            exact=False,
            guarantee=0.0,
            runs=sum(path.runs for path in paths),
            generations=sum(path.generations for path in paths),
            seconds=self._clock.seconds,
            stopped_by="interrupt" if self._is_interrupted else stopped_by,
            history=[(self._clock.seconds, cost)],
            warnings=list(map(str, self._instance.warnings)),
            settings=asked,
            leg_costs=None,
            directions=None if drawing.are_holes else directions,
            entries=drawing.ends(route)[0].tolist() if has_loops else None,
            unit=self._instance.unit,
            device_shares={name: share / shares.total() for name, share in shares.most_common()},
        )


def _bundled(drawing: Drawing, route: PenRoute) -> PenRoute:
    """Moves the strokes of each bundle to the last of them, which keeps what is nested in order."""
    if drawing.bundle_of is None:
        return route
    bundles = drawing.bundle_of[route.order]
    last_places = np.zeros(drawing.count, np.int64)
    np.maximum.at(last_places, bundles, np.arange(drawing.count))
    places = last_places[bundles].argsort(kind="stable")
    moved = PenRoute(route.order[places], route.entries[places])
    return route if drawing.fault(moved.order) else moved
