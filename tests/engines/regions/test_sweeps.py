"""A sweep's regions are solved from one snapshot, in any chunks, and joined into one tour."""

from contextlib import closing, contextmanager

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from spatial import ENDS, SOURCES, all_lengths, model_of, scattered

import gpu_atsp
from gpu_atsp import Instance
from gpu_atsp._api.cluster import crews
from gpu_atsp._common.types import never_stop
from gpu_atsp._devices.cpu import CpuDevice
from gpu_atsp._engines.regions.crew import ManyDevices
from gpu_atsp._engines.regions.evolving import Chunk, RegionSolver
from gpu_atsp._engines.regions.partition import regions_of
from gpu_atsp._engines.regions.start import by_number, opened
from gpu_atsp._engines.regions.tour import Tour
from gpu_atsp._model.candidates import Candidates
from gpu_atsp._problem.costs.metrics import METRICS
from gpu_atsp._problem.costs.points import Points

pytestmark = pytest.mark.usefixtures("small_regions")


def a_sweep(model, seed, size=25):
    """Returns a poor tour, its regions, and their orders after one descent."""
    rng = np.random.default_rng(seed)
    pieces = by_number(model).reshape(-1, 1 if model.mates is None else 2)
    shaken = np.argsort(np.arange(len(pieces)) + rng.uniform(0, 25, len(pieces)))
    tour = Tour(model, opened(model, pieces[shaken].reshape(-1)))
    stops = np.arange(model.stops, dtype=np.int32)
    cut = tour.cut(list(regions_of(model.space, stops, size, rng)), None)
    solver = RegionSolver(model.space, CpuDevice(1), never_stop)
    return tour, cut, solver.solve(Chunk(cut.regions, 0, 1, seed)).orders


def arcs_of(tour):
    return {frozenset(arc) for arc in zip(tour.stops, np.roll(tour.stops, -1), strict=True)}


def neighbours(model, wanted=8):
    stops = np.arange(model.stops, dtype=np.int32)
    return model.space.nearest(stops, stops, wanted, never_stop).heads


def assert_is_tour(model, tour, before):
    assert sorted(tour.stops) == list(range(model.size))
    assert tour.units == model.units_of(tour.stops) <= before.units
    fixed = [model.is_fixed(x.stops, np.roll(x.stops, -1)).sum() for x in (tour, before)]
    assert fixed[0] == fixed[1]


@pytest.mark.parametrize("ends", [ENDS[0], ENDS[2], ENDS[5]], ids=str)
@pytest.mark.parametrize("source", ["plane", "strokes", "reversible", "network", "matrix"])
def test_all_changes_together_give_a_tour_with_nearly_all_their_arcs(source, ends):
    instance, options = SOURCES[source]()
    model = model_of(instance, **options, **ends)
    near = neighbours(model)
    joined = 0
    for seed in range(8):
        tour, cut, orders = a_sweep(model, seed)
        after = tour.with_orders(cut, orders, near)
        assert_is_tour(model, after, tour)
        wanted = set()
        for region, order in enumerate(orders):
            alone = np.tile(np.arange(len(order), dtype=np.uint16), (len(orders), 1))
            alone[region] = order
            wanted |= arcs_of(tour.with_orders(cut, alone, near)) - arcs_of(tour)
        assert len(wanted & arcs_of(after)) > 0.7 * len(wanted) > 0
        joined += bool(arcs_of(after) - arcs_of(tour) - wanted)
    assert joined


@pytest.mark.parametrize("source", ["plane", "strokes"])
def test_where_no_subtour_has_a_way_out_the_changes_that_fit_are_kept(source):
    model = model_of(SOURCES[source]()[0])
    only_themselves = np.arange(model.stops, dtype=np.int32)[:, None]
    fewer = 0
    for seed in range(8):
        tour, cut, orders = a_sweep(model, seed)
        after = tour.with_orders(cut, orders, only_themselves)
        assert_is_tour(model, after, tour)
        assert after.units < tour.units
        fewer += after.units > tour.with_orders(cut, orders, neighbours(model)).units
    assert fewer


