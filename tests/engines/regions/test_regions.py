"""The regions' engine, held to the whole-matrix search and its bound on small instances."""

import itertools
from collections import defaultdict
from dataclasses import replace
from threading import current_thread

import numpy as np
import pytest
from benchmarks.instances.families import generate
from benchmarks.instances.large import streets, strokes
from helpers import run, run_json

import gpu_atsp
from gpu_atsp import InputError, Instance, Rules
from gpu_atsp._api.pipeline import choosing
from gpu_atsp._devices.native import host
from gpu_atsp._engines.regions import parameters
from gpu_atsp._engines.regions.tour import Tour
from gpu_atsp._model.control.clock import Clock, Halt
from gpu_atsp._model.spaces import Space, of_points
from gpu_atsp._model.spatial import SpatialModel
from gpu_atsp._problem.costs.metrics import METRICS
from gpu_atsp._problem.costs.points import Points
from gpu_atsp._problem.settings import Settings
from gpu_atsp._problem.stating import make_problem


@pytest.fixture(autouse=True)
def small_regions(monkeypatch):
    """So that a few hundred stops make several."""
    small = parameters.RegionParameters(
        quick_size=40,
        size_per_tour=1,
        sizes=(70, 70),
        least_work=0,
        default_work=5000,
        ascent_iterations=(1000, 1000),
    )
    monkeypatch.setattr(parameters, "RegionParameters", lambda: small)


def scattered(n, seed=0, axes=2):
    """In clusters of very different density, with some stops at one place."""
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
    "matrix": lambda: (generate("crane", 200, 0), {}),
}
ENDS = [
    {},
    {"start": 6},
    *({"closed": False, "start": a, "end": b} for a in (None, 6) for b in (None, 9)),
]


@pytest.mark.parametrize(
    "ends",
    [pytest.param(x, marks=[pytest.mark.slow] * (at not in (0, 3))) for at, x in enumerate(ENDS)],
    ids=str,
)
@pytest.mark.parametrize("source", SOURCES)
def test_tour_and_bound_agree_with_the_whole_matrix(source, ends):
    instance, options = SOURCES[source]()
    options |= {"seed": 0, "device": "cpu", **ends}
    found = gpu_atsp.solve(instance, method="regions", **options)
    dense = gpu_atsp.solve(instance, generations=25, **options)
    assert (found.n, found.guarantee, found.settings["method"]) == (dense.n, 0, "regions")
    assert 0.9 * dense.lower_bound <= found.lower_bound <= dense.cost
    assert dense.lower_bound <= found.cost <= 1.06 * dense.cost
    again = gpu_atsp.solve(instance, initial_tour=found.tour, generations=0, **options)
    assert again.cost <= found.cost * (1 + 1e-12)


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("source", ["network", "reversible", "matrix"])
def test_the_search_and_the_bound_share_no_space(source, closed, monkeypatch):
    """A network's searches keep their state in it."""
    users = defaultdict(set)

    def look_up(space, name):
        if name == "handle":
            users[space].add(current_thread())
        return object.__getattribute__(space, name)

    monkeypatch.setattr(Space, "__getattribute__", look_up)
    instance, options = SOURCES[source]()
    gpu_atsp.solve(instance, method="regions", closed=closed, threads=2, seed=0, **options)
    assert len(set.union(*users.values())) == 2
    assert all(len(threads) == 1 for threads in users.values())


@pytest.mark.parametrize("scale", [1e-3, 1, 1e8])
@pytest.mark.parametrize("metric", METRICS)
def test_no_length_overstates_its_cost(metric, scale):
    is_on_earth = METRICS[metric].norm == "spherical"
    points = scattered(120, axes=3 if metric.endswith("3D") else 2).round(1)
    source = Points(metric, points * (min(scale, 1) if is_on_earth else 10 * scale))
    space, units, order = of_points(source, np.arange(120), True)
    tails, heads = np.nonzero(~np.eye(120, dtype=bool))
    lengths = space.lengths(tails.astype(np.int32), heads.astype(np.int32)) * float(units.unit)
    costs = source.arcs(order[tails], order[heads])
    assert (lengths <= costs).all()
    assert (lengths >= costs * (1 - 1e-6) - 2 * float(units.unit) - 1).all()


def cheapest_arborescence(costs):
    """With an arc out of the root, by trying every choice of successors."""
    n = len(costs)

    def reaches_root(heads, stop):
        return any((stop := heads[stop]) == 0 for _ in range(n))

    return min(
        costs[range(n), heads].sum()
        for heads in itertools.product(*([h for h in range(n) if h != t] for t in range(n)))
        if all(reaches_root(heads, stop) for stop in range(1, n))
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["strokes", "network"])
def test_certifying_finds_the_arcs_that_were_never_listed(kind, seed):
    instance = strokes(6, seed) if kind == "strokes" else streets(12, seed)
    asked = (
        Settings(revisit=True, only=[0, 1, 11, 70, 132, 143]) if kind == "network" else Settings()
    )
    space, stops = SpatialModel.of(make_problem(instance, asked)).space, np.arange(6)
    costs = space.among(*[stops.astype(np.int32)] * 2, 6, 0, np.empty((6, 6), np.uint32))
    costs, ascent = 256 * costs.astype(np.int64), host.new_ascent(n=6, root=0)
    host.scale_ascent(ascent=ascent, moves=np.full(6, costs.mean() / 9))
    ring = {"tails": stops, "heads": np.roll(stops, 1), "costs": costs[stops, np.roll(stops, 1)]}
    host.add_ascent_arcs(ascent=ascent, count=6, **ring)
    assert host.certify_ascent(ascent=ascent, space=space.handle) == cheapest_arborescence(costs)

    host.ascend(ascent=ascent, iterations=20, step=1.0)
    bound, prices = host.certify_ascent(ascent=ascent, space=space.handle), np.empty(6, np.int64)
    host.ascent_duals(
        ascent=ascent, head_duals=prices, tail_duals=np.empty(6, np.int64),
        places=np.empty(6, np.uint16), intervals=np.empty(12, np.uint16),
        penalties=np.empty(6, np.int64),
    )  # fmt: skip
    assert bound == cheapest_arborescence(costs - prices) + prices.sum()


