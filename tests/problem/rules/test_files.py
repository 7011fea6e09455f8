"""Rules from files and sheets, through the command."""

import csv
import datetime
import json
import re

import numpy as np
import openpyxl
import pytest
from helpers import DATA, EXAMPLE, needs_data, random_costs, run, run_json

import gpu_atsp
from gpu_atsp import InputError

RULES = EXAMPLE.parent / "rules"
DAY = [EXAMPLE, "--stops", RULES / "delivery_day.csv", "--time-unit", "minutes"]
ORDERS = [RULES / "changeovers.csv", "--stops", RULES / "orders.csv", "--open"]
PICKS = [RULES / "aisles.csv", "--only", "Dock,A3,C2,B1", "--revisit"]
STROKES = [RULES / "strokes.csv", "--reversible"]
REPEATS = [RULES / "changeovers.csv", "--only", "White,Red,White", "--maximize"]


@pytest.mark.parametrize("suffix", [".tour", ".json", ".csv"])
@pytest.mark.parametrize("problem", [DAY, ORDERS, PICKS, STROKES, REPEATS], ids=range(5))
def test_what_is_written_passes_check(problem, suffix, tmp_path):
    path = tmp_path / f"route{suffix}"
    result = run_json("solve", *problem, "-o", path)
    assert result["optimal"] or not result["exact"]
    verdict = run_json("check", problem[0], path, *problem[1:])
    assert (verdict["cost"], verdict["n"], verdict["closed"]) == (
        result["cost"],
        result["n"],
        result["closed"],
    )


def test_a_day_in_clock_times(tmp_path):
    done = run("solve", *DAY, "-o", tmp_path / "day.csv", "--plot", tmp_path / "day.svg")
    rows = list(csv.DictReader((tmp_path / "day.csv").read_text().splitlines()))
    station = next(row for row in rows if row["stop"] == "Station")
    assert "10:05" <= station["departure"] <= "10:35"
    assert re.search(r"Station +10:00-10:30 ", done.stdout)
    assert "time of day" in (tmp_path / "day.svg").read_text()
    reversed_route = "\n".join(row["stop"] for row in rows[::-1] if row["order"] != "skipped")
    refused = run("check", DAY[0], "-", *DAY[1:], input=reversed_route)
    assert (refused.returncode, "before: " in refused.stderr) == (1, True)


def test_a_batch_keeps_rules_and_notices_a_changed_sheet(tmp_path):
    sheet, results = tmp_path / "stops.csv", tmp_path / "results.jsonl"
    for names in ("Depot\nClinic", "Depot\nClinic\nMarket"):
        sheet.write_text(f"name\n{names}\n")
        assert run("batch", EXAMPLE, "--stops", sheet, "-o", results).returncode == 0
    assert [json.loads(line)["n"] for line in results.read_text().splitlines()] == [2, 3]
    rules = gpu_atsp.Rules(legs=[(2, 1)], optional={3: 0})
    for result in gpu_atsp.solve_many([random_costs(6, seed) for seed in range(3)], rules=rules):
        assert result.tour[result.tour.index(1) - 1] == 2


@pytest.fixture
def with_sheet(tmp_path):
    def read(content, matrix=EXAMPLE, **options):
        (tmp_path / "stops").write_text(content)
        return gpu_atsp.read(matrix, stops=tmp_path / "stops", **options)

    return read


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("name\nDepot\nClinik\n", {}, "line 3.* 'Clinik'; the nearest is 'Clinic'"),
        ("name,next\nDepot,Markt\nMarket,\n", {}, "'Markt'; the nearest is 'Market'"),
        (
            "name,latest\nDepot,\nMarket,2:15 pm\n",
            {"matrix": RULES / "aisles.csv"},
            "no stop called",
        ),
        (
            "name,latest\nDock,\nA1,2:15 pm\n",
            {"matrix": RULES / "aisles.csv"},
            "metres; .* --times",
        ),
        ("name,earliest,latest\nDepot,8:00,600\n", {"time_unit": "minutes"}, "among times of day"),
    ],
)
def test_a_faulty_sheet_is_refused(with_sheet, content, options, message):
    with pytest.raises(InputError, match=message):
        with_sheet(content, **options)


