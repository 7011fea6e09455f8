"""Rules through the library: what they give, and what they say when they cannot be kept."""

import math
import tracemalloc

import numpy as np
import pytest
from benchmarks.instances import rule_families
from benchmarks.instances.families import generate
from helpers import constrained_search_with, random_costs
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import gpu_atsp
from gpu_atsp import InputError, Instance, NoTourError, Rules, solve

NAMED = Instance(random_costs(6, 0), "ABCDEF")


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        ({"legs": [("A", "B"), ("A", "C")]}, {}, "'B'.*'C'.* cannot both come straight after 'A'"),
        ({"legs": [("A", "B"), ("B", "A")]}, {}, "'A'.*'B'.* make a loop, without 'C'"),
        ({"legs": [("A", "B")]}, {"closed": False, "start": "B"}, "'A'.*'B'.* beyond an end"),
        ({"legs": [("A", "B")], "one_of": [["A", "B"]]}, {}, "only one of 'A'.*'B'"),
        ({"legs": [("A", "F")]}, {"only": list("ABC")}, "'F' is not among the stops"),
        ({"one_of": [["A", "B"], ["B", "C"]]}, {}, "'B'.* cannot be in two groups"),
        ({"zones": [["A", "Bb"]]}, {}, "no stop is called 'Bb'; the nearest is 'B'"),
        ({"windows": {"A": (0, 1)}, "times": [[0]]}, {}, "times: the matrix has 1 stops"),
        ({"windows": {"A": (0, 1)}, "times": NAMED}, {"revisit": True}, "revisit .* times"),
        ({"zones": [["A", "B"]]}, {"method": "sample"}, "sample .* zones"),
        ({"legs": [("A", "B")]}, {"initial_tour": list("ACBDEF")}, "'B'.* straight after 'A'"),
    ],
)
def test_a_contradiction_names_its_stops(rules, options, message):
    with pytest.raises(InputError, match=message):
        solve(NAMED, rules=Rules(**rules), **options)


@pytest.mark.parametrize(
    "rules",
    [{"legs": ["AB"]}, {"zones": ["A", "B"]}, {"optional": ["A"]}, {"optional": {"A": math.nan}},
     {"windows": {"A": 5}}, {"service": {"A": -1}}, {"before": [(0.5, 1)]}],
)  # fmt: skip
def test_a_malformed_rule_is_refused(rules):
    with pytest.raises(InputError, match=next(iter(rules))):
        Rules(**rules)


LINE = abs(np.arange(6)[:, None] - np.arange(6)) * 10
STAR = np.full((6, 6), 10) - 10 * np.eye(6, dtype=int)


@pytest.mark.parametrize(
    ("costs", "rules", "message"),
    [
        (LINE, {"before": [(1, 2), (2, 4), (4, 1)]}, "cycle: stop 1 before stop 2 before stop 4"),
        (LINE, {"windows": {3: (0, 25)}}, "stop 3 cannot be reached in time: .* 30 .* 25"),
        (LINE, {"windows": {0: (0, 90)}}, "stop 5 cannot be reached in time: the return"),
        (LINE, {"windows": {1: (50, 55), 4: (50, 55)}}, "windows of stop 1, stop 4 clash"),
        (STAR, {"windows": dict.fromkeys((1, 3, 4), (20, 35))}, "of stop 1, stop 3, stop 4 clash"),
    ],
)
def test_an_impossible_route_is_explained(costs, rules, message):
    with pytest.raises(NoTourError, match=message) as refusal:
        solve(costs, rules=Rules(**rules))
    assert refusal.value.proved


def test_a_route_that_is_not_found_says_who_is_late():
    costs = generate("crane", 60, 0)
    deadline = int(0.97 * solve(costs, seed=0, closed=False, start=0).cost)
    rules = Rules(windows=dict.fromkeys(range(1, 60), (None, deadline)))
    with pytest.raises(NoTourError, match=r"may exist: .* stop \d+ late by \d+") as refusal:
        solve(costs, rules=rules, seed=0, generations=30)
    assert not refusal.value.proved


def test_times_with_decimals_are_exact():
    costs = [[0, 0.1, 9], [9, 0, 0.2], [0.1, 9, 0]]
    result = solve(costs, rules=Rules(windows={1: (None, 0.1), 2: (None, 0.3)}))
    assert [row["arrival"] for row in result.schedule] == [0, 0.1, 0.3]
    with pytest.raises(NoTourError):
        solve(costs, rules=Rules(windows={2: (None, 0.29999999999)}))


def test_the_schedule_waits_serves_and_skips_what_is_too_late():
    rules = Rules(
        windows={0: (5, 200), 1: (40, 45), 5: (0, 30)}, service={0: 2, 1: 3}, optional={5: 7}
    )
    result = solve(LINE, rules=rules, only=[0, 1, 5])
    assert (result.tour, result.skipped, result.cost, result.finish) == ([0, 1], [5], 27, 53)
    times = [(row["arrival"], row["wait"], row["departure"]) for row in result.schedule]
    assert times == [(5, 0, 7), (17, 23, 43)]