@pytest.mark.parametrize("instance", [gpu_atsp.points(scattered(60)), strokes(60, 0)])
def test_any_orders_of_regions_that_are_apart_give_a_tour(instance):
    model, rng = SpatialModel.of(make_problem(instance, Settings())), np.random.default_rng(0)
    changed = 0
    for _ in range(1500):
        tour = Tour(model, rng.permutation(60))
        starts = rng.integers(60, size=2)
        one, other = (np.roll(tour.stops, -at)[rng.permutation(14)[:7]] for at in starts)
        if tour.are_apart(one, other) and tour.are_apart(other, one):
            units = tour.units
            for region in [tour.region(one), tour.region(other)]:
                for _ in range(30):
                    before = tour.units
                    tour.adopt(region, rng.permutation(7))
                    if tour.units < before or not model.two_way:
                        break
            assert sorted(tour.stops) == list(range(60))
            changed += tour.units < units
            assert model.two_way or tour.units == model.units_of(tour.stops)
    assert changed > 20


@pytest.mark.parametrize("source", ["plane", "reversible", "network", "matrix"])
def test_a_result_s_settings_repeat_it_on_other_threads(source):
    instance, options = SOURCES[source]()
    first = gpu_atsp.solve(instance, method="regions", time_limit=0.1, threads=2, **options)
    assert gpu_atsp.solve(instance, **first.settings, threads=1).tour == first.tour


def test_a_warm_start_is_never_lost():
    instance = gpu_atsp.points(scattered(200))
    good = gpu_atsp.solve(instance, seed=0)
    for options in ({"generations": 9}, {"time_limit": 1e-6}):
        found = gpu_atsp.solve(instance, method="regions", initial_tour=good.tour, **options)
        assert found.cost <= good.cost


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize(
    ("points", "cost"),
    [(np.zeros((300, 2)), 0), (np.column_stack((np.arange(300) * 7 % 300, np.zeros(300))), 299)],
)
def test_stops_at_one_place_or_on_one_line(points, cost, closed):
    result = gpu_atsp.solve(gpu_atsp.points(points), method="regions", closed=closed)
    assert result.cost == cost * (1 + closed)


@pytest.mark.parametrize("reversible", [[], ["--reversible"]])
def test_the_command_line_needs_no_matrix(tmp_path, reversible):
    lines = strokes(31_000, 0).strokes[:, :4]
    np.savetxt(tmp_path / "s.csv", lines, "%.5f", ",", header="x1,y1,x2,y2", comments="")
    given = {"cwd": tmp_path}
    options = "--generations", 3, "--bound", "none", "-o", "t.csv", "--open"
    solved = run_json("solve", "s.csv", *options, *reversible, **given)
    checked = run_json("check", "s.csv", "t.csv", *reversible, **given)
    assert (checked["n"], checked["cost"]) == (31_000, solved["cost"])
    assert "31,000 strokes" in run("inspect", "s.csv", *reversible, **given).stdout


def test_what_needs_a_matrix_names_its_limit():
    many = gpu_atsp.points(np.random.default_rng(0).random((30_001, 2)))
    for options, cause in (
        ({"rules": Rules(before=[(1, 2)])}, "rules"),
        ({"method": "sample"}, "method sample"),
    ):
        with pytest.raises(InputError, match=f"30,000.*{cause}"):
            gpu_atsp.solve(many, **options)
    with pytest.raises(InputError, match="5,000,000"):
        gpu_atsp.points(np.broadcast_to(0.0, (5_000_001, 2)))
    with pytest.raises(InputError, match=r"gpu_atsp\.points"):
        gpu_atsp.solve(np.zeros((5, 2)))
    with pytest.raises(InputError, match="longitude and then a latitude"):
        gpu_atsp.points([[0, 0], [35, 139]], geographic=True)


@pytest.mark.parametrize(("family", "method"), [("crane", "regions"), ("uniform", "search")])
def test_a_hurried_matrix_gets_regions_unless_patching_does_better(monkeypatch, family, method):
    hurried = replace(parameters.RegionParameters(), from_size=100, matrix_seconds_per_arc=1)
    monkeypatch.setattr(choosing, "RegionParameters", lambda: hurried)
    result = gpu_atsp.solve(generate(family, 400, 0), time_limit=60, generations=2)
    assert result.settings["method"] == method


def test_time_may_run_out_among_the_ways_of_a_large_network_with_rules(monkeypatch):
    ticks, tick = itertools.count(), Clock.tick

    def runs_out(clock):
        if next(ticks) > 20:
            raise Halt("time_limit")
        tick(clock)

    monkeypatch.setattr(Clock, "tick", runs_out)
    with pytest.raises(gpu_atsp.NoTourError, match="before the shortest ways"):
        gpu_atsp.solve(streets(46, 0), revisit=True, rules=Rules(before=[(2, 1)]))
