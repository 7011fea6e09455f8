"""Other members of the kinds in cases/, the options that settle them, and objects in memory."""

import json

import networkx
import numpy as np
import pandas
import pytest
import scipy.sparse
from helpers import by_enumeration, random_costs

import gpu_atsp
from gpu_atsp import InputError
from gpu_atsp._files.read.objects import as_instance

COSTS = random_costs(5, 3) * (1 - np.eye(5, dtype=int))
NAMES = list("abcde")
BOTH_WAYS = np.tril(COSTS) + np.tril(COSTS).T
ARCS = [
    (a, b, COSTS[i, j].item()) for i, a in enumerate(NAMES) for j, b in enumerate(NAMES) if i != j
]


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def same(instance, costs, labels=NAMES):
    order = [instance.labels.index(name) for name in labels] if labels else range(len(costs))
    off_diagonal = ~np.eye(len(costs), dtype=bool)
    return np.array_equal(instance.costs[np.ix_(order, order)][off_diagonal], costs[off_diagonal])


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("diagonal", [0, 1])
@pytest.mark.parametrize("lower", [False, True])
def test_a_ragged_triangle(read, lower, diagonal, delimiter):
    rows = [
        row[: i + diagonal] if lower else row[i + 1 - diagonal :]
        for i, row in enumerate(BOTH_WAYS.tolist())
    ]
    assert same(read(lines(filter(None, rows), delimiter)), BOTH_WAYS, None)
    named = [["-", *NAMES], *([name, *row] for name, row in zip(NAMES, rows, strict=True))]
    assert same(read(lines(named, delimiter)), BOTH_WAYS)


def test_the_options_for_lists(read):
    rows = [("line", "x", "y2", "t")] + [
        (line, b, a, cost * line) for line in (1, 2) for a, b, cost in ARCS
    ]
    assert same(read(lines(rows), from_="y2", to="x", where="line=2", field="t"), 2 * COSTS)
    assert same(read(lines(rows), where={"line": 1}, transpose=True, field="t"), COSTS)
    with pytest.raises(InputError, match="no row has line=3; there are 1, 2"):
        read(lines(rows), where="line=3")
    with pytest.raises(InputError, match="--from cannot apply"):
        read(json.dumps(COSTS.tolist()), from_="a")


def test_half_a_list_and_half_of_zeros(read):
    half = lines([("from", "to", "cost"), *(arc for arc in ARCS if arc[0] > arc[1])])
    assert same(read(half), BOTH_WAYS)
    assert np.isnan(read(half, symmetric=False).costs).sum() >= 10
    zeros = lines(np.tril(COSTS))
    assert same(read(zeros, symmetric=True), BOTH_WAYS, None)
    assert same(read(zeros, symmetric=False), np.tril(COSTS), None)


def test_stops_that_only_look_like_something_else(read):
    for names in (
        ["a", "A", "b", "B", "c"],
        ["x", "y", "Any", "Start", "Total"],
        ["5 m", "10 m", "1:30", "2 h", "min"],
    ):
        rename = dict(zip(NAMES, names, strict=True))
        assert same(
            read(lines([("from", "to", "cost"), *((rename[a], rename[b], x) for a, b, x in ARCS)])),
            COSTS,
            names,
        )
        rows = [["", *names], *([name, *row] for name, row in zip(names, COSTS, strict=True))]
        assert same(read(lines(rows)), COSTS, names)


def test_mixed_units_are_converted_and_said(read):
    instance = read(",a,b,c\na,0,1 h 5 min,12 mins\nb,30 s,0,2 min\nc,7 min,1 hour,0\n")
    assert instance.costs.tolist() == [[0, 65, 12], [0.5, 0, 2], [7, 60, 0]]
    assert "converted to minutes" in instance.warnings[0]


