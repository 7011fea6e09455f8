"""Single habits of sheets of stops, and the files of the field."""

import io
import json
import signal
import subprocess
import zipfile

import numpy as np
import openpyxl
import pytest
from helpers import COMMAND, DATA, needs_data, random_costs, run

import gpu_atsp
from gpu_atsp import InputError, NoTourError, Rules
from gpu_atsp._files.read.stops import columns

BAYS = ",Bay 1,Bay 2,Bay 3\nBay 1,0,20,30\nBay 2,25,0,40\nBay 3,35,45,0\n"


@pytest.fixture
def attach(read, tmp_path):
    def attach(sheet, matrix=BAYS, **options):
        (tmp_path / "sheet").write_text(sheet)
        return read(matrix, stops=tmp_path / "sheet", **options)

    return attach


def told(instance):
    return " ".join(instance.warnings)


@pytest.mark.parametrize(
    ("sheet", "jobs"),
    [
        ("name\nBay 1\nBay 3\n", [("Bay 1", 0), ("Bay 3", 2)]),
        ("Bay 3\nbay 1\n", [("Bay 3", 2), ("bay 1", 0)]),
        ("7,Bay 3\n9,Bay 1\n", [("Bay 3", 2), ("Bay 1", 0)]),
        ("at,name\nBay 2,Order 101\nBay 1,Order 102\n", [("Order 101", 1), ("Order 102", 0)]),
        ("name,kg\nBay 1,4\nBay 3,5\nTotal,9\n", [("Bay 1", 0), ("Bay 3", 2)]),
        ('["Bay 2", "Bay 3"]', [("Bay 2", 1), ("Bay 3", 2)]),
    ],
)
def test_a_pick_list_loses_no_stop(attach, sheet, jobs):
    assert [job[:2] for job in attach(sheet).jobs] == jobs


@pytest.mark.parametrize(
    ("headings", "cells", "window"),
    [
        ("earliest,latest", "9,11", (540, 660)),
        ("earliest,latest", "9,11:30", (540, 690)),
        ("earliest,latest", "90,200", (90, 200)),
        ("earliest,deadline (h)", "30,2.5", (30, 150)),
        ("TimeWindowStart1,TimeWindowEnd1", "9:00,11:00", (540, 660)),
        ("tw_min,tw_max", "90,200", (90, 200)),
        ("from (hhmm),to (hhmm)", "930,1100", (570, 660)),
        ("window,note", "9-11 am,", (540, 660)),
        ("window,note", "11-1pm,", (660, 780)),
        ("window,note", "before 10:30,", (None, 630)),
        ("window,note", '"[90, 200]",', (90, 200)),
        ("earliest,latest", "2025-03-11T08:00Z,2025-03-12T10:00+01:00", (480, 1980)),
        ("earliest,latest", "3/31/2025 8:00 PM,4/1/2025 1:00 AM", (1200, 1500)),
    ],
)
def test_clocks(attach, headings, cells, window):
    rows = "".join(f"Bay {bay},{cells}\n" for bay in "123")
    assert attach(f"name,{headings}\n{rows}", time_unit="minutes").rules.windows[1] == window


def test_a_column_that_holds_no_times_is_no_window(read):
    instance = read("name,x,y,open,due date\nA,0,0,yes,2025-03-11\nB,3,4,no,2025-03-12\n")
    assert instance.rules is None
    assert "'open', 'due date'" in told(instance)


def test_two_windows_in_a_cell_are_not_halved(attach):
    instance = attach('name,window\nBay 1,"09:00-10:00, 14:00-15:00"\n', time_unit="minutes")
    assert [*instance.rules.windows.values()] == [((540, 600), (840, 900))]


@pytest.mark.parametrize(("speed", "minutes"), [("36km/h", 10), ("10 m/s", 10), ("20mph", 11.1847)])
def test_a_speed_makes_times_of_distances(read, speed, minutes):
    result = gpu_atsp.solve(read("name,x_km,y_km,latest\nA,0,0,\nB,6,0,12\n", speed=speed))
    assert (result.cost, result.schedule[1]["arrival"]) == (12, pytest.approx(minutes, 1e-5))


@pytest.mark.parametrize("speed", ["30", "0km/h", "30km/m", "fast"])
def test_a_speed_needs_its_unit(read, speed):
    with pytest.raises(InputError, match="30km/h"):
        read(BAYS, speed=speed)


def test_no_metre_is_taken_for_a_minute(read):
    places = "name,lat,lon,{}\nA,50,8,\nB,50.1,8,90000\n"
    assert "taken as metres" in told(read(places.format("latest"), time_unit="minutes"))
    with pytest.raises(InputError, match="--speed"):
        read(places.format("latest_min"), time_unit="minutes")
    with pytest.raises(InputError, match="needs distances"):
        read(BAYS.replace(",Bay 1", "minutes,Bay 1", 1), speed="30km/h")


