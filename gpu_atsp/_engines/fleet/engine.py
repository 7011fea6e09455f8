"""This module anneals a fleet's routes, in waves of runs that go side by side. Where stops may be
late, each wave's plans are then bred.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from ..._common.types import Array
from ..._devices.native import host, struct
from ..._model.control.context import Context
from ..._model.fleet import FleetModel
from .effort import Effort
from .parameters import FleetParameters
from .population import FleetScore, Member, Population, fittest

_SLICE_SECONDS = 0.05
# A sure wait parts two stops by this share of itself, and a sure delay by all of itself.
_WAIT_SHARE = 0.2
# So much of either end of a window is its fringe.
_FRINGE = 0.1


class _Run:
    def __init__(self, handle: Any, places: int) -> None:
        self._handle = handle
        self._nodes = np.empty(places, np.int32)
        self.stage = np.zeros(1, struct("FleetStage"))

    def advance(self, steps: int) -> None:
        host.anneal_fleet(run=self._handle, stage=self.stage, steps=steps)

    def best(self) -> Member:
        """Returns the best routes so far."""
        score = np.zeros(1, struct("FleetScore"))
        count = host.best_routes(run=self._handle, score=score, nodes=self._nodes)
        return Member(FleetScore(*score.item()), self._nodes[:count].copy())


class FleetSearch:
    def __init__(self, model: FleetModel, parameters: FleetParameters, context: Context) -> None:
        self._model = model
        self._parameters = parameters
        self._context = context
        self._clock = context.clock
        self._effort = Effort(model, parameters, context)
        self._stops = np.flatnonzero(model.stops["request"] >= 0)
        self._is_late = bool(model.limits["pays_lateness"])
        self._best_score: tuple[float, ...] = (math.inf,)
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
        return "time_limit" if self._effort.fills_time else "converged"

    def _shared_arrays(self) -> dict[str, Any]:
        model = self._model
        stops = self._stops
        guide = model.times if model.problem.objective.needs else model.costs
        width = max(1, min(self._parameters.neighbours, len(stops)))
        near = np.zeros((len(guide), width), np.int32)
        opens, due = self._likely_times()
        for stop in stops.tolist():
            apart = guide[stop, stops]
            if self._is_late:  # as in Vidal et al. (2013)
                apart += _WAIT_SHARE * (opens[stops] - due[stop]).clip(0)
                apart += (opens[stop] - due[stops]).clip(0)
            else:
                apart += guide[stops, stop]
            apart[stops == stop] = np.inf
            near[stop] = stops[apart.argsort(kind="stable")[:width]]
        costs_into = np.ascontiguousarray(model.costs.T)
        times_into = costs_into if model.times is model.costs else model.times.T.copy()
        arrays = {"costs_into": costs_into, "times_into": times_into, "near": near, "width": width}
        return arrays | {"is_required": model.is_required, "requests": len(model.is_required)}

    def _likely_times(self) -> tuple[Array, Array]:
        """Returns the windows without their fringes. Stops whose windows only touch seldom meet."""
        opens, due = self._model.stops["earliest"], self._model.stops["due"]
        widths = np.nan_to_num(due - opens, posinf=0)
        return opens + _FRINGE * widths, due - _FRINGE * widths

    def _steps(self) -> Iterator[None]:
        effort = self._effort
        stages = self._parameters.stages
        waves = 0
        while waves == 0 or effort.goes_on(waves):
            rng = np.random.default_rng([self._context.seed, waves])
            runs = [self._new_run(self._given, rng) for _ in range(effort.runs())]
            self._anneal(runs, 0, 0)
            yield
            for stage in range(stages):
                self._anneal(runs, stage / (stages - 1), effort.steps(stages - stage))
                yield
            waves += 1
            if effort.breeds(waves):
                yield from self._breed([run.best() for run in runs], rng)

    def _breed(self, annealed: list[Member], rng: np.random.Generator) -> Iterator[None]:
        """Evolves a population from a wave's plans, in broods of one child for each run."""
        parameters = self._parameters.breeding
        stages = self._parameters.stages
        population = Population(self._model, parameters.population, rng)
        for member in annealed:
            population.admit(member, 0)
        steps = max(1, round(parameters.steps_per_stop * len(self._stops)))
        for stage in range(stages):
            began = self._clock.seconds
            done = 0
            for _ in range(self._effort.broods(stages - stage, steps * len(parameters.heats))):
                starts = [
                    population.child() if population.is_full else self._given for _ in annealed
                ]
                heats = parameters.heats if population.is_full else parameters.founders_heats
                runs = [self._new_run(nodes, rng) for nodes in starts]
                for child in self._side_by_side(partial(self._mended, heats, steps), runs):
                    population.admit(child, parameters.difference * (1 - stage / stages))
                done += steps * len(heats)
                self._clock.tick()
            self._effort.step_seconds = (self._clock.seconds - began) / done
            self._context.device.work["cpu"] += done * len(annealed)
            self._hand_in(fittest([*annealed, *population.members]))
            yield

    def _mended(self, heats: tuple[float, ...], steps: int, run: _Run) -> Member:
        self._set_stage(run, 1)
        for heat in heats:
            run.stage["heat"] = heat
            run.advance(steps)
        return run.best()

    def _side_by_side(self, work: Callable[[_Run], Any], runs: list[_Run]) -> list[Any]:
        return list((self._pool.map if len(runs) > 1 else map)(work, runs))

    def _new_run(self, nodes: Array, rng: np.random.Generator) -> _Run:
        seed = int(rng.integers(2**63))
        handle = host.new_fleet_run(fleet=self._fleet, **self._arrays, nodes=nodes, seed=seed)
        return _Run(handle, 3 * (self._model.visits + self._model.vehicles) + 4)

    def _set_stage(self, run: _Run, progress: float) -> None:
        """Each run's prices follow its own best routes. Rounding hides a platform's own powers."""
        parameters = self._parameters
        model = self._model
        best = run.best()
        served = len(best.nodes) - 2 * model.vehicles
        total = abs(best.score.total)
        per_stop = total / served if served > 0 and total else max(model.dearest, 1e-9) / 10

        def between(*figures: float) -> float:
            marks = np.linspace(0, 1, len(figures))
            return round(math.exp(np.interp(progress, marks, np.log(figures))), 6)

        is_rugged = model.has_deadlines and model.underway is None
        heat = between(*parameters.heats_with_windows if is_rugged else parameters.heats) * per_stop
        moves = parameters.moves_for_longest if model.limits["seeks_longest"] else parameters.moves
        swaps = 0
        if self._is_late:
            heat = between(*parameters.heats_when_late)
            share = min(1, len(self._stops) / parameters.all_moves_from) ** 2
            moves = math.ceil(share * parameters.moves_when_late)
            swaps = math.ceil(share * parameters.swaps_when_late)
        prize_price = 0.0
        if (prizes := model.stops["prize"][self._stops]).any():
            prize_price = between(*parameters.prize_prices) * per_stop / prizes[prizes > 0].mean()
        dearest = per_stop * len(self._stops) + model.dearest + abs(model.stops["penalty"]).sum()
        run.stage[0] = (heat, prize_price, 1e4 * dearest, best.score.longest, moves, swaps)

    def _anneal(self, runs: list[_Run], progress: float, steps: int) -> None:
        """Takes a stage in slices, which do not change it, and then hands in the best routes."""
        for run in runs:
            self._set_stage(run, progress)
        began = self._clock.seconds
        done = 0
        while True:
            count = min(steps - done, int(_SLICE_SECONDS / (self._effort.step_seconds or 1)) + 10)
            self._side_by_side(partial(_Run.advance, steps=count), runs)
            if done := done + count:
                self._effort.step_seconds = (self._clock.seconds - began) / done
            if done == steps:
                break
            self._clock.tick()
        self._context.device.work["cpu"] += steps * len(runs)
        self._hand_in(fittest([run.best() for run in runs]))

    def _hand_in(self, member: Member) -> None:
        score, nodes = member
        if score < self._best_score and len(nodes):
            self._best_score = score
            self.attempt = nodes
            if not score.missing:
                began = self._clock.seconds
                self._context.best.offer(self._model.order_from(nodes))
                self._effort.judging_seconds = self._clock.seconds - began