@pytest.mark.parametrize("source", ["reversible", "strokes"])
def test_orders_that_are_no_tours_or_part_a_stroke_are_passed_over(source):
    model = model_of(SOURCES[source]()[0])
    tour, cut, orders = a_sweep(model, 0)
    shuffled = np.random.default_rng(0).permuted(orders, axis=1)
    assert_is_tour(model, tour.with_orders(cut, shuffled, neighbours(model)), tour)
    for wrong in (orders // 2, orders + 1):
        assert arcs_of(tour.with_orders(cut, wrong, neighbours(model))) == arcs_of(tour)


@pytest.mark.parametrize("metric", METRICS)
def test_the_kernels_work_out_the_host_s_lengths(metric):
    axes = 3 if metric.endswith("3D") else 2
    scale = 0.01 if METRICS[metric].norm == "spherical" else 100
    source = Points(metric, scale * scattered(60, 0, axes), scale * scattered(60, 1, axes))
    model = model_of(Instance(source))
    regions = a_sweep(model, 0, 30)[1].regions
    costs, prices = model.space.loader(CpuDevice(1), never_stop)(regions)
    near = Candidates(costs, prices, never_stop)
    heads = np.take_along_axis(regions.entries, near.heads().reshape(2, -1).astype(int), axis=1)
    expected = model.space.lengths(regions.exits.repeat(24), heads.reshape(-1))
    slack = 0 if model.scale.unit == 1 and not model.scale.rounded else 2
    assert abs(near.lengths().reshape(-1) / 256 - expected).max() <= slack


@contextmanager
def three_devices(space, context):
    with closing(ManyDevices(space, [CpuDevice(1) for _ in range(3)], context)) as crew:
        yield crew


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("source", ["plane", "strokes", "reversible", "network", "matrix"])
def test_the_tour_is_the_same_however_a_sweep_is_cut(source, closed, monkeypatch):
    instance, options = SOURCES[source]()
    options |= {"method": "regions", "seed": 4, "generations": 40, "closed": closed}
    options |= {"bound": "none", "device": "cpu"}
    sizes = []
    solve = RegionSolver._solve
    monkeypatch.setattr(RegionSolver, "_solve", lambda *x: sizes.append(x[1].count) or solve(*x))
    whole = gpu_atsp.solve(instance, **options)
    assert (whole.generations, whole.settings["population"][0]) == (40, 16)
    assert max(sizes) > 2

    with monkeypatch.context() as patch:
        patch.setattr(crews, "open_crew", three_devices)
        assert gpu_atsp.solve(instance, **options).tour == whole.tour
    sizes.clear()
    monkeypatch.setattr(CpuDevice, "chunk_bytes", 1)
    assert gpu_atsp.solve(instance, **options).tour == whole.tour
    assert max(sizes) == 1


@pytest.mark.parametrize("source", ["strokes", "matrix"])
def test_the_auction_s_prices_nearly_prove_the_assignment(source, monkeypatch):
    model = model_of(SOURCES[source]()[0])
    regions = a_sweep(model, 0, 200)[1].regions
    listed = []
    monkeypatch.setattr(Candidates, "list_by", spying(Candidates.list_by, listed))
    RegionSolver(model.space, CpuDevice(1), never_stop, 1).solve(Chunk(regions, 0, 2, 0))
    prices = listed[-1][0] / (256 if source == "strokes" else 1)
    costs = all_lengths(model)[np.ix_(regions.exits[0], regions.entries[0])].astype(float)
    np.fill_diagonal(costs, np.inf)
    optimum = costs[linear_sum_assignment(costs)].sum()
    assert costs.min(axis=1).sum() < 0.9 * optimum
    assert (costs - prices).min(axis=1).sum() + prices.sum() > 0.95 * optimum


def spying(method, arguments):
    return lambda self, argument: arguments.append(argument) or method(self, argument)