def test_clock_times_need_a_unit_and_take_the_file_s(with_sheet, tmp_path):
    np.save(tmp_path / "bare.npy", random_costs(2, 0))
    sheet = "name,earliest,latest,service,colour\na,,,,red\nb,8:20,2:15 pm,90 s,blue\n"
    with pytest.raises(InputError, match="--time-unit"):
        with_sheet(sheet, tmp_path / "bare.npy")
    (tmp_path / "reply.json").write_text(
        '{"code": "Ok", "durations": [[0, 7], [8, 0]], "distances": [[0, 1], [2, 0]]}'
    )
    instance = with_sheet(
        sheet, tmp_path / "reply.json", field="distances", times_field="durations"
    )
    assert (instance.rules.windows, instance.rules.service) == ({1: (30_000, 51_300)}, {1: 90})
    assert "'colour'" in instance.warnings[0]
    result = gpu_atsp.solve(instance)
    assert (result.cost, result.finish, result.route) == (3, 30_098, ["a", "b"])


def test_a_workbook_s_time_cells(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "earliest"], ["Depot", datetime.time(8, 30)], ["Market", None]):
        book.active.append(row)
    book.save(tmp_path / "stops.xlsx")
    instance = gpu_atsp.read(EXAMPLE, stops=tmp_path / "stops.xlsx", time_unit="minutes")
    assert gpu_atsp.solve(instance).schedule[0]["departure"] == 510


MATRIX = "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
RING = "0 1 5 9\n9 0 1 5\n5 9 0 1\n1 5 9 0\n"
ORDERED = "0 1 5 99\n-1 0 -1 5\n-1 9 0 1\n-1 -1 -1 0\n"
WINDOWS = "TIME_WINDOW_SECTION\n1 0 99\n2 0 99\n3 0 99\n4 0 6\nDEPOT_SECTION\n1\n-1\n"


@pytest.mark.parametrize(
    ("content", "tour", "cost"),
    [
        (
            f"TYPE: ATSP\nDIMENSION: 4\n{MATRIX}{RING}FIXED_EDGES_SECTION\n3 2\n-1\n",
            [0, 2, 1, 3],
            20,
        ),
        (
            f"TYPE: AGTSP\nDIMENSION: 4\nGTSP_SETS: 3\n{MATRIX}{RING.replace('9 0 1', '9 0 2')}"
            "GTSP_SET_SECTION:\n1 1 -1\n2 2 3 -1\n3 4 -1\nEOF",
            [0, 1, 3],
            7,
        ),
        (f"TYPE: SOP\nDIMENSION: 4\n{MATRIX}4\n{ORDERED}EOF", [0, 2, 1, 3], 19),
        (f"4\n{ORDERED}", [0, 2, 1, 3], 19),
        (f"4\n{RING}0 99\n0 99\n9 99\n0 6\n# a comment\n", [0, 1, 3, 2], 20),
        (
            f"TYPE : TSPTW\nDIMENSION : 4\n{MATRIX}{RING}{WINDOWS.replace('3 0', '3 9')}",
            [0, 1, 3, 2],
            20,
        ),
    ],
)
def test_a_file_s_own_rules(read, content, tour, cost):
    result = gpu_atsp.solve(read(content))
    assert (result.tour, result.cost, result.optimal, result.warnings) == (tour, cost, True, [])
    assert read(content, ignore_rules=True).rules is None


def test_a_fleet_s_windows_are_still_left_out(read):
    instance = read(f"TYPE: CVRPTW\nDIMENSION: 4\n{MATRIX}{RING}{WINDOWS}")
    assert (instance.rules, "TIME_WINDOW_SECTION" in instance.warnings[0]) == (None, True)


KNOWN = list(csv.DictReader((DATA / "rules.csv").read_text().splitlines())) if DATA.is_dir() else []


@needs_data
@pytest.mark.parametrize(
    "known", [row for row in KNOWN if int(row["n"]) <= 65], ids=lambda row: row["file"]
)
def test_published_values(known):
    value = float(known["value"])
    result = gpu_atsp.solve(gpu_atsp.read(DATA / known["file"]), seed=0, target=value * 1.000001)
    assert result.lower_bound <= value <= result.cost + 1e-9 <= value * 1.001
