"""This module makes one pass over a stack: in blocks, by the ordinary search, or on a cluster."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from threading import Event
from typing import Any

import numpy as np

from ..._common.errors import NoTourError
from ..._common.types import Array
from ..._devices import open_device
from ..._devices.base import shares_of
from ..._model.control.clock import Clock
from ..._model.ends import Ends
from ..._problem.instance import Instance
from ..._problem.settings import Settings
from ..._problem.stating import make_problem
from ..cluster.connection import abandoned, connect
from ..dispatch import Workers, dispatch, ending_with, local_slots, solve_as_it_is
from .answers import Answers, Collection, priced
from .blocks import LARGEST_IN_A_BLOCK, NEGLIGIBLE, Blocks
from .stack import Stack

# The ordinary search's steps up to its first tour from the assignment, polished.
_OPENING_STEPS = 3
# Chunks for each thread of a cluster, so that all end at about the same time.
_CHUNKS_PER_THREAD = 8

Found = Generator[tuple[Array, Answers], None, None]
"""These are some instances' indices, and their answers."""
Chunks = Callable[[int], Iterator[tuple[Array, Array]]]
"""It gives indices and their costs, up to so many at a time."""


def _solve_chunk(
    chunk: Array, settings: Settings, generations: int | None
) -> tuple[Answers, dict[str, float]]:
    """Solves a chunk on a worker of a cluster."""
    settings = replace(settings, threads=settings.threads or 1)
    stack = Stack(chunk)
    clock = Clock(None)
    clock.watch(ending_with(abandoned))
    sweeper = Sweeper(stack.n, settings, clock)
    collection = Collection(stack.count, stack.n, chunk.dtype.kind != "f")
    for found in sweeper.sweep(stack, collection, generations, None):
        collection.add(*found)
    return collection.answers, sweeper.work


class Sweeper:
    def __init__(self, n: int, settings: Settings, clock: Clock) -> None:
        problem = make_problem(Instance(np.broadcast_to(0, (n, n))), settings)
        self._ends = Ends(n, problem.closed, problem.start, problem.end)
        self._settings = settings
        self._clock = clock
        self.work: dict[str, float] = {}
        """This has each device's share of the work on an instance, added up over the instances."""

    def _credit(self, shares: dict[str, float], instances: int = 1) -> None:
        for name, share in shares.items():
            self.work[name] = self.work.get(name, 0) + share * instances

    def in_given_order(self, chunk: Array, which: Array) -> Answers:
        order = self._ends.order_of(np.arange(self._ends.size))
        tours = np.broadcast_to(order, (len(which), len(order)))
        return priced(chunk, which, self._ends, self._settings.missing, tours)

    def sweep(
        self, stack: Stack, collection: Collection, generations: int | None, scheduler: str | None
    ) -> Found:
        def unsettled(most: int | None = None) -> Iterator[tuple[Array, Array]]:
            for indices in stack.ranges(most):
                self._clock.tick()
                which = np.flatnonzero(~collection.settled(indices))
                if len(which):
                    chunk = stack.chunk(indices)
                    yield indices.start + which, chunk if len(which) == len(chunk) else chunk[which]

        if scheduler is not None:
            yield from self._on_cluster(scheduler, stack, unsettled, generations)
        elif 1 < self._ends.size <= LARGEST_IN_A_BLOCK:
            yield from self._in_blocks(stack, unsettled, generations)
        else:
            each = (
                one for indices, chunk in unsettled() for one in zip(indices, chunk, strict=True)
            )
            yield from self._one_by_one(each, stack.count, generations)

    def _in_blocks(self, stack: Stack, unsettled: Chunks, generations: int | None) -> Found:
        settings = self._settings
        clock = self._clock
        done = 0
        with closing(open_device(settings.device, settings.threads, clock.limit)) as device:
            blocks = Blocks(device, self._ends, settings, clock)
            try:
                for indices, chunk in unsettled(stack.count_in(device.chunk_bytes)):
                    for part, answers, blurred in blocks.solve(chunk, generations):
                        done += len(part)
                        device.note_progress(done / stack.count)
                        yield indices[part], answers
                        if len(again := part[blurred]):
                            instances = zip(indices[again], chunk[again], strict=True)
                            yield from self._one_by_one(instances, len(again), generations)
            finally:
                self._credit(shares_of(device.work), done)

    def _one_by_one(
        self, instances: Iterator[tuple[Any, Array]], count: int, generations: int | None
    ) -> Found:
        settings = self._settings
        ends = self._ends
        over = Event()
        options = {
            name: getattr(settings, name) for name in ("seed", "closed", "start", "end", "missing")
        }
        options["generations"] = None if generations is None else _OPENING_STEPS + generations
        options["progress"] = ending_with(lambda: over.is_set() or self._clock.seconds_left <= 0)
        jobs = (((index, costs), costs, options) for index, costs in instances)
        slots = local_slots(settings.device, None, count, settings.threads)
        with (
            ThreadPoolExecutor(len(slots)) as pool,
            closing(dispatch(Workers(pool, slots, solve_as_it_is), jobs)) as finished,
        ):
            try:
                for (index, costs), future in finished:
                    answers = self.in_given_order(costs[None], only := np.zeros(1, np.intp))
                    with suppress(NoTourError, KeyboardInterrupt):
                        result = future.result()
                        self._credit(result.device_shares or {})
                        answers = priced(
                            costs[None], only, ends, settings.missing, np.array([result.tour])
                        )
                        answers.optimal[0] = result.optimal or (result.gap or 1) < 100 * NEGLIGIBLE
                        if result.lower_bound is not None:
                            answers.lower_bounds[0] = result.lower_bound
                    yield np.array([index]), answers
                    self._clock.tick()
            finally:
                over.set()

    def _on_cluster(
        self,
        address: str,
        stack: Stack,
        unsettled: Chunks,
        generations: int | None,
    ) -> Found:
        with connect(address) as cluster:
            parts = _CHUNKS_PER_THREAD * cluster.threads
            chunks = unsettled(min(stack.count_in(), -(-stack.count // parts)))
            jobs = ((indices, (chunk, self._settings, generations)) for indices, chunk in chunks)
            for indices, (answers, work) in cluster.map(_solve_chunk, jobs, self._clock.tick):
                self._credit(work)
                yield indices, answers