def test_one_of_several_stacked_tables(read):
    tables = (
        lines([[name, *NAMES], *([n, *row] for n, row in zip(NAMES, k * COSTS, strict=True))])
        for name, k in (("Mixer", 1), ("Filler", 2))
    )
    assert same(read("\n".join(tables), field="Filler"), 2 * COSTS)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1251", "Склад Київ Тверь"), ("cp1253", "Αθήνα Πάτρα Λάρισα"), ("gbk", "北京 上海 仓库"),
     ("cp932", "東京 大阪 なごや"), ("cp949", "서울 부산 창고"), ("big5", "台北 高雄 倉庫"),
     ("koi8_r", "Склад Пермь Самара")],
)  # fmt: skip
def test_a_few_names_show_their_code_page(read, encoding, names):
    content = lines([["", *names.split()], *([name, 1, 2, 3] for name in names.split())])
    assert read(content.encode(encoding)).labels == tuple(names.split())


def test_the_data_of_models(read):
    flat = ", ".join(map(str, COSTS.ravel()))
    instance = read(
        f"STOP = {{a, b, c, d, e}};\nd = array2d(STOP, STOP, [{flat}]);\ndue = [1, 2, 3, 4, 5];"
    )
    assert same(instance, COSTS)
    assert instance.warnings[0].endswith("left out: due")
    assert same(read(f"param c :=\n{lines(ARCS, ' ')};"), COSTS)
    table = lines(([name, *row] for name, row in zip(NAMES, COSTS.T, strict=True)), " ")
    assert same(read(f"param c (tr): a b c d e :=\n{table};"), COSTS)


def test_records_that_failed_are_no_arcs(read):
    records = [{"from": a, "to": b, "seconds": cost, "ok": True} for a, b, cost in ARCS]
    records[0] |= {"seconds": 0, "ok": False}
    instance = read(json.dumps({"legs": records}))
    assert (np.isnan(instance.costs[0, 1]), "failed" in instance.warnings[0]) == (True, True)


FRAME = pandas.DataFrame(COSTS, NAMES, NAMES)
LONG = pandas.DataFrame(ARCS, columns=["from", "to", "cost"])
GRAPH = networkx.DiGraph([(a, b, {"weight": cost}) for a, b, cost in ARCS])


@pytest.mark.parametrize(
    "given",
    [
        LONG, LONG[["cost", "to", "from"]], LONG.set_index(["from", "to"]), FRAME.stack(),
        LONG.pivot(index="from", columns="to"),
        LONG.pivot(index="to", columns="from", values="cost"),
        FRAME * pandas.Timedelta(seconds=1), FRAME.assign(Total=FRAME.sum(axis=1)),
        GRAPH, networkx.to_dict_of_dicts(GRAPH), FRAME.to_dict("index"),
    ],
)  # fmt: skip
def test_frames_and_graphs(given):
    assert same(as_instance(given), COSTS)


def test_three_arcs_in_a_frame_are_no_matrix():
    ring = pandas.DataFrame({"from": [0, 1, 2], "to": [1, 2, 0], "cost": [5, 6, 7]})
    assert gpu_atsp.solve(ring).cost == 18


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil"])
def test_a_sparse_matrix_s_stored_cells_are_its_arcs(form, tmp_path):
    holes = np.where(COSTS < 15, np.inf, COSTS)
    sparse = scipy.sparse.coo_array(np.where(COSTS < 15, 0, COSTS)).asformat(form)
    assert gpu_atsp.solve(sparse).cost == by_enumeration(holes)
    if form != "lil":
        scipy.sparse.save_npz(tmp_path / "m.npz", sparse)
        assert gpu_atsp.solve(gpu_atsp.read(tmp_path / "m.npz")).cost == by_enumeration(holes)
    masked = list(np.ma.masked_less(COSTS, 15))
    assert gpu_atsp.solve(masked).cost == by_enumeration(holes)


@pytest.mark.parametrize(
    "given",
    [
        None,
        5,
        object(),
        {1, 2},
        {"a": 1},
        iter([]),
        len,
        [object()],
        [[{}, 1], [1, {1}]][::-1],
        pandas.Series([1]),
    ],
)
def test_what_is_no_matrix_is_an_input_error(given):
    with pytest.raises(InputError):
        gpu_atsp.solve(given)


def test_totals_may_stand_anywhere(read):
    rows = [
        ["", "Total", *NAMES],
        *([name, sum(row), *row] for name, row in zip(NAMES, COSTS, strict=True)),
    ]
    assert same(read(lines([*rows, ["Total", COSTS.sum(), *COSTS.sum(axis=0)]])), COSTS)
