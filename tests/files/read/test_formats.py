"""TSPLIB, JSON and NumPy files, and the limits on every kind."""

import gzip
import io
import json
import math
import pickle
import random
import zipfile

import numpy as np
import pytest
from helpers import random_costs
from test_tables import CLEAN, SAVED, workbook

import gpu_atsp
from gpu_atsp import InputError
from gpu_atsp._common import limits as _limits
from gpu_atsp._files.read.tours import read_tour

COSTS = random_costs(5, 0) * (1 - np.eye(5, dtype=int))
SYMMETRIC = COSTS + COSTS.T


def tsplib(numbers, layout="FULL_MATRIX", extra="", n=5):
    return (
        f"NAME: five\nTYPE: ATSP\nDIMENSION: {n}\nEDGE_WEIGHT_TYPE: EXPLICIT\n{extra}"
        f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{' '.join(map(str, numbers))}\nEOF\n"
    )


FULL = tsplib(COSTS.ravel())


@pytest.mark.parametrize("order", ["ROW", "COL"])
@pytest.mark.parametrize("diagonal", ["", "DIAG_"])
@pytest.mark.parametrize("half", ["UPPER", "LOWER"])
def test_every_triangle(read, half, diagonal, order):
    cells = [(i, j) if order == "ROW" else (j, i) for i in range(5) for j in range(5)]
    kept = [(i, j) for i, j in cells if (diagonal if i == j else (i < j) == (half == "UPPER"))]
    content = tsplib([SYMMETRIC[cell] for cell in kept], f"{half}_{diagonal}{order}")
    assert np.array_equal(read(content).costs, SYMMETRIC)


DIALECTS = [
    FULL,
    tsplib([f"{cost}\n" if i % 3 == 0 else cost for i, cost in enumerate(COSTS.ravel())]),
    FULL.replace("SECTION\n", "SECTION:\n"),
    FULL.replace("SECTION\n", "SECTION : "),
    FULL.replace(": ", " : ").replace("\n", " \r\n"),
    "COMMENT: at 12:30, EDGE_WEIGHT_SECTION: none\nOPTIMAL: 7\n" + FULL,
    FULL.replace("\nEOF\n", ""),
    FULL.replace("\nEOF\n", " EOF"),
    FULL.replace("ATSP", "TSP"),
    FULL.replace("SECTION\n0", "SECTION\n1e+007"),
    tsplib([f"{cost}.0" for cost in COSTS.ravel()]),
    FULL.replace("EOF", "DISPLAY_DATA_SECTION\n" + "".join(f"{i} {i} 2.5\n" for i in range(1, 6))),
    FULL.encode("utf-16"),
    FULL.lower(),
]


@pytest.mark.parametrize("content", DIALECTS)
def test_tsplib_dialects(read, content):
    instance = read(content)
    assert np.array_equal(instance.costs * (1 - np.eye(5)), COSTS)
    assert (instance.name, instance.warnings, instance.costs.dtype) == ("five", (), np.int64)


