"""The regions' engine, held to the whole-matrix search and its bound on small instances."""

import itertools
import tracemalloc
from collections import defaultdict
from dataclasses import replace
from threading import current_thread

import numpy as np
import pytest
from benchmarks.instances.families import generate
from benchmarks.instances.large import as_drawing, mesh, star, streets, strokes, uniform
from helpers import run, run_json
from spatial import ENDS, SOURCES, scattered

import gpu_atsp
from gpu_atsp import InputError, Rules
from gpu_atsp._api.pipeline import choosing
from gpu_atsp._engines.regions import parameters
from gpu_atsp._model.control.clock import Clock, Halt
from gpu_atsp._model.spaces.points import of_points
from gpu_atsp._model.spaces.space import Space
from gpu_atsp._problem.costs.metrics import METRICS
from gpu_atsp._problem.costs.points import Points

pytestmark = pytest.mark.usefixtures("small_regions")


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
@pytest.mark.parametrize("source", ["network", "strokes", "matrix"])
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
    assert any(len(threads) == 1 for threads in users.values())
    assert {current_thread()} == users[next(iter(users))]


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
        ({"rules": Rules(before=[(1, 2)])}, "orders.*5,000"),
        ({"rules": Rules(zones=[(1, 2)])}, "30,000.*rules"),
        ({"method": "sample"}, "30,000.*method sample"),
    ):
        with pytest.raises(InputError, match=cause):
            gpu_atsp.solve(many, **options)
    with pytest.raises(InputError, match="5,000,000"):
        gpu_atsp.points(np.broadcast_to(0.0, (5_000_001, 2)))
    with pytest.raises(InputError, match=r"gpu_atsp\.points"):
        gpu_atsp.solve(np.zeros((5, 2)))
    with pytest.raises(InputError, match="longitude and then a latitude"):
        gpu_atsp.points([[0, 0], [35, 139]], geographic=True)


@pytest.mark.parametrize(
    ("family", "method"), [("crane", "regions"), ("uniform", "search"), ("tilted-sum", "search")]
)
def test_a_hurried_matrix_gets_regions_unless_patching_does_better(monkeypatch, family, method):
    hurried = replace(parameters.RegionParameters(), matrix_from_size=100, matrix_seconds_per_arc=1)
    monkeypatch.setattr(choosing, "RegionParameters", lambda: hurried)
    result = gpu_atsp.solve(generate(family, 400, 0), time_limit=60, generations=2)
    assert result.settings["method"] == method


@pytest.mark.parametrize(
    ("instance", "options", "method"),
    [
        (uniform(900, 0), {}, "search"),
        (uniform(900, 0), {"time_limit": 2}, "regions"),
        (uniform(900, 0), {"time_limit": 600}, "search"),
        (uniform(900, 0), {"time_limit": 2, "runs": 10}, "search"),
        (uniform(3100, 0), {}, "regions"),
        (strokes(900, 0), {"time_limit": 2}, "search"),
        (mesh(500, 0), {}, "regions"),
    ],
)
def test_the_default_takes_regions_where_they_do_better(instance, options, method):
    result = gpu_atsp.solve(instance, generations=0, threads=1, bound="none", **options)
    assert result.settings["method"] == method


@pytest.mark.parametrize("far", [1e9, 1e12, 1e15, 1e150])
@pytest.mark.parametrize("reversible", [None, False, True])
def test_a_point_far_out_does_not_spoil_the_rest_of_the_tour(far, reversible):
    def rest_of_tour(points):
        instance = gpu_atsp.points(points)
        if reversible is not None:
            instance = as_drawing(np.hstack((points, points)), reversible)
        result = gpu_atsp.solve(instance, method="regions", seed=0, generations=90)
        assert result.lower_bound <= result.cost
        assert not result.optimal
        visited = points[np.array(result.tour) % len(points)]
        legs = np.hypot(*(visited - np.roll(visited, 1, axis=0)).T)
        return legs[legs < 2000].sum()

    points = 1000 * np.random.default_rng(0).random((400, 2))
    assert rest_of_tour(np.vstack((points, [far, far]))) < 1.05 * rest_of_tour(points)


def test_strokes_that_end_at_one_point_take_no_more_memory():
    def peak(instance):
        tracemalloc.start()
        gpu_atsp.solve(instance, generations=1, bound="none")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(star(40_000, 0)) < 1.3 * peak(strokes(40_000, 0))


def test_time_may_run_out_among_the_ways_of_a_large_network_with_rules(monkeypatch):
    ticks, tick = itertools.count(), Clock.tick

    def runs_out(clock):
        if next(ticks) > 20:
            raise Halt("time_limit")
        tick(clock)

    monkeypatch.setattr(Clock, "tick", runs_out)
    with pytest.raises(gpu_atsp.NoTourError, match="before the shortest ways"):
        gpu_atsp.solve(streets(46, 0), revisit=True, rules=Rules(before=[(2, 1)]))