@pytest.mark.parametrize("total", [",,,", "9,12,15,18"])
def test_a_total_is_no_stroke(read, total):
    instance = read(f"name,x1,y1,x2,y2\na,1,2,3,4\nb,3,4,5,6\nc,5,6,7,8\nTotal,{total}\n")
    assert instance.n == 3
    assert "Total" in told(instance)


@pytest.mark.parametrize("label", ["Total (2 stops)", ""])
def test_a_last_row_of_sums_is_passed_over(read, label):
    instance = read(f"name,x,y,kg\na,1,2,3\nb,3,4,5\n{label},,,8\n")
    assert instance.n == 2
    assert "as a total" in told(instance)


def test_a_station_called_total_is_a_stop(read):
    assert read("name,x,y\na,1,2\nb,3,4\nTotal,9,1\n").n == 3


@pytest.mark.parametrize("depot", [{"x": 9, "y": 9}, [9, 9], [{"id": "d", "x": 9, "y": 9}]])
def test_a_depot_beside_its_customers_is_the_start(read, depot):
    customers = [{"id": i, "x": i, "y": 0} for i in (1, 2, 3)]
    instance = read(json.dumps({"customers": customers, "depot": depot}))
    assert (instance.n, instance.coordinates[instance.start].tolist()) == (4, [9, 9])
    assert gpu_atsp.solve(instance, closed=False).tour[0] == instance.start


def test_headings_with_spaces_do_not_shift_the_columns(read):
    instance = read("CUST NO. X Y DUE DATE\n7 0 0 90\n8 3 4 50\n9 6 0 70\n")
    assert (instance.costs[0, 1], instance.rules.windows[1]) == (5, (None, 50))
    with pytest.raises(InputError, match="cannot be told apart"):
        read("the shop X Y\n7 0 0\n8 3 4\n9 6 0\n10 1 1\n")


@pytest.mark.parametrize(
    "body",
    [
        "METRIC,LZ\n%\nT1\nX01Y02\nX0135\nT2\nY025",
        "METRIC,TZ\n%\nT1\nX10000Y20000\nX13500\nT2\nY25000",
        "METRIC\n%\nG91\nT1\nX10.Y20.\nR1X3.5\nT2\nY5.\nX1.Y1.G85X2.Y2.",
    ],
)
def test_drill_files(read, body):
    instance = read(f"M48\n{body}\nM30\n")
    assert instance.coordinates.tolist() == [[10, 20], [13.5, 20], [13.5, 25]]
    assert (instance.rules.zones, instance.unit) == (((0, 1), (2,)), "millimetres")


def test_a_request_keeps_pairs_several_windows_and_its_end(read):
    def call(name, lat, **more):
        return {"description": name, "location": [2, lat], **more}

    request = {
        "vehicles": [{"start": [2, 48], "end": [2, 48.05], "time_window": [0, 9000]}],
        "jobs": [call("twice", 48.01, time_windows=[[0, 1], [5000, 6000]])],
        "shipments": [{"pickup": call("up", 48.04), "delivery": call("down", 48.02)}],
    }
    result = gpu_atsp.solve(read(json.dumps(request), speed="30km/h"))
    assert (result.route[0], result.route[-1], result.closed) == ("start", "end", False)
    assert result.route.index("up") < result.route.index("down")
    assert result.schedule[result.route.index("twice")]["departure"] == 5000
    assert result.cost == pytest.approx(0.09 * 111_195, 1e-4)


def test_a_fleet_s_file_names_the_way_out(read):
    rows = "0 0 0 0 0 99 0\n1 9 0 1 0 10 5\n2 -9 0 1 0 10 5\n"
    header = "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME"
    text = f"F\nVEHICLE\nNUMBER CAPACITY\n2 9\nCUSTOMER\n{header}\n{rows}"
    with pytest.raises(NoTourError, match=r"fleet.*--ignore-rules"):
        gpu_atsp.solve(read(text))
    assert gpu_atsp.solve(read(text, ignore_rules=True)).cost == 36


@needs_data
@pytest.mark.parametrize(("name", "best"), [("prob10a.txt", 4896), ("prob20b.txt", 6213)])
def test_published_pairs(name, best):
    assert gpu_atsp.solve(gpu_atsp.read(DATA / "pairs" / name), seed=0, target=best).cost == best


def test_many_keys_make_no_wide_table(read):
    point = {"type": "Point", "coordinates": [2, 48]}
    features = [{"properties": {f"key{i}": i}, "geometry": point} for i in range(3000)]
    instance = read(json.dumps({"type": "FeatureCollection", "features": features}))
    assert instance.n == 3000
    assert "keys are not used" in told(instance)


