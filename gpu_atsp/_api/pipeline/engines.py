"""Starts each engine. Those that few solves need are imported only when they run."""

from contextlib import closing
from typing import TYPE_CHECKING

from ..._engines.sampling.engine import Sampling
from ..._engines.sampling.parameters import SamplingParameters
from ..._engines.sampling.sampler import ArcCosts
from ..._engines.search.engine import Search
from ..._engines.search.parameters import SearchParameters
from ..._model.control.context import Context
from ..._model.feasibility import check_connected
from ..._model.model import Model
from ..._model.ruled.constrained import ConstrainedModel
from ..._model.spatial import SpatialModel

if TYPE_CHECKING:
    from ..._model.fleet import FleetModel


def sample(model: Model, context: Context) -> str:
    check_connected(context.problem, model)
    parameters = SamplingParameters.for_size(model.size, context.settings)
    if context.scheduler is None:
        return Sampling(model, parameters, context).run()
    from ..cluster.spread import spread_winners

    winners = spread_winners(context.scheduler, ArcCosts.of(model), parameters, context)
    with closing(winners):
        return Sampling(model, parameters, context).run(winners)


def search(model: Model, context: Context) -> str:
    check_connected(context.problem, model)
    return Search(model, SearchParameters(), context).run()


def regions(model: SpatialModel, context: Context) -> str:
    from ..._engines.regions.engine import RegionSearch
    from ..._engines.regions.parameters import RegionParameters
    from ..cluster.crews import open_crew

    with open_crew(model.space, context) as crew:
        return RegionSearch(model, RegionParameters(), context, crew).run()


def anneal(model: ConstrainedModel, context: Context) -> str:
    from ..._engines.constrained.engine import ConstrainedSearch
    from ..._engines.constrained.parameters import ConstrainedParameters

    return ConstrainedSearch(model, ConstrainedParameters(), context).run()


def fleet(model: "FleetModel", context: Context) -> str:
    from .fleets import FleetSolve
    from .stages import solve_problem

    return FleetSolve(model, context, solve_problem).run()
