"""Published optima and real files. The data is not ours, so these skip where it is absent."""

import csv

import pytest
from helpers import DATA, needs_data, run_json

import gpu_atsp

pytestmark = needs_data
KNOWN = (
    list(csv.DictReader((DATA / "values.csv").read_text().splitlines())) if DATA.is_dir() else []
)


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known["file"])
def test_the_listed_value_with_default_options(known):
    """The values are those of plain tours, also where a file asks for more."""
    field = known["options"].removeprefix("--field ") or None
    instance = gpu_atsp.read(DATA / known["file"], field=field, ignore_rules=True)
    result, value = gpu_atsp.solve(instance, seed=0), float(known["value"])
    assert result.n == int(known["n"])
    assert result.lower_bound <= value
    assert result.cost == value if result.n <= 200 else result.cost <= 1.001 * value
    assert result.gap <= 1.5 or not known["file"].startswith("road/")


@pytest.mark.parametrize(
    ("name", "least"), [("ftv170", 2715.1), ("p43", 5611), ("kro124p", 35999), ("ry48p", 14289.2)]
)
def test_the_held_karp_bound(name, least):
    assert gpu_atsp.solve(gpu_atsp.read(DATA / "tsplib" / f"{name}.atsp")).lower_bound >= least


@pytest.mark.parametrize(
    ("name", "optimum"), [("ftv38", 1530), ("ftv70", 1950), ("kro124p", 36230)]
)
def test_proofs(name, optimum):
    result = gpu_atsp.solve(gpu_atsp.read(DATA / "tsplib" / f"{name}.atsp"), prove=True, seed=0)
    assert (result.cost, result.lower_bound, result.optimal) == (optimum, optimum, True)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("att48", 10628), ("bays29", 2020), ("berlin52", 7542), ("ulysses22", 7013)],
)
def test_published_tours(name, optimum):
    files = (DATA / "dialects" / f"{name}.{suffix}" for suffix in ("tsp", "opt.tour"))
    assert run_json("check", *files)["cost"] == optimum


def test_other_problems():
    request = gpu_atsp.read(DATA / "road" / "vroom_input_4.json")
    assert gpu_atsp.solve(request).cost == 2104 + 2255 + 1102
    assert gpu_atsp.solve(gpu_atsp.read(DATA / "dialects" / "ESC12.sop")).cost == 1675
    assert "VEHICLES" in gpu_atsp.read(DATA / "dialects" / "whizzkids96.atsp").warnings[0]