@pytest.mark.parametrize(("diagonal", "paid"), [(3, 3), (0, 0), (math.inf, 0), (9999, 0), (1e8, 0)])
def test_jobs_of_one_family_pay_an_ordinary_diagonal(diagonal, paid):
    costs = np.where(np.eye(3, dtype=bool), diagonal, 20)
    assert solve(costs, only=[1, 2, 1]).cost == 40 + paid


def test_maximising_keeps_its_signs():
    costs = generate("tilted-max", 60, 0)
    highest, lowest = solve(costs, maximize=True, generations=3), solve(-costs, prove=True)
    assert highest.cost <= -lowest.cost <= highest.lower_bound
    early = solve(costs, maximize=True, target=highest.history[0][1])
    assert early.stopped_by == "target"


def test_no_tour_suggests_revisits_only_where_they_help():
    hub = [[0, 1, 1], [1, 0, None], [1, None, 0]]
    with pytest.raises(NoTourError, match="--revisit"):
        solve(hub)
    assert solve(hub, revisit=True).walk in ([0, 1, 0, 2, 0], [0, 2, 0, 1, 0])
    with pytest.raises(NoTourError) as refusal:
        solve([[0, 1, 1], [1, 0, None], [None, None, 0]])
    assert "revisit" not in str(refusal.value)


def test_revisits_take_negative_arcs_but_no_negative_cycle():
    assert solve([[0, -2, 9], [9, 0, -1], [4, 9, 0]], revisit=True, only=[0, 2]).cost == 1
    with pytest.raises(InputError, match=r"negative cycle through .*stop 1"):
        solve([[0, -2, 9], [9, 0, -1], [2, 9, 0]], revisit=True)


def test_a_street_network_gets_no_matrix(tmp_path):
    side, rng = 142, np.random.default_rng(0)
    nodes = np.arange(side * side).reshape(side, side)
    tails = np.concatenate((nodes[:-1].ravel(), nodes[:, :-1].ravel()))
    heads = np.concatenate((nodes[1:].ravel(), nodes[:, 1:].ravel()))
    arcs = np.column_stack(
        (np.append(tails, heads), np.append(heads, tails), rng.integers(1, 99, 2 * len(tails)))
    )
    np.savetxt(tmp_path / "streets.csv", arcs, "%d", ",", header="from,to,metres", comments="")
    listed = rng.permutation(side * side)[:60].tolist()
    tracemalloc.start()
    result = solve(
        gpu_atsp.read(tmp_path / "streets.csv"), only=listed, revisit=True, generations=9
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    ways = dijkstra(coo_array((arcs[:, 2], arcs[:, :2].T)).tocsr(), indices=result.tour)
    assert result.cost == ways[np.arange(60), np.roll(result.tour, -1)].sum()


LARGER = {
    "zones": lambda: rule_families.zoned(generate("crane", 160, 0), 160, 8, 0),
    "strokes": lambda: rule_families.strokes(70, 0),
    "optional": lambda: rule_families.half_optional(generate("crane", 120, 0), 120, 0),
    "order": lambda: rule_families.ordered(120, 0.03, 0),
    "windows": lambda: rule_families.windowed(150, 3000, 0),
}


@pytest.mark.parametrize("kind", LARGER)
def test_a_larger_run_has_a_true_bound_and_can_be_repeated(kind):
    instance = LARGER[kind]()
    result = solve(instance, time_limit=0.6, seed=1)
    assert solve(instance, threads=1, **result.settings).tour == result.tour
    longer = solve(instance, generations=50, seed=2)
    assert 0 < max(result.lower_bound, longer.lower_bound) <= min(result.cost, longer.cost)
    assert result.guarantee == 0


@pytest.mark.parametrize("kind", ["zones", "optional"])
def test_a_proof_under_rules(kind):
    roads = generate("crane", 45, 1)
    instance = (
        rule_families.zoned(roads, 45, 5, 0)
        if kind == "zones"
        else rule_families.half_optional(roads, 45, 0)
    )
    proved = solve(instance, prove=True, seed=0, generations=2)
    assert proved.optimal
    assert proved.cost == solve(instance, seed=1).cost


@pytest.mark.parametrize(
    ("options", "laid_out"),
    [({}, True), ({"time_limit": 9}, False), ({"time_limit": 9, "gap": 0}, True)],
)
def test_the_bound_s_matrix_is_laid_out_only_if_it_fits_or_is_asked_for(
    options, laid_out, monkeypatch
):
    calls = []
    constrained_search_with(monkeypatch, layout_seconds_per_arc=1.0)
    monkeypatch.setattr(
        "gpu_atsp._engines.constrained.bounds.bounding.Bounding.raise_bound",
        lambda *_: calls.append(1),
    )
    costs = np.random.default_rng(0).integers(1, 1000, (150, 150))
    gpu_atsp.solve(costs, rules=Rules(before=[(1, 2)]), seed=0, generations=2, **options)
    assert bool(calls) == laid_out
