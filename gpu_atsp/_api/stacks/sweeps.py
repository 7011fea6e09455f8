"""This module makes one pass over a stack: in blocks, by ordinary solves, or on a cluster."""

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from ..._common.errors import NoTourError
from ..._common.types import Array, never_stop
from ..._devices import open_device
from ..._devices.base import shares_of
from ..._model.control.clock import Clock
from ..._model.ends import Ends
from ..._problem.instance import Instance
from ..._problem.result import Result
from ..._problem.settings import Settings
from ..._problem.stating import make_problem
from ..batch.helpers import Helpers
from ..cluster.connection import abandoned, connect
from ..dispatch import Workers, dispatch, ending_with, local_slots, solve_as_it_is
from .answers import Answers, Collection, priced
from .blocks import LARGEST_IN_A_BLOCK, NEGLIGIBLE, Blocks
from .stack import Chunk, Stack

# The ordinary search's steps up to its first tour from the assignment, polished.
_OPENING_STEPS = 3
# Chunks for each thread of a cluster, so that all end at about the same time.
_CHUNKS_PER_THREAD = 8
# A time limit loses the chunks that are under way, so those of proofs are small.
_PROOFS_PER_CHUNK = 16
_SHORTEST_LIMIT = 1e-3
_FIRST = np.zeros(1, np.intp)

Found = Generator[tuple[Array, Answers], None, None]
"""These are some instances' indices, and their answers."""
Chunks = Callable[[int | None], Iterator[Chunk]]
"""It gives the instances that are not settled, up to so many at a time."""


class Task(NamedTuple):
    """This says what a pass does with each instance."""

    generations: int | None
    proves: bool = False


def _solve_chunk(chunk: Chunk, settings: Settings, task: Task) -> tuple[Answers, dict[str, float]]:
    """Solves a chunk on a worker of a cluster."""
    settings = replace(settings, threads=settings.threads or 1)
    stack = Stack(chunk.costs)
    clock = Clock(None)
    clock.watch(ending_with(abandoned))
    sweeper = Sweeper(stack.n, settings, clock)
    collection = Collection(stack.count, stack.n, chunk.costs.dtype.kind != "f")
    for found in sweeper.sweep(stack, chunk.tours, collection, task, None):
        collection.add(*found)
    return collection.answers, sweeper.work