def test_after_is_matched_in_linear_time(read, monkeypatch):
    calls, folded = [], columns.folded
    monkeypatch.setattr(columns, "folded", lambda name: calls.append(1) or folded(name))
    rows = "".join(f"S{i},{i},0,{f's{i - 1};s{i - 2}' if i > 1 else ''}\n" for i in range(500))
    assert len(read(f"name,x,y,after\n{rows}").rules.before) == 996
    assert len(calls) < 20 * 500


def test_an_empty_cell_far_away_is_ignored(read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in ([0, 1], [2, 0]):
        book.active.append(row)
    book.active["XFD1048576"].font = openpyxl.styles.Font(bold=True)
    book.save(saved)
    assert read(saved.getvalue()).costs.tolist() == [[0, 1], [2, 0]]


def test_a_kmz_is_its_kml(read):
    marks = "<Placemark><Point><coordinates>2,48</coordinates></Point></Placemark>" * 3
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("doc.kml", f"<kml>{marks}</kml>")
    assert read(saved.getvalue()).coordinates.tolist() == [[2, 48]] * 3


def test_a_huge_sparse_matrix_names_the_limit(read):
    parts = {"row": [0], "col": [1], "data": [1], "shape": [2 * 10**9] * 2, "format": b"coo"}
    np.savez(saved := io.BytesIO(), **parts)
    with pytest.raises(InputError, match="largest supported"):
        read(saved.getvalue())


PAIRS = [[stop, 299 - stop] for stop in range(150)]


@pytest.mark.parametrize(
    "rules",
    [
        Rules(before=[(2, 1)], legs=[(7, 3)]),
        Rules(zones=PAIRS),
        Rules(one_of=PAIRS),
        Rules(windows={stop: (None, 100 * (300 - stop)) for stop in range(1, 300)}),
    ],
)
def test_an_easy_route_is_given_however_short_the_time(rules):
    result = gpu_atsp.solve(random_costs(300, 0), rules=rules, time_limit=1e-6)
    assert result.stopped_by == "time_limit"
    again = gpu_atsp.solve(
        random_costs(300, 0), rules=rules, initial_tour=result.tour, time_limit=1e-6
    )
    assert again.cost == result.cost


def test_sigterm_is_as_ctrl_c(tmp_path):
    np.save(tmp_path / "m.npy", random_costs(300, 0))
    # The command sends itself the signal, once it has a tour.
    code = (
        "import os, signal, gpu_atsp._cli as cli, gpu_atsp._model.control.best as best\n"
        "offer = best.Best.offer\n"
        "def then_end(*given):\n"
        "    best.Best.offer = offer\n"
        "    return offer(*given), os.kill(os.getpid(), signal.SIGTERM)\n"
        "best.Best.offer = then_end\n"
        "cli.main()"
    )
    command = [COMMAND[0], "-c", code, "solve", "m.npy", "-o", "t.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60)
    assert done.returncode == 128 + signal.SIGTERM
    assert json.loads((tmp_path / "t.json").read_text())["stopped_by"] == "interrupt"


def test_a_batch_that_maximises_shows_its_highest_seed(tmp_path):
    np.save(tmp_path / "m.npy", random_costs(30, 0))
    options = "--seeds", 3, "--maximize", "--method", "sample", "--runs", 2
    shown = run("batch", "m.npy", "--output", "r.jsonl", *options, cwd=tmp_path).stdout
    costs = [json.loads(line)["cost"] for line in (tmp_path / "r.jsonl").read_text().splitlines()]
    assert min(costs) < max(costs) == int(shown.splitlines()[1].split()[3])


def test_odd_names_stay_text_in_plots_and_gpx(tmp_path):
    names = ["A", "A", "", '"two\nlines"', "$5_$"]
    rows = "".join(f"{name},{48 + i * i % 5 / 9},{2 + i / 7}\n" for i, name in enumerate(names))
    (tmp_path / "fuel_$5_$10.csv").write_text(f"name,lat,lon\n{rows}")
    done = run("solve", "fuel_$5_$10.csv", "-o", "r.gpx", "--plot", "r.svg", cwd=tmp_path)
    assert done.returncode == 0
    assert run("check", "fuel_$5_$10.csv", "r.gpx", cwd=tmp_path).returncode == 0


@pytest.mark.parametrize("heading", ["service", "demand", "pickup"])
def test_an_infinite_amount_is_not_taken_for_an_empty_cell(attach, heading):
    sheet = f"name,window,{heading}\nBay 1,inf,1\nBay 2,0-500,inf\nBay 3,0-500,2\n"
    with pytest.raises(InputError, match="line 3, column 3: 'inf' is not a finite amount"):
        gpu_atsp.solve(attach(sheet), rules=Rules(capacity=5))