@pytest.mark.parametrize(
    ("metric", "points", "distance"),
    [
        ("EUC_2D", "1 0 0\n2 1.5 2", 3),  # 2.5 rounds up
        ("EUC_2D", "1 0 0\n2 1 1", 1),
        ("CEIL_2D", "1 0 0\n2 1 1", 2),
        ("ATT", "1 0 0\n2 30 10", 10),
        ("ATT", "1 0 0\n2 30 11", 11),
        ("GEO", "1 0 -0.30\n2 0 1.30", 223),  # two degrees of the equator: 222.6 km
    ],
)
def test_distances_from_coordinates(read, metric, points, distance):
    instance = read(f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n{points}\n")
    assert instance.costs.tolist() == [[0, distance], [distance, 0]]
    assert instance.coordinates.shape == (2, 2)


def test_a_vrplib_file_names_what_is_left_out(read):
    sections = "DEMAND_SECTION\n1 0\n2 7\nDEPOT_SECTION\n1\n-1\nEOF"
    instance = read(tsplib(COSTS.ravel(), extra="CAPACITY: 9\n").replace("EOF", sections))
    assert np.array_equal(instance.costs, COSTS)
    assert instance.warnings[0].endswith("left out: CAPACITY, DEMAND_SECTION, DEPOT_SECTION")


TIMES = [[0, 12.5, None], [7, 0, 3], [4, 9, 0]]
METRES = [[0, 120, None], [70, 0, 30], [40, 90, 0]]
PLACES = [{"name": name, "location": [13.4 + i, 52.5]} for i, name in enumerate("abc")]


def by_cell(make):
    return [[make(i, j, TIMES[i][j], METRES[i][j]) for j in range(3)] for i in range(3)]


def google_element(i, j, time, metres):
    if time is None:
        return {"status": "ZERO_RESULTS"}
    return {"status": "OK", "duration": {"value": time}, "distance": {"value": metres}}


def routes_element(i, j, time, metres):
    element = {"originIndex": i, "destinationIndex": j, "distanceMeters": metres}
    element |= {"condition": "ROUTE_NOT_FOUND"} if time is None else {"duration": f"{time}s"}
    return {"status": {}, "condition": "ROUTE_EXISTS"} | {
        key: value for key, value in element.items() if value
    }


REPLIES = {
    "OSRM": {
        "code": "Ok",
        "distances": METRES,
        "durations": TIMES,
        "sources": PLACES,
        "destinations": PLACES,
    },
    "Valhalla": {
        "sources_to_targets": by_cell(
            lambda i, j, t, m: {"from_index": i, "to_index": j, "time": t, "distance": m}
        )
    },
    "concise Valhalla": {"sources_to_targets": {"durations": TIMES, "distances": METRES}},
    "Google Distance Matrix": {
        "status": "OK",
        "origin_addresses": list("abc"),
        "destination_addresses": list("abc"),
        "rows": [{"elements": row} for row in by_cell(google_element)],
    },
    "Google Routes": [element for row in by_cell(routes_element) for element in row][::-1],
    "VROOM": {"matrices": {"car": {"durations": TIMES, "distances": METRES}}},
}


def holes_as_none(costs):
    return [[None if math.isnan(cost) else cost for cost in row] for row in costs.tolist()]


@pytest.mark.parametrize("service", REPLIES)
def test_a_service_s_reply(read, service):
    content = json.dumps(REPLIES[service], indent=1)
    assert holes_as_none(read(content).costs) == TIMES
    assert holes_as_none(read(content, field="distances").costs) == METRES
    named = service in ("OSRM", "Google Distance Matrix")
    assert read(content).labels == (tuple("abc") if named else None)


def test_vroom_s_costs_win(read):
    content = json.dumps({"matrices": {"car": {"durations": TIMES, "costs": METRES}}})
    assert holes_as_none(read(content).costs) == METRES
    assert holes_as_none(read(content, field="durations").costs) == TIMES


@pytest.mark.parametrize(
    "document",
    [
        TIMES,
        {"names": list("abc"), "data": {"matrix": TIMES}, "coordinates": [[1, 2], [3, 4], [5, 6]]},
        {"a": {"b": 12.5}, "b": {"c": 3, "a": 7}, "c": {"a": 4, "b": 9, "c": None}},
        [{"from": i, "to": j, "cost": TIMES[i][j]} for i in range(3) for j in range(3)],
    ],
)
def test_plain_json(read, document):
    assert holes_as_none(read(json.dumps(document)).costs) == TIMES


def saved(save, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


def test_numpy_files(read):
    assert np.array_equal(read(saved(np.save, np.asfortranarray(COSTS))).costs, COSTS)
    archive = saved(np.savez_compressed, km=COSTS, toll=SYMMETRIC, labels=list("abcde"))
    instance = read(archive, field="toll")
    assert np.array_equal(instance.costs, SYMMETRIC)
    assert instance.labels == tuple("abcde")


def huge_npy():
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 10**9)}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


