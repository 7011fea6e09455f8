"""This module keeps the time of one solve."""

import math
from collections.abc import Callable
from time import perf_counter


class Halt(Exception):
    """A halt unwinds the work. Its reason is the result's `stopped_by`."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class Clock:
    def __init__(self, limit: float | None) -> None:
        self.limit = limit
        self._started = perf_counter()
        self._watchers: list[Callable[[], None]] = []

    @property
    def seconds(self) -> float:
        return perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return (self.limit or math.inf) - self.seconds

    def watch(self, watcher: Callable[[], None]) -> None:
        """Has `watcher` called at every tick."""
        self._watchers.append(watcher)

    def tick(self) -> None:
        for watcher in self._watchers:
            watcher()
        if self.seconds_left <= 0:
            raise Halt("time_limit")
