"""A day's limits in sheets, files, commands and messages."""

import json

import numpy as np
import pytest
from helpers import run, run_json

import gpu_atsp
from gpu_atsp import InputError, NoTourError, Rules

LINE = abs(np.arange(5)[:, None] - np.arange(5)) * 10
PLACES = "name,x (km),y (km),{}\nDepot,0,0,{}\nA,1,0,{}\nB,2,0,{}\nC,9,0,{}\n"


def written(tmp_path, text, name="day.csv"):
    (path := tmp_path / name).write_text(text)
    return path


def solved(*arguments):
    return run_json("solve", *arguments)


def test_the_most_prize_comes_before_the_least_cost():
    result = gpu_atsp.solve(LINE, rules=Rules(prizes={0: 1, 1: 2, 3: 0.5, 4: 9}, limit=79))
    assert (sorted(result.tour), result.cost, result.skipped) == ([0, 1, 2, 3], 60, [4])
    assert (result.prize, result.prize_bound, result.optimal) == (3.5, 3.5, True)
    assert gpu_atsp.solve(LINE).prize is None


def test_the_shortest_day_leaves_late_and_the_soonest_finish_does_not():
    rules = Rules(windows={0: (100, 900), 4: (300, 310)}, service={2: 5})
    finish, duration = (
        gpu_atsp.solve(LINE, rules=rules, objective=x) for x in ("finish", "duration")
    )
    assert (finish.cost, finish.finish, finish.schedule[0]["departure"]) == (340, 340, 100)
    assert duration.cost == duration.finish - duration.schedule[0]["departure"] == 85


@pytest.mark.parametrize("objective", ["finish", "duration"])
def test_time_is_an_objective_without_windows(objective):
    rules = Rules(times=LINE[[0, 2, 4, 1, 3]][:, [0, 2, 4, 1, 3]], service={1: 7})
    assert gpu_atsp.solve(LINE, rules=rules, objective=objective, closed=False).cost == 47


def test_lateness_is_paid_for_and_is_suggested_with_its_least():
    windows = {1: (0, 10), 4: (0, 25)}
    with pytest.raises(NoTourError, match=r"no route exists.*--late.* is 15 in all, at 1 stop"):
        gpu_atsp.solve(LINE, rules=Rules(windows=windows))
    result = gpu_atsp.solve(LINE, rules=Rules(windows=windows, late={4: 0.5}))
    assert (result.cost, [row["late"] for row in result.schedule if row["late"]]) == (87.5, [15])


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        ({"prizes": {1: -1}}, {}, "cannot be negative"),
        ({"pairs": [(1,)]}, {}, "pairs must be"),
        ({"pairs": [(1, 1)]}, {}, "paired with itself"),
        ({"windows": {1: [(0, 5), (9, 7)]}}, {}, "closes before it opens"),
        ({"late": 1, "max_duration": 5}, {}, "late does not combine"),
        ({"late": 1}, {"objective": "duration"}, "late does not combine"),
        ({"limit": 5}, {"maximize": True}, "maximize does not combine with limit"),
        ({}, {"objective": "speed"}, "objective must be"),
    ],
)
def test_what_cannot_be_used_is_named(rules, options, message):
    with pytest.raises(InputError, match=message):
        gpu_atsp.solve(LINE, rules=Rules(**rules), **options)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"limit": 79}, "costs 80, and the limit is 79"),
        (
            {"deliveries": {1: 4, 2: 4}, "capacity": 7},
            "deliveries come to 8, and the capacity is 7",
        ),
    ],
)
def test_a_limit_that_cannot_be_kept_is_proved_so(rules, message):
    with pytest.raises(NoTourError, match=message) as refusal:
        gpu_atsp.solve(LINE, rules=Rules(**rules))
    assert refusal.value.proved


def test_a_result_s_own_cost_is_a_limit_that_it_keeps():
    points = gpu_atsp.points(np.random.default_rng(0).random((9, 2)))
    cost = gpu_atsp.solve(points).cost
    rules = Rules(prizes=dict.fromkeys(range(9), 1), limit=cost)
    assert gpu_atsp.solve(points, rules=rules).prize == 9