class Sweeper:
    def __init__(self, n: int, settings: Settings, clock: Clock) -> None:
        problem = make_problem(Instance(np.broadcast_to(0, (n, n))), settings)
        self.ends = Ends(n, problem.closed, problem.start, problem.end)
        self._settings = settings
        self._clock = clock
        self.work: dict[str, float] = {}
        """This has each device's share of the work on an instance, added up over the instances."""

    def _credit(self, shares: dict[str, float], instances: int = 1) -> None:
        for name, share in shares.items():
            self.work[name] = self.work.get(name, 0) + share * instances

    def as_given(self, chunk: Chunk, which: Array) -> Answers:
        """Prices the tours that some instances came with, or else the order of their stops."""
        if chunk.tours is not None:
            tours = chunk.tours[which]
        else:
            order = self.ends.order_of(np.arange(self.ends.size))
            tours = np.broadcast_to(order, (len(which), len(order)))
        return priced(chunk, which, self.ends, self._settings.missing, tours)

    def sweep(
        self,
        stack: Stack,
        tours: Array | None,
        collection: Collection,
        task: Task,
        scheduler: str | None,
    ) -> Found:
        def unsettled(most: int | None) -> Iterator[Chunk]:
            for indices in stack.ranges(most):
                self._clock.tick()
                which = np.flatnonzero(~collection.settled(indices))
                if len(which):
                    chunk = stack.chunk(indices, tours)
                    yield chunk if len(which) == len(indices) else chunk.only(which)

        if scheduler is not None:
            yield from self._on_cluster(scheduler, stack, unsettled, task)
        elif task.proves:
            yield from self._prove(unsettled(None), task.generations)
        elif 1 < self.ends.size <= LARGEST_IN_A_BLOCK:
            yield from self._in_blocks(stack, unsettled, task.generations)
        else:
            yield from self._search(unsettled(None), stack.count, task.generations)

    def _in_blocks(self, stack: Stack, unsettled: Chunks, generations: int | None) -> Found:
        settings = self._settings
        clock = self._clock
        done = 0
        with closing(open_device(settings.device, settings.threads, clock.limit)) as device:
            blocks = Blocks(device, self.ends, settings, clock)
            try:
                for chunk in unsettled(stack.count_in(device.chunk_bytes)):
                    for part, answers, blurred in blocks.solve(chunk, generations):
                        done += len(part)
                        device.note_progress(done / stack.count)
                        yield chunk.indices[part], answers
                        if len(again := part[blurred]):
                            yield from self._search([chunk.only(again)], len(again), generations)
            finally:
                self._credit(shares_of(device.work), done)

    def _search(self, chunks: Iterable[Chunk], count: int, generations: int | None) -> Found:
        """Gives each instance to the ordinary search."""
        over = Event()
        options = {
            "generations": None if generations is None else _OPENING_STEPS + generations,
            "progress": ending_with(lambda: over.is_set() or self._clock.seconds_left <= 0),
        }
        slots = local_slots(self._settings.device, None, count, self._settings.threads)
        with ThreadPoolExecutor(len(slots)) as pool:
            try:
                workers = Workers(pool, slots, solve_as_it_is)
                yield from self._one_by_one(workers, chunks, lambda: options)
            finally:
                over.set()

    def _prove(self, chunks: Iterable[Chunk], generations: int | None) -> Found:
        """Proves an instance on each core. Proofs are much Python, and so need processes."""
        clock = self._clock

        def options() -> dict[str, Any]:
            limit = None if clock.limit is None else max(clock.seconds_left, _SHORTEST_LIMIT)
            return {"prove": True, "generations": generations, "time_limit": limit}

        slots = local_slots("cpu", 1, None, self._settings.threads)
        with ThreadPoolExecutor(len(slots)) as pool, closing(Helpers(len(slots))) as helpers:
            # A proof with a limit ends by itself, and hands in the bound that it has reached.
            check = clock.tick if clock.limit is None else never_stop
            yield from self._one_by_one(Workers(pool, slots, helpers.solve, check), chunks, options)

    def _one_by_one(
        self, workers: Workers, chunks: Iterable[Chunk], options: Callable[[], dict[str, Any]]
    ) -> Found:
        settings = self._settings
        shared = {
            name: getattr(settings, name) for name in ("seed", "closed", "start", "end", "missing")
        }

        def jobs() -> Iterator[tuple[Chunk, Instance, dict[str, Any]]]:
            for chunk in chunks:
                for which in np.arange(len(chunk.indices))[:, None]:
                    one = chunk.only(which)
                    has_tour = one.tours is not None and self.as_given(chunk, which).found[0]
                    tour = one.tours[0].tolist() if one.tours is not None and has_tour else None
                    yield one, one.instance(0), shared | options() | {"initial_tour": tour}

        with closing(dispatch(workers, jobs())) as finished:
            for one, future in finished:
                answers = self.as_given(one, _FIRST)
                with suppress(NoTourError, KeyboardInterrupt):
                    answers = self._answer(one, future.result())
                yield one.indices, answers
                self._clock.tick()

    def _answer(self, one: Chunk, result: Result) -> Answers:
        self._credit(result.device_shares or {})
        answers = priced(one, _FIRST, self.ends, self._settings.missing, np.array([result.tour]))
        answers.optimal[0] = result.optimal or (result.gap or 1) < 100 * NEGLIGIBLE
        if result.lower_bound is not None:
            answers.lower_bounds[0] = result.lower_bound
        return answers

    def _on_cluster(self, address: str, stack: Stack, unsettled: Chunks, task: Task) -> Found:
        with connect(address) as cluster:
            parts = _CHUNKS_PER_THREAD * cluster.threads
            most = _PROOFS_PER_CHUNK if task.proves else stack.count_in()
            chunks = unsettled(min(most, -(-stack.count // parts)))
            jobs = ((chunk.indices, (chunk, self._settings, task)) for chunk in chunks)
            for indices, (answers, work) in cluster.map(_solve_chunk, jobs, self._clock.tick):
                self._credit(work)
                yield indices, answers
