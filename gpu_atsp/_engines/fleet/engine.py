"""This module anneals a fleet's routes, in waves of runs that go side by side.

The clock only chooses how many runs a wave has and how long each of its stages is. A result lists
those numbers as its populations, so the same seed, populations and count give the same routes.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..._common.types import Array
from ..._devices.native import host, struct
from ..._model.control.context import Context
from ..._model.fleet import FleetModel
from ..._problem.settings import LARGEST_POPULATION
from .parameters import FleetParameters

_SLICE_SECONDS = 0.05
# The clock leaves this share of the time, since a stage that it cuts short is lost.
_SPARE_SHARE = 0.02


class _Run:
    def __init__(self, handle: Any, places: int, turn: int) -> None:
        self.turn = turn
        self.handle = handle
        self._nodes = np.empty(places, np.int32)
        self.stage = np.zeros(1, struct("FleetStage"))

    def best(self) -> tuple[tuple[float, ...], Array]:
        """Returns the kernel's score of the best routes so far, and their nodes."""
        score = np.zeros(1, struct("FleetScore"))
        count = host.best_routes(run=self.handle, score=score, nodes=self._nodes)
        return score.item(), self._nodes[:count].copy()


class FleetSearch:
    def __init__(self, model: FleetModel, parameters: FleetParameters, context: Context) -> None:
        self._model = model
        self._parameters = parameters
        self._context = context
        self._clock = context.clock
        self._planned = iter(context.settings.population_sizes())
        self._fills_time = context.clock.limit is not None and context.settings.generations is None
        self._stops = np.flatnonzero(model.stops["request"] >= 0)
        self._is_late = bool(model.limits["pays_lateness"])
        self._step_seconds = 0.0
        self._best_score: tuple[float, ...] = (math.inf,)
        self._judging_seconds = 0.0
        self.attempt: Array | None = None
        """These are the best nodes, even if they lack some stops."""

    def run(self) -> str:
        context = self._context
        model = self._model
        self._given = model.nodes_from(context.best.tour if context.best.feasible else None)
        self._arrays = self._shared_arrays()
        self._fleet = model.native()
        with ThreadPoolExecutor(context.device.threads, "gpu-atsp-fleet") as self._pool:
            for _ in self._steps():
                context.tally.generations += 1
                context.check_goals()
                budget = context.settings.generations
                if budget is not None and context.tally.generations >= budget:
                    return "generations"
        return "time_limit" if self._fills_time else "converged"

    def _shared_arrays(self) -> dict[str, Any]:
        model = self._model
        stops = self._stops
        guide = model.times if model.problem.objective.needs else model.costs
        width = max(1, min(self._parameters.neighbours, len(stops)))
        near = np.zeros((len(guide), width), np.int32)
        for stop in stops.tolist():
            apart = guide[stop, stops] + (0 if self._is_late else guide[stops, stop])
            apart[stops == stop] = np.inf
            near[stop] = stops[apart.argsort(kind="stable")[:width]]
        costs_into = np.ascontiguousarray(model.costs.T)
        times_into = costs_into if model.times is model.costs else model.times.T.copy()
        arrays = {"costs_into": costs_into, "times_into": times_into, "near": near, "width": width}
        return arrays | {"is_required": model.is_required, "requests": len(model.is_required)}

    def _steps(self) -> Iterator[None]:
        context = self._context
        parameters = self._parameters
        waves = 0
        while waves == 0 or self._goes_on(waves):
            count = context.device.threads if self._fills_time else parameters.default_runs
            count = self._chosen(count + 1) - 1
            runs = [self._new_run(waves, number) for number in range(count)]
            self._anneal(runs, 0, 0)
            yield
            for stage in range(parameters.stages):
                effort = self._chosen(self._effort(parameters.stages - stage))
                self._anneal(
                    runs, stage / (parameters.stages - 1), effort * parameters.steps_per_effort
                )
                yield
            waves += 1

    def _goes_on(self, waves: int) -> bool:
        context = self._context
        if self._fills_time:
            least = 2 * self._parameters.stages * self._parameters.steps_per_effort
            return self._seconds_left > 2 * least * self._step_seconds
        is_unmet = context.has_goal or not context.best.feasible
        return context.settings.generations is not None or (is_unmet and waves < 3)

    @property
    def _seconds_left(self) -> float:
        spare = _SPARE_SHARE * (self._clock.limit or 0) + 2 * self._judging_seconds
        return self._clock.seconds_left - spare

    def _chosen(self, number: float) -> int:
        chosen = next(self._planned, int(min(max(number, 2), LARGEST_POPULATION)))
        self._context.tally.populations.append(chosen)
        return chosen

    def _effort(self, stages_left: int) -> float:
        parameters = self._parameters
        count = max(1, len(self._stops) - int((self._model.shifts["fixed"] - 1).sum()))
        each, least, most = parameters.default_steps
        steps = min(max(each * count, least), most) / parameters.stages
        limits = self._model.limits[0]
        if self._is_late:
            steps /= parameters.default_steps_less_when_late
        elif limits["breaks"] or limits["may_leave_late"] or limits["of_finish"]:
            steps /= parameters.default_steps_less_when_priced
        if self._model.underway is not None:
            steps /= parameters.default_steps_less_when_underway
        if self._fills_time:
            steps = parameters.most_steps_per_pair * count**2
            if self._is_late:
                steps = parameters.most_steps_per_stop_when_late * count
            seconds = self._seconds_left / stages_left
            affordable = seconds / self._step_seconds if self._step_seconds else 0
            steps = min(steps / parameters.stages, affordable)
        return steps / parameters.steps_per_effort

    def _new_run(self, wave: int, number: int) -> _Run:
        seed = np.random.SeedSequence([self._context.seed, wave, number]).generate_state(1).item()
        handle = host.new_fleet_run(fleet=self._fleet, **self._arrays, nodes=self._given, seed=seed)
        return _Run(handle, 3 * (self._model.visits + self._model.vehicles) + 4, wave + number)

    def _set_stage(self, run: _Run, progress: float) -> None:
        """Each run's prices follow its own best routes. Rounding hides a platform's own powers."""
        parameters = self._parameters
        model = self._model
        (*_, total, longest, late_stops), nodes = run.best()
        served = len(nodes) - 2 * model.vehicles
        per_stop = abs(total) / served if served > 0 and total else max(model.dearest, 1e-9) / 10

        def between(first: float, last: float) -> float:
            return float(first * round((last / first) ** progress, 6)) * per_stop

        prizes = model.stops["prize"][self._stops]
        moves = parameters.moves_for_longest if model.limits["seeks_longest"] else parameters.moves
        heat = between(*parameters.heats)
        if self._is_late:
            heat = between(*parameters.heats_when_late[run.turn % 2])
            heat /= round(max(1, late_stops) ** parameters.cooling_by_late_stops, 6)
        run.stage[0] = (
            heat,
            between(*parameters.prize_prices) / prizes[prizes > 0].mean() if prizes.any() else 0,
            1e4 * (per_stop * len(self._stops) + model.dearest + abs(model.stops["penalty"]).sum()),
            longest,
            parameters.moves_when_late if self._is_late else moves,
            parameters.swaps_when_late * self._is_late,
        )

    def _anneal(self, runs: list[_Run], progress: float, steps: int) -> None:
        """Takes a stage in slices, which do not change it, and then hands in the best routes."""
        for run in runs:
            self._set_stage(run, progress)
        began = self._clock.seconds
        done = 0
        while True:
            count = min(steps - done, int(_SLICE_SECONDS / (self._step_seconds or 1)) + 10)

            def advance(run: _Run, count: int = count) -> None:
                host.anneal_fleet(run=run.handle, stage=run.stage, steps=count)

            list((self._pool.map if len(runs) > 1 else map)(advance, runs))
            if done := done + count:
                self._step_seconds = (self._clock.seconds - began) / done
            if done == steps:
                break
            self._clock.tick()
        self._context.device.work["cpu"] += steps * len(runs)
        self._hand_in(*min((run.best() for run in runs), key=lambda best: best[0]))

    def _hand_in(self, score: tuple[float, ...], nodes: Array) -> None:
        if score < self._best_score and len(nodes):
            self._best_score = score
            self.attempt = nodes
            if not score[0]:
                began = self._clock.seconds
                self._context.best.offer(self._model.order_from(nodes))
                self._judging_seconds = self._clock.seconds - began