def test_a_tiny_prize_far_away_is_still_collected():
    places = np.vstack((np.random.default_rng(1).integers(0, 100, (59, 2)), [[5000, 5000]]))
    costs = gpu_atsp.points(places).costs.round().astype(int)
    rules = Rules(prizes={**dict.fromkeys(range(59), 1000), 59: 1}, limit=10**6)
    result = gpu_atsp.solve(costs, rules=rules, seed=0, generations=100)
    assert result.prize == result.prize_bound == 59_001
    assert result.cost <= 1.002 * gpu_atsp.solve(costs, seed=0).cost


@pytest.mark.parametrize("heading", ["prize", "Score", "profit"])
def test_a_sheet_s_prizes_count_only_under_a_limit(tmp_path, heading):
    path = written(tmp_path, PLACES.format(heading, "", 1, 2, 9))
    free, limited = solved(path), solved(path, "--limit", "4500m")
    assert (free["cost"], free["prize"]) == (18, None)
    assert "--limit" in free["warnings"][0]
    assert (limited["prize"], limited["skipped_names"], limited["warnings"]) == (3, ["C"], [])
    assert solved(path, "--speed", "6km/h", "--max-duration", "1h")["prize"] == 3
    assert gpu_atsp.solve(gpu_atsp.read(path), rules=Rules(limit=2)).prize == 1


def test_a_sheet_s_loads_count_only_with_a_capacity(tmp_path):
    path = written(tmp_path, PLACES.format("weight (kg),pickup", ",", ",600", "500,", ",100"))
    assert "--capacity" in solved(path, "--open", "--start", "Depot")["warnings"][0]
    laden = solved(path, "--open", "--start", "Depot", "--capacity", "0.8t")
    assert laden["route"] == ["Depot", "B", "A", "C"]
    assert [row["load"] for row in laden["schedule"]] == [500, 0, 600, 700]


def test_a_bad_load_matters_only_with_a_capacity(tmp_path):
    path = written(tmp_path, PLACES.format("demand", 0, 1, "lots", 1))
    assert solved(path)["cost"] == 18
    assert "'lots' is not a number" in run("solve", path, "--capacity", "5").stderr


@pytest.mark.parametrize(
    "columns",
    [
        ("deliver_to", "", "", "", "A"),
        ("pickup_from", "", "C", "", ""),
        ("pair,type", ",depot", "7,delivery", ",", "7,pickup"),
        ("partner,demand", ",", "C,-2", ",", "A,2"),
    ],
)
def test_pairs_in_a_sheet(tmp_path, columns):
    instance = gpu_atsp.read(written(tmp_path, PLACES.format(*columns)))
    assert instance.rules.pairs == ((3, 1),)


@pytest.mark.parametrize(
    "columns",
    [
        ("window", "8:00-18:00", "8:00-8:05; 10:00-11:00", "", ""),
        ("open1,close1,open2,close2", "8:00,18:00,,", "8:00,8:05,10:00,11:00", ",,,", ",,,"),
        ("TimeWindowStart1,TimeWindowEnd1,TimeWindowStart2,TimeWindowEnd2", "8:00,18:00,,",
         "8:00,8:05,10:00,11:00", ",,,", ",,,"),
    ],
)  # fmt: skip
def test_several_windows_in_a_sheet(tmp_path, columns):
    instance = gpu_atsp.read(written(tmp_path, PLACES.format(*columns)), speed="6km/h")
    assert instance.rules.windows == {0: (480, 1080), 1: ((480, 485), (600, 660))}


