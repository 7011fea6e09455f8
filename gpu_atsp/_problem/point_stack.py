"""This module holds many instances of points, from which no stack of matrices is made."""

from dataclasses import dataclass

import numpy as np

from .._common.errors import InputError
from .._common.types import Array
from .costs.metrics import METRICS
from .costs.points import Points


def check_points(places: Array, geographic: bool) -> None:
    """Takes an (n, 2) or a (B, n, 2) array."""
    widest = np.array((360, 90) if geographic else (1e150, 1e150))
    if (sound := ((places <= widest) & (places >= -widest)).all(axis=-1)).all():
        return
    *instance, point = where = np.unravel_index(sound.argmin(), sound.shape)
    within = f"instance {instance[0]}: " if instance else ""
    wanted = "a longitude and then a latitude" if geographic else "two finite numbers"
    raise InputError(f"{within}point {point} is {places[where]}, and not {wanted}")


@dataclass(frozen=True, eq=False)
class PointStack:
    """This stands for the (B, n, n) distances of a (B, n, 2) array of points."""

    places: Array
    geographic: bool
    dtype = np.dtype(float)

    @property
    def shape(self) -> tuple[int, int, int]:
        count, n, _ = self.places.shape
        return count, n, n

    @property
    def _metric(self) -> str:
        return "great circle" if self.geographic else "straight"

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, which: slice | Array) -> "PointStack":
        return PointStack(self.places[which], self.geographic)

    def source(self, instance: int) -> Points:
        return Points(self._metric, self.places[instance])

    def arcs(self, instances: Array, tails: Array, heads: Array) -> Array:
        ends = (self.places[instances, stops].astype(float) for stops in (tails, heads))
        return np.asarray(METRICS[self._metric].length(*(np.moveaxis(end, -1, 0) for end in ends)))

    def matrices(self) -> Array:
        return np.stack([self.source(instance).matrix() for instance in range(len(self))])
