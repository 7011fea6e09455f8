"""Launches kernels/stack on a chunk, and turns its units back into the user's numbers."""

from collections.abc import Iterator

import numpy as np

from ..._common.errors import DeviceError
from ..._common.types import Array
from ..._devices.base import Device, DeviceArray, Kernel
from ..._devices.declarations import constant, enumerators
from ..._devices.native import struct
from ..._engines.search.eax import entropy_steps
from ..._model.control.clock import Clock
from ..._model.ends import Ends
from ..._problem.point_stack import PointStack
from ..._problem.settings import Settings
from ..._problem.units import cells
from .answers import Answers, priced
from .stack import Chunk

LARGEST_IN_A_BLOCK = 256
"""Past this, one block is slower than the ordinary search."""

_KERNELS = enumerators("Awaited")[:-1]
# Instances differ widely in work, so a short launch would mostly wait for its last one.
_LAUNCH_SECONDS = 0.3
# A tour is optimal if rounding can hide no more than this share of its cost; a float holds no more.
NEGLIGIBLE = 1e-12
# Past this share, huge costs have blurred the small ones.
_BLURRED = 1e-7
# The squares of smaller distances might vanish.
_SMALLEST_COORDINATE = 1e-130


Found = Iterator[tuple[Array, Answers, Array]]
"""These are some of a chunk's instances, their answers, and which of those are too
blurred to use.
"""


class Blocks:
    def __init__(self, device: Device, ends: Ends, settings: Settings, clock: Clock) -> None:
        self._device = device
        self._ends = ends
        self._settings = settings
        self._clock = clock
        self._seconds = min(_LAUNCH_SECONDS, clock.seconds_left / 20)
        self._kernels: dict[str, Kernel] = {}

    def solve(self, chunk: Chunk, generations: int | None) -> Found:
        """Yields the answers to a chunk as they are found.

        A GPU's last few instances would leave it nearly empty, so the cores do those anew.
        """
        device = self._device
        is_left = np.ones(len(chunk.indices), bool)
        arrays = self._upload(chunk, generations)
        found = np.zeros(len(is_left), struct("Answer"))
        for awaited, name in enumerate(_KERNELS):
            if not len(instances := np.flatnonzero(found["awaited"] == awaited)):
                continue
            kernel = self._kernel(name)
            arrays["instances"] = device.upload(instances.astype(np.int32))
            kernel.set(**{key: arrays[key] for key in arrays if key in kernel.parameters})
            for _ in self._advance(kernel, len(instances)):
                found = device.download(arrays["answers"])
                if len(ended := np.flatnonzero(is_left & (found["awaited"] == len(_KERNELS)))):
                    is_left[ended] = False
                    tours = device.download(arrays["tours"])[ended]
                    yield ended, *self._translate(chunk, ended, tours, found[ended])
            if kernel.stragglers():
                del self._kernels[name]
        if len(left := np.flatnonzero(is_left)):
            if device.host is device:
                raise self._wrong()
            on_cores = Blocks(device.host, self._ends, self._settings, self._clock)
            for ended, answers, blurred in on_cores.solve(chunk.only(left), generations):
                yield left[ended], answers, blurred

    def _upload(self, chunk: Chunk, generations: int | None) -> dict[str, DeviceArray]:
        device = self._device
        ends = self._ends
        count = len(chunk.indices)
        numbers, has_points = self._numbers(chunk.costs)
        kind = cells.readable_type(numbers.dtype)
        given = np.zeros(1) if chunk.tours is None else ends.tour_of(chunk.tours)
        stack_settings = (
            cells.meaning(numbers.dtype, self._settings.missing)[0],
            cells.KINDS.index(kind),
            *ends.free,
            has_points,
            chunk.tours is not None,
            -1 if generations is None else min(generations, 1 << 30),
            self._settings.seed,
        )
        return {
            "cells": device.upload(np.require(numbers, kind, ["C", "A"])),
            "settings": device.upload(np.array([stack_settings], struct("StackSettings"))),
            "given_tours": device.upload(np.ascontiguousarray(given, np.uint16)),
            "prices": device.zeros((count, ends.size), np.int64),
            "tours": device.zeros((count, ends.size), np.uint16),
            "answers": device.zeros(count, struct("Answer")),
        }

    def _numbers(self, costs: Array | PointStack) -> tuple[Array, bool]:
        """Returns what the kernels make the vertices' costs from, and whether that is points."""
        ends = self._ends
        if isinstance(costs, PointStack):
            places = costs.places.astype(float)
            has_tiny = ((places != 0) & (abs(places) < _SMALLEST_COORDINATE)).any()
            if not (costs.geographic or has_tiny):
                return places[:, np.stack((ends.tails, ends.heads))], True
            costs = costs.matrices()
        return ends.rows(costs, slice(None)), False

    def _kernel(self, name: str) -> Kernel:
        if name not in self._kernels:
            self._kernels[name] = kernel = self._device.kernel(name, self._ends.size)
            kernel.seconds = self._seconds
            if "entropy_steps" in kernel.parameters:
                steps = entropy_steps(constant("LARGEST_STACKED_POPULATION"))
                kernel.set(entropy_steps=self._device.upload(steps))
        return self._kernels[name]

    def _advance(self, kernel: Kernel, jobs: int) -> Iterator[None]:
        """Yields now and then, and last of all."""
        done = 0
        looked = self._clock.seconds
        while (done := done + kernel.launch(jobs - done, done)) < jobs and not kernel.stragglers():
            if not kernel.pauses or self._clock.seconds > looked + self._seconds:
                yield
                looked = self._clock.seconds
            self._clock.tick()
        yield
        self._clock.tick()

    def _translate(
        self, chunk: Chunk, which: Array, tours: Array, found: Array
    ) -> tuple[Answers, Array]:
        ends = self._ends
        if (np.sort(tours, axis=1) != np.arange(ends.size)).any():
            raise self._wrong()
        answers = priced(chunk, which, ends, self._settings.missing, ends.order_of(tours))
        lower = found["bounds"]["lower"]
        upper = found["bounds"]["upper"]
        units = found["units"]
        # An unsigned least cost of 2^63 or more reads as negative.
        low = units["low"].astype(np.uint64 if chunk.costs.dtype.kind == "u" else np.int64)
        digit = np.ldexp(10.0 ** -units["places"], units["exponent"])
        unit = np.ldexp(digit, units["dropped_bits"])
        shift = ends.terms * (low * digit)
        hidden = units["rounded"] * ends.terms * unit
        noise = 8 * np.finfo(float).eps * ends.size * (abs(shift) + upper * unit)

        above = answers.costs - (shift + upper * unit)
        is_true = (above >= -noise) & (above <= noise + hidden)
        if (answers.found != (upper < units["forbidden"])).any() or not is_true[
            answers.found
        ].all():
            raise self._wrong()

        if answers.costs.dtype.kind == "f":
            bounds = shift + lower * unit - noise
        else:
            bounds = ends.terms * low.astype(np.int64) + (lower << units["dropped_bits"])
        size = abs(answers.costs) if chunk.costs.dtype.kind == "f" else 0
        optimal = answers.found & (lower >= upper) & (hidden <= NEGLIGIBLE * size)
        blurred = answers.found & (hidden > _BLURRED * abs(answers.costs))
        return answers._replace(lower_bounds=bounds, optimal=optimal), blurred

    def _wrong(self) -> DeviceError:
        return DeviceError(f"{self._device.name} gave a wrong tour or cost; run `gpu-atsp doctor`")