def test_prices_of_lateness_take_their_units(tmp_path):
    text = PLACES.format("latest,late penalty per hour", ",", "0:04,60", "0:10,", ",")
    result = solved(written(tmp_path, text), "--speed", "6km/h", "--late", "2/min")
    assert result["cost"] == pytest.approx(18 + 6 * 1 + 10 * 2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--limit", "8h"], "use --max-duration"),
        (["--max-duration", "8h"], "give --speed"),
        (["--limit", "far"], "write a number"),
        (["--capacity", "3t"], "no known unit"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(tmp_path, flags, message):
    done = run("solve", written(tmp_path, PLACES.format("demand", 0, 1, 1, 1)), *flags)
    assert (done.returncode, message in done.stderr) == (2, True)


@pytest.mark.parametrize("suffix", [".csv", ".json", ".tour", ".geojson"])
def test_every_output_is_checked_against_the_same_limits(tmp_path, suffix):
    path = written(tmp_path, PLACES.format("prize,demand", ",", "1,1", "2,1", "9,1"))
    flags, output = ["--limit", "4", "--capacity", "2"], tmp_path / f"out{suffix}"
    assert "Prize:   3" in run("solve", path, *flags, "-o", output).stdout
    assert "costing 4 km and earning 3" in run("check", path, output, *flags).stdout
    assert "limit: its legs cost 4" in run("check", path, output, "--limit", "3").stderr
    assert "capacity: it carries 2" in run("check", path, output, *flags[:3], "1").stderr


def test_a_batch_compares_prizes_with_the_known_ones(tmp_path):
    path = written(tmp_path, PLACES.format("prize", "", 1, 2, 9))
    known = written(tmp_path, "file,value\nday.csv,4\n", "known.csv")
    done = run("batch", path, "--limit", "4km", "--reference", known, "-o", tmp_path / "r.jsonl")
    assert "25.000%" in done.stdout


OPLIB = """NAME : line
TYPE : OP
DIMENSION : 4
COST_LIMIT : 20
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 10 0
3 20 0
4 50 0
NODE_SCORE_SECTION
1 5
2 7
3 6
4 90
DEPOT_SECTION
2
-1
EOF
"""
WITH_WINDOWS = """4 1 3 1
0 200
0 0 0 0 0 0 0 0 40
1 1 1 5 10 1 1 1 0 2
2 3 4 5 20 1 1 1 0 9
3 30 0 5 90 1 1 1 0 90
"""


@pytest.mark.parametrize(("text", "prize", "cost"), [(OPLIB, 13, 20), (WITH_WINDOWS, 20, 10)])
def test_orienteering_files(tmp_path, text, prize, cost):
    result = gpu_atsp.solve(gpu_atsp.read(written(tmp_path, text, "file.txt")))
    assert (result.prize, result.cost, result.optimal) == (prize, cost, True)


def test_a_request_to_vroom_keeps_its_loads_pairs_and_windows(tmp_path):
    def at(x, **more):
        return {"id": x, "location": [x / 100, 0], **more}

    request = {
        "vehicles": [{"id": 1, "start": [0, 0], "end": [0, 0], "capacity": [99, 4]}],
        "jobs": [at(1, delivery=[1, 3], time_windows=[[0, 9], [50, 9000]]), at(2, pickup=[1, 2])],
        "shipments": [{"amount": [1, 2], "pickup": at(3), "delivery": at(4)}],
    }
    rules = gpu_atsp.read(written(tmp_path, json.dumps(request)), speed="30km/h").rules
    assert (rules.deliveries, rules.pickups, rules.capacity) == ({1: (1, 3)}, {2: (1, 2)}, (99, 4))
    assert (rules.pairs, rules.windows) == (((3, 4, (1, 2)),), {1: ((0, 9), (50, 9000))})


def test_a_request_to_google_keeps_its_loads_and_pairs(tmp_path):
    def at(x):
        return [{"arrivalLocation": {"latitude": 1, "longitude": x / 100}}]

    load = {"loadDemands": {"kg": {"amount": "3"}}}
    depot = {"latitude": 1, "longitude": 0}
    vehicle = {"startLocation": depot, "endLocation": depot, "loadLimits": {"kg": {"maxLoad": "5"}}}
    shipments = [{"deliveries": at(1), **load}, {"pickups": at(2), "deliveries": at(3), **load}]
    request = {"model": {"vehicles": [vehicle], "shipments": shipments}}
    rules = gpu_atsp.read(written(tmp_path, json.dumps(request))).rules
    assert (rules.deliveries, rules.pairs, rules.capacity) == ({1: 3}, ((2, 3, 3),), 5)
