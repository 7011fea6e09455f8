"""The bounds that need no matrix, against enumeration and against SciPy."""

import itertools

import numpy as np
import pytest
from benchmarks.instances.large import as_drawing, mesh, spread_streets, streets, strokes
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from spatial import all_lengths, model_of, scattered

import gpu_atsp
from gpu_atsp._common.types import never_stop
from gpu_atsp._devices.native import host
from gpu_atsp._engines.regions.bounds.trees import TreeAscent
from gpu_atsp._engines.regions.parameters import AscentStage
from gpu_atsp._engines.regions.start import by_number, opened
from gpu_atsp._problem.instance import source_of


class Bounds(list):
    raise_bound = list.append


def climbed(model, iterations, neighbours):
    """Returns the prices, and every bound on the way to them."""
    stops = np.arange(model.stops, dtype=np.int32)
    near = model.space.nearest(stops, stops, neighbours, never_stop)
    bounds = Bounds()
    ascent = TreeAscent(model, near, opened(model, by_number(model)), bounds, never_stop)
    ascent.climb(AscentStage(iterations, (1.0, 0.02), 0.3, (0, 0.1, 0.5, 1)), np.inf, never_stop)
    return ascent.prices(), bounds


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_a_certified_tree_is_the_cheapest_over_all_pairs(seed, closed, threads):
    model = model_of(gpu_atsp.points(scattered(700, seed)), closed=closed)
    model.space.threads = threads
    prices, bounds = climbed(model, 10, 1)
    weights = np.pad(256 * all_lengths(model), (0, int(not closed))) - prices - prices[:, None]
    root = 0 if closed else model.closing
    others = np.delete(np.arange(model.size), root)
    inner = weights[np.ix_(others, others)]
    tree = minimum_spanning_tree(inner - inner.min() + 1).nonzero()
    value = inner[tree].sum() + np.sort(weights[root, others])[:2].sum() + 2 * prices.sum()
    assert bounds[-1] == max(0, -(-value // 256))


def test_the_prices_do_not_depend_on_the_threads():
    model = model_of(gpu_atsp.points(np.random.default_rng(0).integers(0, 200, (12_000, 2))))
    alone = climbed(model, 8, 8)
    model.space.threads = 4
    together = climbed(model, 8, 8)
    assert np.array_equal(alone[0], together[0])
    assert alone[1] == together[1]


def least_travel(model):
    """Tries every order of the strokes, and both directions of each."""
    lengths = np.pad(all_lengths(model), (0, 1))
    pairs = [(end, mate) for end, mate in enumerate(model.mates) if end < mate]
    orders = np.array(list(itertools.permutations(pairs)))
    turns = itertools.product((1, -1), repeat=len(pairs))
    tours = np.vstack(
        [np.hstack([orders[:, i, ::way] for i, way in enumerate(ways)]) for ways in turns]
    )
    for place, end in ((0, model.first), (-1, model.last)):
        tours = tours if end is None else tours[tours[:, place] == end]
    back = lengths[tours[:, -1], tours[:, 0]] if model.closed else 0
    return (lengths[tours[:, 1:-1:2], tours[:, 2::2]].sum(axis=1) + back).min()


@pytest.mark.parametrize("ends", [{}, {"closed": False}, {"closed": False, "start": 1, "end": 3}])
def test_no_bound_on_reversible_strokes_passes_the_optimum(ends):
    tight = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        junctions = rng.integers(0, 30, (3 + seed % 7, 2))
        lines = junctions[rng.integers(len(junctions), size=(5, 2))].reshape(5, 4)
        model = model_of(as_drawing(lines.astype(float), reversible=True), **ends)
        moats, *trees = climbed(model, 60, 2)[1]
        least = least_travel(model)
        assert max(moats, *trees) <= least
        tight += max(moats, *trees) > 0.9 * least > 0
    assert tight > 20


def test_a_drawing_of_junctions_gets_a_bound_that_says_something():
    """The 1-tree bound alone is 0 here."""
    result = gpu_atsp.solve(mesh(1200, 0), closed=False, seed=0, generations=30)
    assert result.settings["method"] == "regions"
    assert result.lower_bound > 0.6 * result.cost


def test_a_network_whose_costs_spread_widely_gets_a_small_gap():
    result = gpu_atsp.solve(
        spread_streets(36, 0), revisit=True, method="regions", seed=0, generations=25
    )
    assert result.gap < 6


@pytest.mark.parametrize("seed", range(3))
def test_a_network_s_lengths_are_its_shortest_ways(seed):
    instance = spread_streets(9, seed)
    graph = source_of(instance)
    expected = dijkstra(csr_array((graph.values, (graph.tails, graph.heads))))
    model = model_of(instance, revisit=True)
    tails, heads = np.indices(expected.shape, np.int32).reshape(2, -1)
    assert np.array_equal(model.space.lengths(tails, heads), expected.reshape(-1))
    assert np.array_equal(all_lengths(model), expected)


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
    asked = {"revisit": True, "only": [0, 1, 11, 70, 132, 143]} if kind == "network" else {}
    model = model_of(instance, **asked)
    space, stops = model.space, np.arange(6)
    costs, ascent = 256 * all_lengths(model), host.new_ascent(n=6, root=0)
    host.scale_ascent(ascent=ascent, moves=np.full(6, costs.mean() / 9))
    ring = {"tails": stops, "heads": np.roll(stops, 1), "costs": costs[stops, np.roll(stops, 1)]}
    host.add_ascent_arcs(ascent=ascent, count=6, **ring)
    assert host.certify_ascent(ascent=ascent, space=space.handle) == cheapest_arborescence(costs)

    host.ascend(ascent=ascent, iterations=20, step=1.0, set_share=0.1, is_rough=False)
    bound, prices = host.certify_ascent(ascent=ascent, space=space.handle), np.empty(6, np.int64)
    host.ascent_duals(
        ascent=ascent, head_duals=prices, tail_duals=np.empty(6, np.int64),
        places=np.empty(6, np.uint16), intervals=np.empty(12, np.uint16),
        penalties=np.empty(6, np.int64),
    )  # fmt: skip
    assert bound == cheapest_arborescence(costs - prices) + prices.sum()
