"""Kinds of input on which other solvers have gone wrong."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from helpers import by_enumeration, exact_cost, exact_rows, random_costs

import gpu_atsp
from gpu_atsp import InputError, NoTourError, solve

COSTS = random_costs(7, 1)
OPTIMUM = by_enumeration(COSTS)


@pytest.mark.parametrize("scale", [1e-300, 1e-9, 1 / 256, 1 / 3, 1e9 / 7, 1e290])
def test_floats_of_any_scale(scale):
    result = solve(COSTS * scale)
    assert exact_cost(COSTS, result.tour) == OPTIMUM
    assert result.cost == pytest.approx(OPTIMUM * scale, rel=1e-14)


def test_decimals_are_exact_and_add_up_as_decimals():
    result = solve(COSTS / 1000)
    assert (result.cost, result.optimal, result.exact) == (OPTIMUM / 1000, True, True)
    assert solve([[0, 0.1], [0.2, 0]]).cost == 0.3


def test_lost_precision_is_reported():
    result = solve(np.exp(np.random.default_rng(0).uniform(-40, 0, (12, 12))))
    assert not result.exact
    assert "rounded" in result.warnings[0]
    assert not solve([[0, 10**30 + 1], [1, 0]]).exact


@pytest.mark.parametrize("dtype", [*"bBhHiIlLefdgFO", ">i4", ">f8", "m8[s]"])
def test_every_number_type(dtype):
    assert solve(COSTS.astype(dtype)).cost == OPTIMUM


def test_booleans_the_top_of_uint64_and_exact_python_numbers():
    assert solve(COSTS > 30).cost == by_enumeration((COSTS > 30).astype(int))
    assert solve(COSTS.astype(np.uint64) + np.uint64(2**64 - 101)).cost == int(OPTIMUM) + 7 * (
        2**64 - 101
    )
    result = solve([[0, Decimal("0.10")], [Fraction(1, 5), 0]])
    assert (result.cost, result.exact) == (0.3, True)


@pytest.mark.parametrize("hole", [math.inf, math.nan, None, np.ma.masked])
def test_a_hole_forbids_its_arc_but_not_the_reverse(hole):
    costs = [[0, 1, 5], [2, 0, 1], [1, 2, 0]]
    if hole is np.ma.masked:
        costs = np.ma.array(costs, mask=np.zeros((3, 3)))
    costs[0][1] = hole
    result = solve(costs)
    assert (result.tour, result.cost) == ([0, 2, 1], 9)


@pytest.mark.parametrize(
    ("barred", "way"), [((2, slice(None)), "out of"), ((slice(None), 2), "into")]
)
def test_a_stop_that_is_cut_off_is_named(barred, way):
    costs = COSTS.astype(float)
    costs[barred] = np.inf
    with pytest.raises(NoTourError, match=f"no tour exists: there is no way {way} 'C'") as caught:
        solve(gpu_atsp.Instance(costs, labels="ABCDEFG"))
    assert caught.value.proved


def test_a_group_that_is_cut_off_is_named():
    costs = COSTS.astype(float)
    costs[:5, 5:] = np.inf
    with pytest.raises(NoTourError, match="no way into the group of stop 5, stop 6"):
        solve(costs)


def test_stops_that_compete_for_one_successor_are_named():
    costs = COSTS.astype(float)
    costs[1:3, 1:] = np.inf
    with pytest.raises(NoTourError, match="stop 1, stop 2 can only go on to stop 0"):
        solve(costs)


def test_the_petersen_graph_is_proved_to_have_no_tour():
    costs = np.full((10, 10), np.inf)
    for i in range(5):
        for a, b in ((i, (i + 1) % 5), (i, i + 5), (i + 5, (i + 2) % 5 + 5)):
            costs[a, b] = costs[b, a] = 1
    with pytest.raises(NoTourError, match="no tour exists"):
        solve(costs)
    assert solve(costs, closed=False).cost == 9


@pytest.mark.parametrize("seed", range(3))
def test_a_hidden_tour_in_a_sparse_graph_is_found(seed):
    n, rng = 500, np.random.default_rng(seed)
    costs, hidden = np.full((n, n), np.inf), rng.permutation(n)
    costs[np.arange(n)[:, None], rng.integers(0, n, (n, 4))] = rng.integers(1, 1000, (n, 4))
    costs[hidden, np.roll(hidden, -1)] = rng.integers(1, 1000, n)
    result = solve(costs, seed=seed)
    assert result.cost == exact_cost(costs, result.tour) <= exact_cost(costs, hidden)
    with pytest.raises(NoTourError, match="was found, though one may exist") as caught:
        solve(costs, method="sample", runs=50)
    assert not caught.value.proved


@pytest.mark.parametrize("markers", [[1e9], [2**31 - 1], [1e18], [1e308], [1e9, 2**31 - 1, 1e18]])
@pytest.mark.parametrize("divisor", [1, 1e6, 7e9])
def test_markers_do_not_blur_small_costs(markers, divisor):
    rng = np.random.default_rng(0)
    small, marked = random_costs(40, 0, 1000), rng.random((40, 40)) < 0.4
    expected = solve(np.where(marked, np.inf, small), prove=True).cost
    result = solve(np.where(marked, rng.choice(markers, small.shape), small / divisor), seed=1)
    assert not marked[result.tour, np.roll(result.tour, -1)].any()
    assert exact_cost(small, result.tour) == expected
    assert result.exact or divisor == 7e9


def test_a_marker_that_every_tour_needs_still_leaves_the_rest_exact():
    costs = COSTS.copy()
    costs[3] = 10**18
    result = solve(costs)
    assert (result.cost, result.optimal) == (by_enumeration(costs.tolist()), True)


@pytest.mark.parametrize("marker", [0, -1])
def test_a_marker_is_a_real_cost_unless_it_is_named(marker):
    costs = np.where(COSTS % 4 == 0, marker, COSTS)
    assert solve(costs).cost == by_enumeration(costs)
    assert solve(costs, missing=marker).cost == by_enumeration(
        np.where(costs == marker, np.inf, costs)
    )


def test_negative_costs():
    assert solve(COSTS - 60).cost == OPTIMUM - 7 * 60


@pytest.mark.parametrize(
    "diagonal", [-1e30, math.nan, -math.inf, 0.123456789123456789, None, "self"]
)
def test_the_diagonal_is_ignored(diagonal):
    costs = COSTS.tolist()
    for i in range(7):
        costs[i][i] = diagonal
    result = solve(costs)
    assert (result.cost, result.exact) == (OPTIMUM, True)


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("closed", [True, False])
def test_the_smallest_sizes(n, closed):
    costs = random_costs(n, 2)
    result = solve(costs, closed=closed, time_limit=60)
    assert (result.cost, result.optimal) == (by_enumeration(costs, closed), True)
    assert result.stopped_by == "bound"


def test_ties_and_duplicate_stops():
    assert solve(np.ones((300, 300)), time_limit=60).stopped_by == "bound"
    ones_and_twos = random_costs(8, 0, 3)
    assert solve(ones_and_twos).cost == by_enumeration(ones_and_twos)
    base = COSTS + 100  # so that no detour pays
    np.fill_diagonal(base, 0)
    copies = np.arange(70) % 7
    result = solve(base[np.ix_(copies, copies)], seed=1)
    assert (sorted(result.tour), result.cost) == (list(range(70)), OPTIMUM + 700)


def test_large_costs_with_fractions():
    costs = 1e10 + COSTS / 100
    assert exact_cost(exact_rows(costs, True), solve(costs).tour) == 7 * 10**10 + Fraction(
        int(OPTIMUM), 100
    )


@pytest.mark.parametrize(("start", "end"), [(None, None), ("C", None), (None, 4), ("C", "#4")])
def test_all_four_kinds_of_path(start, end):
    instance = gpu_atsp.Instance(COSTS, labels="ABCDEFG")
    result = solve(instance, closed=False, start=start, end=end)
    assert (
        result.cost
        == by_enumeration(COSTS, False, start and 2, end and 4)
        == exact_cost(COSTS, result.tour, False)
    )
    assert result.route == ["ABCDEFG"[stop] for stop in result.tour]
    again = solve(
        instance,
        closed=False,
        start=start,
        end=end,
        initial_tour=result.tour,
        generations=0,
        runs=1,
    )
    assert again.cost == result.cost


def test_a_start_alone_rotates_a_closed_tour():
    result = solve(COSTS, start=4)
    assert (result.tour[0], result.cost) == (4, OPTIMUM)


@pytest.mark.parametrize(
    "view", [COSTS.T, np.asfortranarray(COSTS), COSTS[::-1, ::-1], np.asmatrix(COSTS)]
)
def test_an_array_is_solved_as_indexed_and_left_unchanged(view):
    rows = view.tolist()
    assert exact_cost(rows, solve(view).tour) == by_enumeration(rows)
    assert view.tolist() == rows


def test_a_data_frame_keeps_its_labels_and_columns_are_matched():
    frame = pd.DataFrame(COSTS, list("ABCDEFG"), list("ABCDEFG"))
    for shape in (frame, frame[list("GFABEDC")], frame.reset_index(), frame.astype("Int64")):
        result = solve(shape, start="D")
        assert (result.route[0], exact_cost(COSTS, result.tour)) == ("D", OPTIMUM)
    assert solve(pd.DataFrame(COSTS)).route is None
    assert solve(pd.DataFrame([[0, 1, 5], [2, 0, 1], [pd.NA, 2, 0]], dtype="Int64")).cost == 9


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ([], "square matrix"),
        ([[0, 1, 2], [1, 0, 2]], r"not \(2, 3\)"),
        ([[0, 1], [1]], "rows differ in length"),
        ([[0, "1"], [1, 0]], r"\[0\]\[1\] is '1'"),
        ([[0, 1j], [1, 0]], "real numbers"),
        ([[0, -math.inf], [1, 0]], r"\[0\]\[1\] is minus infinity"),
        ([[0, 1.7e308], [1.7e308, 0]], "beyond the range"),
        ("matrix.csv", "gpu_atsp.read"),
        (np.broadcast_to(1, (10**5, 10**5)), "largest supported, 30,000"),
    ],
)
def test_a_bad_matrix_is_refused_with_its_cause(costs, message):
    with pytest.raises(InputError, match=message):
        solve(costs)
