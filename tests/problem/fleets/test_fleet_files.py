"""Vehicles, breaks and due dates from sheets and requests, and back out into files."""

import csv
import json

import pytest
from helpers import run

import gpu_atsp
from gpu_atsp import InputError

VANS = """name,lat,lon,earliest,latest,service (min),weight (kg),volume (m3)
Depot,52.50,13.40,08:00,,,,
A,52.52,13.45,,,90,300,1
B,52.55,13.41,,,90,300,4
C,52.47,13.35,,,90,100,4
D,52.46,13.44,,,90,100,1
E,52.53,13.33,,,90,200,2
"""
FLEET = "--speed 30km/h --days 2 --reload 20min --capacity 0.4t,5 --break 45min@10:00-11:00".split()
FLEET += ["--max-duration", "7h"]
CHANGEOVERS = "from,idle,red,blue\nidle,0,10,10\nred,0,0,30\nblue,0,30,0\n"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write_file(name, content):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return name

    return write_file


def solved(*words):
    return json.loads(run("solve", *words, "--json", "--seed", "0").stdout)


def test_every_file_shows_the_routes_and_checks_at_the_same_cost(write, tmp_path):
    outputs = [f"plan.{kind}" for kind in ("csv", "json", "tour", "gpx", "geojson")]
    flags = [word for name in outputs for word in ("-o", name)]
    result = solved(write("vans.csv", VANS), *FLEET, *flags, "--plot", "plan.png")
    kinds = [row["kind"] for row in result["schedule"]]
    assert (len(result["routes"]), kinds.count("break"), "reload" in kinds) == (2, 2, True)
    assert all(row["load"][0] <= 400 and row["load"][1] <= 5 for row in result["schedule"])
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert sorted(row["route"] for row in rows if row["order"] == "break") == ["1", "2"]
    for name in outputs:
        found = json.loads(run("check", "vans.csv", name, *FLEET, "--json").stdout)
        assert (found["cost"], found["routes"], found["n"]) == (result["cost"], 2, 6), name
    refused = run("check", "vans.csv", "plan.json", *FLEET, "--max-duration", "4h40")
    assert refused.returncode == 1
    assert "on route" in refused.stderr


def test_slower_multiplies_the_times_and_not_the_distances(write):
    usual, slow = (
        solved(write("vans.csv", VANS), "--speed", "30km/h", *more)
        for more in ([], ["--slower", "1.5"])
    )
    assert slow["cost"] == usual["cost"]
    assert slow["finish"] - 930 == pytest.approx(1.5 * (usual["finish"] - 930))
    assert gpu_atsp.read(write("m.csv", CHANGEOVERS), slower=1.3).costs[1, 2] == 39
    with pytest.raises(InputError, match="--speed"):
        gpu_atsp.read("vans.csv", slower=2, ignore_rules=True)


def test_a_sheet_with_dates_prints_dates(write):
    sheet = "name,earliest\nidle,2025-03-11 08:00\nred,2025-03-12 08:00\nblue,\n"
    words = write("m.csv", CHANGEOVERS), "--stops", write("s.csv", sheet), "--time-unit", "minutes"
    printed = run("solve", *words).stdout
    assert "2025-03-12 08:00" in printed
    assert "32:00" not in printed


def test_due_is_the_latest_start_unless_the_user_says_otherwise(write):
    sheet = "name,earliest,due,service\nidle,06:00,,\nred,,09:00,2h\nblue,,,1h\n"
    words = write("m.csv", CHANGEOVERS), "--stops", write("s.csv", sheet), "--time-unit", "minutes"
    assert "latest start" in " ".join(solved(*words)["warnings"])
    result = solved(*words, "--column", "due=due")
    assert result["route"] == ["idle", "red", "blue"]
    assert (result["schedule"][1]["latest"], result["warnings"]) == (7 * 60, [])


def test_a_planner_s_sheet_of_orders(write):
    orders = "order,product,processing time,due date,weight\n"
    orders += "101,red,20,30,1\n102,blue,20,30,5\n103,red,10,200,1\n"
    words = write("m.csv", CHANGEOVERS), "--stops", write("o.csv", orders), "--open"
    result = solved(*words, "--objective", "lateness", "--start", "idle")
    assert (result["route"], result["cost"]) == (["idle", "102", "101", "103"], 80 - 30)
    assert not any("not used" in warning for warning in result["warnings"])
    assert solved(*words, "--objective", "lateness")["cost"] == 70 - 30
    assert (
        solved(*words, "--objective", "lateness", "--start", "idle", "--vehicles", 2)["cost"] == 0
    )


def request(**changes):
    van = {"start_index": 0, "end_index": 0, "capacity": [2], "time_window": [0, 1000]}
    van["breaks"] = [{"id": 1, "time_windows": [[10, 20]], "service": 7}]
    jobs = [{"id": 10 + at, "location_index": at, "delivery": [2]} for at in (1, 2, 2)]
    jobs[2] |= {"id": 99, "priority": 5}
    matrix = [[0, 20, 30, 1], [20, 0, 5, 1], [30, 5, 0, 1], [1, 1, 1, 0]]
    vans = [van | {"id": 1}, van | {"id": 2} | changes]
    return {"vehicles": vans, "jobs": jobs, "matrices": {"car": {"durations": matrix}}}


def test_a_request_is_solved_whole(write):
    result = solved(write("r.json", request()))
    assert (sorted(result["routes"]), result["skipped_names"]) == ([[0, 1], [0, 2]], ["12"])
    assert (result["cost"], sorted(result["finishes"])) == (100, [47, 67])
    assert solved("r.json", "--ignore-rules")["cost"] == 27


@pytest.mark.parametrize(
    ("changes", "name"),
    [({"capacity": [3]}, "mixed fleet"), ({"start_index": 3}, "several depots")],
)
def test_what_pyvrp_is_for_is_refused_by_name(write, changes, name):
    with pytest.raises(InputError, match=f"{name}.*PyVRP"):
        gpu_atsp.read(write("r.json", request(**changes)))
    skilled = request()
    skilled["jobs"][0]["skills"] = [1]
    with pytest.raises(InputError, match=r"skills.*PyVRP"):
        gpu_atsp.read(write("r.json", skilled))


def test_a_cvrp_file_is_a_plain_tour_until_it_has_vehicles(write):
    text = "TYPE : CVRP\nDIMENSION : 3\nCAPACITY : 5\nEDGE_WEIGHT_TYPE : EUC_2D\n"
    text += "NODE_COORD_SECTION\n1 0 0\n2 0 3\n3 4 0\nDEMAND_SECTION\n1 0\n2 4\n3 4\n"
    plain = solved(write("a.vrp", text))
    assert (plain["cost"], "--vehicles" in plain["warnings"][0]) == (12, True)
    whole = solved("a.vrp", "--vehicles", 3)
    assert (whole["cost"], whole["warnings"]) == (14, [])
    with pytest.raises(InputError, match=r"several depots.*PyVRP"):
        gpu_atsp.read(write("b.vrp", f"VEHICLES : 2\n{text}DEPOT_SECTION\n1\n2\n-1\n"))
