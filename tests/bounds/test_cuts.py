"""Every cut is checked against all tours, and every proof against dynamic programming."""

from itertools import combinations, permutations

import numpy as np
import pytest
from benchmarks.instances.families import generate
from helpers import by_dynamic_programming, clustered, search_with

import gpu_atsp
from gpu_atsp._bounds.cuts.pool import Pool
from gpu_atsp._bounds.cuts.program import Program
from gpu_atsp._bounds.cuts.root import Root
from gpu_atsp._bounds.parameters import BoundParameters
from gpu_atsp._bounds.proofs.tree import Tree
from gpu_atsp._common.types import never_stop

N = 7


def program_of(costs, most, undirected=False, has_loops=False, **rules):
    n = len(costs)
    cells = np.triu(np.ones((n, n), bool)) if undirected else np.ones((n, n), bool)
    np.fill_diagonal(cells, has_loops)
    tails, heads = np.nonzero(cells)
    doubled = costs[cells] * (2 if undirected else 1)
    first = np.ones(len(tails), bool)
    return Program(n, tails, heads, doubled, 0, most, undirected, first, **rules)


def flow_of(program, cycles):
    """A vertex on no cycle takes its loop, which counts once in an undirected programme too."""
    flow = np.eye(program.n)
    for cycle in cycles:
        flow[cycle, cycle] = 0
        np.add.at(flow, (cycle, np.roll(cycle, -1)), 1)
    if program.is_undirected:
        flow += np.tril(flow, -1).T
    return flow[program.tails, program.heads]


def cycles_over(rng, vertices, shortest):
    vertices = rng.permutation(vertices)
    if len(vertices) < 2 * shortest or rng.random() < 0.3:
        return [vertices]
    return np.split(vertices, [rng.integers(shortest, len(vertices) - shortest + 1)])


def separated(program, points, tries):
    """Returns the cuts of some points, as a matrix and its rows' sides."""
    pool = Pool(program)
    cuts = []
    for point in points:
        found = pool.find_cuts(pool.rules, pool.alive, point, None, tries, 50)
        matrix, sides = rows_of(pool, found)
        assert (matrix @ point < sides[:, 0]).all()
        cuts += found.tolist()
    return rows_of(pool, np.array(cuts, np.int32))


def rows_of(pool, rows):
    starts, places, values = pool.entries(rows, pool.alive)
    matrix = np.zeros((len(rows), len(pool.alive)))
    np.add.at(
        matrix,
        (np.repeat(np.arange(len(rows)), np.diff(starts, append=len(places))), places),
        values,
    )
    return matrix, pool.sides(rows)


def assert_all_kept(program, matrix, sides, tours):
    assert len(matrix) > 20
    assert (matrix == matrix.round()).all()
    totals = np.array([flow_of(program, [np.array(tour)]) for tour in tours]) @ matrix.T
    assert ((sides[:, 0] <= totals) & (totals <= sides[:, 1])).all()


def mixed_points(program, rng, vertices=lambda: range(N)):
    shortest = 3 if program.is_undirected else 2
    return [
        np.mean([flow_of(program, cycles_over(rng, vertices(), shortest)) for _ in range(parts)], 0)
        for parts in rng.integers(1, 4, 400)
    ]


ALL_TOURS = [(0, *rest) for rest in permutations(range(1, N))]


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("parity_tries", [0, 3])
def test_subtour_and_parity_cuts_keep_every_tour(undirected, parity_tries):
    program = program_of(np.zeros((N, N), int), None, undirected)
    points = mixed_points(program, np.random.default_rng(0))
    assert_all_kept(program, *separated(program, points, parity_tries), ALL_TOURS)


@pytest.mark.parametrize("undirected", [False, True])
def test_parity_cuts_off_the_prism_that_subtour_cuts_keep(undirected):
    program = program_of(np.zeros((6, 6), int), None, undirected)
    flow = np.zeros((6, 6))
    for first, second in combinations(range(3), 2):
        flow[first, second] = flow[3 + first, 3 + second] = 0.5
    flow[range(3), range(3, 6)] = 1
    point = (flow if undirected else (flow + flow.T) / 2)[program.tails, program.heads]
    assert not len(separated(program, [point], 0)[0])
    assert len(separated(program, [point], 1)[0])


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("required", [(0, 1, 2), (0, 1, 2, 3, 4), (1, 2, 4)])
def test_generalised_subtour_cuts_keep_every_tour(undirected, required):
    n = 9
    group_of = np.array([0, 0, 1, 2, 2, 3, 4, 5, 5])
    is_required = np.isin(range(6), required)
    program = program_of(
        np.zeros((n, n), int), None, undirected, True, groups=(group_of, is_required)
    )
    choices = [
        chosen
        for size in range(3, 7)
        for chosen in combinations(range(n), size)
        if len(groups := set(group_of[list(chosen)])) == size and groups >= set(required)
    ]
    rng = np.random.default_rng(1)
    large = [chosen for chosen in choices if len(chosen) > 4]
    points = mixed_points(program, rng, lambda: large[rng.integers(len(large))])
    tours = [(chosen[0], *rest) for chosen in choices for rest in permutations(chosen[1:])]
    assert_all_kept(program, *separated(program, points, 2), tours)