def zipped(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


REFUSED = {
    "ends after 24 numbers, but a FULL_MATRIX of DIMENSION 5 takes 25": tsplib(range(24)),
    "has more than the 25 numbers": tsplib(range(26)),
    "line 8: '7a' is not a number": tsplib([1, 2, "\n7a", *range(22)]),
    "sequential ordering problem": FULL.replace("ATSP", "SOP"),
    "EDGE_DATA_SECTION": FULL.replace("EOF", "EDGE_DATA_SECTION\n1 2\n-1\n"),
    "XRAY1 is not": "DIMENSION: 1\nEDGE_WEIGHT_TYPE: XRAY1\nNODE_COORD_SECTION\n1 0 0",
    "stop 2 of 2": "DIMENSION: 2\nEDGE_WEIGHT_TYPE: ATT\nNODE_COORD_SECTION\n1 0 0\nEOF",
    "it is a tour": "TYPE: TOUR\nDIMENSION: 2\nTOUR_SECTION\n1 2 -1",
    "1,000,000,000 stops are more than": tsplib([], n=10**9),
    "more than the largest supported": huge_npy(),
    "40,000|39,998 stops are more": "0," * 39_999 + "0\n",
    "nested too deeply": "[" * 100_000,
    "line 2, column 4: invalid JSON": "[[0, 1],\n[1,]]",
    r"\[1\] has 1 costs": "[[0, 1], [1]]",
    r"\[0\]\[1\]: 'True' is not a number": "[[0, true], [1, 0]]",
    "--field: 'dur', 'dist'": json.dumps({"dur": TIMES, "dist": METRES}),
    "'a' stands twice": '{"a": {"b": 1}, "b": {"a": 1}, "a": {"b": 2}}',
    "replied with an error: TooBig": '{"code": "TooBig", "message": "Too many coordinates"}',
    "sources differ": json.dumps(REPLIES["OSRM"] | {"destinations": PLACES[::-1]}),
    "no element from 0 to 1": json.dumps(REPLIES["Google Routes"][:-2]),
    "pickled objects": saved(np.save, COSTS.astype(object)),
    "it is a pickle": pickle.dumps(COSTS),
    "array is damaged": saved(np.save, COSTS)[:-9],
    "--field: 'km', 'toll'": saved(np.savez, km=COSTS, toll=COSTS),
    "compressed data is damaged": gzip.compress(FULL.encode())[:-12],
    "neither an xlsx": zipped("notes.txt", "hello"),
    "binary file": bytes(range(256)) * 9,
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(read, message):
    with pytest.raises(InputError, match=f"matrix: .*({message})"):
        read(REFUSED[message])


def test_compression_bombs_are_refused(read):
    zeros = b"0 " * (40 << 20)
    for bomb in (gzip.compress(zeros) * 200, zipped("costs.npy", zeros)):
        with pytest.raises(InputError, match="too large: it unpacks to over 200 times"):
            read(bomb)


def test_a_size_past_the_machine_s_memory_is_refused(read, monkeypatch):
    monkeypatch.setattr(_limits, "machine_memory", lambda: 10**9)
    with pytest.raises(InputError, match="20,000 stops need 8,000,000,000 bytes"):
        read(tsplib([], n=20_000))


@pytest.mark.parametrize(
    "content",
    [
        "TYPE: TOUR\nTOUR_SECTION\n3 1\n2\n-1\n-1\nEOF",
        "DIMENSION : 3\nTOUR_SECTION:\n3\n1\n2\n-1",
        "TOUR_SECTION\n3 1 2",
        "2, 0, 1",
        "3 1 2 3",
        "[2, 0, 1]",
        '{"tour": [2, 0, 1]}',
        "c\na\nb\n",
    ],
)
def test_anyone_s_tour(tmp_path, content):
    (tmp_path / "tour").write_text(content)
    assert read_tour(tmp_path / "tour", gpu_atsp.Instance(TIMES, "abc")).stops == [2, 0, 1]


SPLINTERS = [
    b"\n",
    b",",
    b";",
    b'"',
    b" ",
    b"\t",
    b"-1",
    b"1e999",
    b"nan",
    b"\0",
    b"\xff",
    b"[",
    b"{",
    b"}",
    b":",
]
SPLINTERS += [b"null", b"[]", b"{}", b"EOF", b"9" * 30, b"#", b"\xc2\xb2", b"0", b"x", b"_SECTION"]


def mutated(rng, content):
    data = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        copied = data[rng.randrange(len(data) + 1) :][: rng.randint(1, 30)]
        data[at : at + rng.choice([0, 0, 1, 2, 5, 40])] = rng.choice(
            [b"", copied, *rng.sample(SPLINTERS, 3)]
        )
    return bytes(data)


def fuzz_seeds():
    documents = [
        *REPLIES.values(),
        TIMES,
        {"a": {"b": 1}, "b": {"a": 2}},
        [{"from": 1, "to": 2, "cost": 3}],
    ]
    texts = [
        CLEAN,
        *SAVED.values(),
        *DIALECTS,
        "0 1 2\n3 0 4\n5 6 0",
        ",1,2\n1,0,5\n2,6,0",
        "a,b,1\nb,a,2",
    ]
    texts += ["DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 0 0 a\n2 1 1 b"]
    binary = [saved(np.save, COSTS), saved(np.savez, COSTS), workbook(a=COSTS.tolist())]
    return [*map(json.dumps, documents), *texts, *binary]


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_is_read_or_refused_and_nothing_else(read, seed):
    rng, seeds, outcomes = random.Random(seed), fuzz_seeds(), set()
    for _ in range(1000):
        try:
            costs = read(mutated(rng, rng.choice(seeds))).costs
        except InputError:
            outcomes.add("refused")
        else:
            assert costs.shape == (len(costs), len(costs))
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


def test_a_damaged_tour_is_a_permutation_or_refused(tmp_path):
    rng, instance, read_count = random.Random(0), gpu_atsp.Instance(TIMES, "abc"), 0
    seeds = [
        "DIMENSION: 3\nTOUR_SECTION\n3 1 2\n-1",
        '{"tour": [2, 0, 1]}',
        "[1, 2, 3]",
        "order,stop\n1,a\n2,c\n3,b",
    ]
    for _ in range(1500):
        (tmp_path / "tour").write_bytes(mutated(rng, rng.choice(seeds)))
        try:
            assert sorted(read_tour(tmp_path / "tour", instance).stops) == [0, 1, 2]
            read_count += 1
        except InputError:
            continue
    assert read_count > 10
