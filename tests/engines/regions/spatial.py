"""Small instances of every source of costs that regions take."""

import numpy as np
from benchmarks.instances.families import generate
from benchmarks.instances.large import streets, strokes

import gpu_atsp
from gpu_atsp import Instance
from gpu_atsp._engines.regions.parameters import RegionParameters
from gpu_atsp._model.building import make_model
from gpu_atsp._model.spatial import MatrixInSpace, SpatialModel
from gpu_atsp._problem.costs.points import Points
from gpu_atsp._problem.settings import Settings
from gpu_atsp._problem.stating import make_problem

# With these, a few hundred stops make several regions.
SMALL_REGIONS = RegionParameters(
    quick_size=40, size_per_tour=1, sizes=(70, 70), least_work=0, default_work=5000
)


def scattered(n, seed=0, axes=2):
    """Returns points in clusters of very different density, with some at one place."""
    rng = np.random.default_rng(seed)
    centres, which = rng.uniform(-50, 50, (5, axes)), rng.integers(5, size=n)
    points = centres[which] + rng.normal(size=(n, axes)) * 0.1 * 3.0 ** which[:, None]
    points[: n // 20] = points[-1]
    return points.clip(-80, 80)


SOURCES = {
    "plane": lambda: (gpu_atsp.points(scattered(200)), {}),
    "earth": lambda: (gpu_atsp.points(scattered(200), geographic=True), {}),
    "rounded": lambda: (Instance(Points("EUC_2D", 30 * scattered(200))), {}),
    "strokes": lambda: (strokes(200, 0), {}),
    "reversible": lambda: (strokes(100, 0, reversible=True), {}),
    "network": lambda: (streets(14, 0), {"revisit": True}),
    "some of a network": lambda: (streets(20, 0), {"revisit": True, "only": range(0, 400, 3)}),
    "some points": lambda: (gpu_atsp.points(scattered(300)), {"only": [*range(150), 3, 3]}),
    "matrix": lambda: (Instance(generate("crane", 200, 0)), {}),
}
ENDS = [
    {},
    {"start": 6},
    *({"closed": False, "start": a, "end": b} for a in (None, 6) for b in (None, 9)),
]


def model_of(instance, **options):
    problem = make_problem(instance, Settings(**options))
    return SpatialModel.of(problem) or MatrixInSpace(make_model(problem, None))


def all_lengths(model):
    stops = np.arange(model.stops, dtype=np.int32)
    return np.array([model.space.lengths_from(int(tail), stops) for tail in stops])