@pytest.mark.parametrize("pairs", [[(1, 2)], [(1, 2), (2, 3), (1, 3)], [(4, 1), (5, 1), (2, 6)]])
def test_precedence_cuts_keep_every_tour_in_order_and_no_other(pairs):
    before = np.zeros((N, N), bool)
    before[tuple(np.transpose(pairs))] = True
    program = program_of(np.zeros((N, N), int), None, precedences=(before, before))
    in_order = [t for t in ALL_TOURS if all(t.index(a) < t.index(b) for a, b in pairs)]
    points = mixed_points(program, np.random.default_rng(2))
    assert_all_kept(program, *separated(program, points, 2), in_order)
    for tour in sorted(set(ALL_TOURS) - set(in_order))[::10]:
        assert len(separated(program, [flow_of(program, [np.array(tour)])], 0)[0])


def hard_costs(rng, n, symmetric):
    """Few distinct costs, or clusters, which leave the subtour LP fractional most often."""
    costs = (
        clustered(rng, n)
        if rng.random() < 0.3
        else rng.integers(0, rng.choice([3, 10, 1000]), (n, n))
    )
    return (
        np.minimum(costs, costs.T)
        if symmetric
        else np.minimum(costs, costs.T) + (rng.random((n, n)) < 0.3)
    )


def check_tree(seed):
    """The tree starts from no tour at all, and so must find the optimum as well as prove it."""
    rng = np.random.default_rng(seed)
    costs = hard_costs(rng, int(rng.integers(5, 11)), symmetric := seed % 2)
    optimum = by_dynamic_programming(costs.tolist())
    found = [int(costs.max()) * len(costs) + 1]
    parameters = BoundParameters()
    root = Root(program_of(costs, lambda: min(found) - 1, bool(symmetric)), parameters, never_stop)
    while not root.finished:
        root.step()
        assert root.bound <= optimum
    tree = Tree(
        root, parameters, lambda tour: found.append(int(costs[tour, np.roll(tour, -1)].sum())), None
    )
    for _ in tree.nodes():
        assert tree.bound <= optimum
    assert tree.bound == min(found) == optimum


@pytest.mark.parametrize("first", [0, *(pytest.param(x, marks=pytest.mark.slow) for x in (1, 2))])
def test_the_tree_agrees_with_dynamic_programming(first):
    for seed in range(1000 * first, 1000 * first + (1000 if first else 200)):
        check_tree(seed)


@pytest.mark.parametrize("scale", [1, 2_000_000, 10**12])
def test_branching_on_the_arcs_that_the_lp_leaves_agrees_with_dynamic_programming(
    scale, monkeypatch
):
    search_with(monkeypatch, bounds=BoundParameters(branching_subtour=1))
    monkeypatch.setattr("gpu_atsp._bounds.proofs.branch_and_cut.proof_steps", lambda *_: ())
    monkeypatch.setattr("gpu_atsp._bounds.proofs.branch_and_cut.SUBSETS_UP_TO", 0)
    for seed in range(60):
        rng = np.random.default_rng(seed)
        costs = hard_costs(rng, int(rng.integers(5, 11)), seed % 2) * scale
        result = gpu_atsp.solve(costs, prove=True, generations=1 + seed % 4, runs=1, seed=seed)
        assert (result.cost, result.optimal) == (by_dynamic_programming(costs.tolist()), True)


@pytest.mark.parametrize("family", ["crane", "tilted-sum", "tilted-max"])
@pytest.mark.parametrize("seed", range(3))
def test_a_proof_from_a_poor_tour_ends_where_one_from_a_good_tour_does(family, seed):
    costs = generate(family, 40, seed)
    good, poor = (gpu_atsp.solve(costs, prove=True, seed=0, generations=x) for x in (None, 1))
    assert good.optimal
    assert (poor.optimal, poor.cost) == (True, good.cost)


def test_with_time_to_spare_the_bound_passes_the_subtour_lp(monkeypatch):
    search_with(monkeypatch, prove_up_to=0)
    points = np.random.default_rng(3).integers(0, 1000, (70, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2).round().astype(int)
    optimum = gpu_atsp.solve(costs, prove=True).cost
    plain = gpu_atsp.solve(costs, seed=0, generations=60)
    spare = gpu_atsp.solve(costs, seed=0, generations=60, time_limit=600)
    assert plain.lower_bound < spare.lower_bound <= optimum
    assert spare.cost == plain.cost


@pytest.mark.parametrize("seed", range(4))
def test_groups_are_proved_by_cuts(seed, monkeypatch):
    # The beam would prove so small a problem first.
    monkeypatch.setattr("gpu_atsp._engines.constrained.engine._WIDEST", 0)
    rng = np.random.default_rng(seed)
    costs = hard_costs(rng, 12, seed % 2) + 1
    groups = rng.permutation(12).reshape(6, 2)
    optimum = min(
        by_dynamic_programming(costs[np.ix_(chosen, chosen)].tolist())
        for chosen in np.stack(np.meshgrid(*groups), -1).reshape(-1, 6)
    )
    result = gpu_atsp.solve(costs, rules=gpu_atsp.Rules(one_of=groups.tolist()), prove=True)
    assert (result.cost, result.optimal) == (optimum, True)


def test_a_loose_order_on_random_costs_is_solved_from_the_lp():
    costs = np.random.default_rng(0).integers(0, 1000, (150, 150))
    free = gpu_atsp.solve(costs, prove=True, start=0)
    pairs = [(free.tour[10], free.tour[100]), (free.tour[50], free.tour[140])]
    result = gpu_atsp.solve(costs, rules=gpu_atsp.Rules(before=pairs), start=0, seed=0)
    assert result.cost == free.cost
