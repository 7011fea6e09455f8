"""This module decides which ascent a large tour gets, and when and where it runs."""

import math

from ...._common.types import Array, Tick, Units
from ...._model.control.aside import Aside
from ...._model.control.context import Context
from ...._model.spaces.space import Neighbours
from ...._model.spatial import SpatialModel
from ..parameters import RegionParameters
from .arborescences import ArborescenceAscent
from .ascent import Ascent
from .trees import TreeAscent


class Bounding:
    """An ascent's first stage gives the search its prices, and so ignores the clock. The search
    never sees what the second does.
    """

    def __init__(self, model: SpatialModel, parameters: RegionParameters, context: Context) -> None:
        self._model = model
        self._parameters = parameters
        self._context = context
        self._ascent: Ascent | None = None
        self.aside = Aside(context.device)

    def find_prices(self, near: Neighbours, tour: Array, tick: Tick) -> Units:
        parameters = self._parameters
        stage = parameters.tree_pricing if self._model.two_way else parameters.network_pricing
        self._ascent = self._new_ascent(near, tour, tick)
        self._ascent.climb(stage, math.inf, tick)
        return self._ascent.prices()

    def start(self, near: Neighbours, tour: Array, cores_are_busy: bool, tick: Tick) -> None:
        """Starts the second stage, once. It runs beside the search, unless each could keep all the
        cores busy.
        """
        model = self._model
        parameters = self._parameters
        settings = self._context.settings
        threads = self._context.device.threads
        limit = self._context.clock.limit or math.inf
        if self.aside.has_started or settings.bound == "none":
            return
        if model.two_way:
            stage = parameters.tree_bounding
            seconds = parameters.tree_share * limit
        else:
            is_network = model.space.has_pockets
            stage = parameters.network_bounding if is_network else parameters.one_way_bounding
            seconds = parameters.bound_share * min(2, threads) * limit
            fits = seconds > parameters.bound_seconds_per_vertex * model.size
            if not (fits or settings.insists_on_bound):
                return

        def climb() -> None:
            ascent = self._ascent or self._new_ascent(near, tour, self.aside.tick)
            ascent.climb(stage.fitted(model.size, limit < math.inf), seconds, self.aside.tick)

        self.aside.start(climb)
        # Edmonds' algorithm is serial, and Borůvka's is not.
        if cores_are_busy and (model.two_way or threads == 1):
            self.aside.wait(tick)

    def _new_ascent(self, near: Neighbours, tour: Array, tick: Tick) -> Ascent:
        context = self._context
        certificate = None if context.settings.bound == "none" else context.certificate
        if self._model.two_way:
            return TreeAscent(self._model, near, tour, certificate, tick)
        return ArborescenceAscent(self._model, near, tour, certificate)
