"""Roads from a server: its limits, its faults, and what is made of its answers."""

import io
import json
import os
import signal
import subprocess
import threading
import time
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from files.roads.stand_in import seconds, serving
from helpers import COMMAND, by_enumeration, run, run_json

import gpu_atsp
from gpu_atsp._files.roads import server as client


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(client, "PAUSES", (0, 0, 0))
    with serving() as made:
        yield made


def town(n, seed=0):
    places = (np.random.default_rng(seed).random((n, 2)) * 0.05 + (7.4, 43.7)).round(5).tolist()
    rows = "".join(f"P{i},{lat},{lon}\n" for i, (lon, lat) in enumerate(places))
    return list(map(tuple, places)), "name,lat,lon\n" + rows


def table_of(places):
    return [[seconds(a, b) for b in places] for a in places]


@pytest.mark.parametrize(("n", "most"), [(1, 100), (2, 100), (7, 100), (101, 100), (23, 7), (5, 2)])
def test_tiles_make_the_whole_table(server, read, n, most):
    server.most, (places, sheet) = most, town(n)
    instance = read(sheet, roads=server.url)
    assert instance.costs.tolist() == table_of(places)
    assert (instance.unit, instance.warnings) == ("seconds", ())


def test_places_at_one_address_are_asked_for_once(server, read):
    places, sheet = town(3)
    instance = read(sheet + sheet.splitlines()[1].replace("P0", "again"), roads=server.url)
    assert instance.costs.tolist() == table_of([*places, places[0]])
    assert server.asked[0][0].partition("?")[0].count(";") == 2


def test_many_zeros_are_not_taken_for_marks(server, read):
    sheet = "name,lat,lon\n" + "".join(f"P{i},43.7,{7.4 + i * 4e-6:.6f}\n" for i in range(9))
    assert read(sheet, roads=server.url).warnings == ()


def test_a_workbook_and_a_request_to_vroom_go_on_roads_too(server, read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (("name", "lat", "lon"), ("A", 43.7, 7.4), ("B", 43.7, 7.41)):
        book.active.append(row)
    book.save(saved)
    assert read(saved.getvalue(), roads=server.url, field="distances").costs[0, 1] == 1000
    server.unplaced = {(7.41, 43.7)}
    with pytest.raises(gpu_atsp.InputError, match=r"'B' \(stop 1\) is outside the map"):
        read(saved.getvalue(), roads=server.url)
    job = {"id": 1, "location": [7.42, 43.7], "service": 60, "time_windows": [[500, 900]]}
    request = {"vehicles": [{"id": 1, "start": [7.4, 43.7], "end": [7.4, 43.7]}], "jobs": [job]}
    assert gpu_atsp.solve(read(json.dumps(request), roads=server.url)).finish == 500 + 60 + 600


def test_distances_keep_the_times_for_windows(server, read):
    sheet = "name,lat,lon,window,service\nA,43.7,7.4,8:00-9:00,\nB,43.7,7.41,,10\n"
    result = gpu_atsp.solve(read(sheet, roads=server.url, field="distances"))
    assert (result.cost, result.unit) == (4000, "metres")
    assert result.finish == 8 * 3600 + 100 + 600 + 300


@pytest.mark.parametrize(
    ("heading", "cell", "options", "expected"),
    [
        ("service", "10", {}, 600),
        ("service", "10", {"time_unit": "seconds"}, 10),
        ("service (s)", "90", {}, 90),
        ("service", "0:05", {}, 300),
        ("service", "0.1", {}, 6),
    ],
)
@pytest.mark.parametrize("beside", [False, True])
def test_a_sheet_s_times_become_seconds(
    server, read, tmp_path, heading, cell, options, expected, beside
):
    sheet = f"name,lat,lon,{heading}\nA,43.7,7.4,\nB,43.7,7.41,{cell}\n"
    if beside:
        (tmp_path / "stops.csv").write_text(sheet)
        sheet, options = (
            "name,lat,lon\nA,43.7,7.4\nB,43.7,7.41\n",
            {**options, "stops": tmp_path / "stops.csv"},
        )
    instance = read(sheet, roads=server.url, **options)
    assert gpu_atsp.solve(instance).finish == 400 + expected
    is_unsaid = heading == "service" and ":" not in cell and "time_unit" not in options
    assert any("taken as minutes" in warning for warning in instance.warnings) == is_unsaid


def test_the_command_solves_draws_and_checks(server, tmp_path):
    server.most, (places, sheet) = 4, town(7)
    (file := tmp_path / "places.csv").write_text(sheet)
    roads = [file, "--roads", server.url, "--seed", 1]
    result = run_json("solve", *roads, "-o", tmp_path / "route.geojson")
    assert result["cost"] == pytest.approx(by_enumeration(table_of(places)))
    drawn = json.loads((tmp_path / "route.geojson").read_text())
    line = drawn["features"][0]["geometry"]["coordinates"]
    assert line[::2] == [list(places[stop]) for stop in [*result["tour"], result["tour"][0]]]
    assert sum(seconds(*step) for step in pairwise(line)) == pytest.approx(result["cost"])
    assert "OpenStreetMap" in drawn["attribution"]

    server.slowness = 2  # which a second look at the streets would warn of
    done = run("solve", *roads, "-o", tmp_path / "route.gpx")
    assert done.stderr == ""
    assert "from the cache" in done.stdout
    gpx = ElementTree.parse(tmp_path / "route.gpx")
    assert [
        [float(at.get(axis)) for axis in ("lon", "lat")] for at in gpx.iterfind(".//{*}trkpt")
    ] == line
    assert "OpenStreetMap" in gpx.find(".//{*}copyright").get("author")
    for name in ("route.gpx", "route.geojson"):
        assert run_json("check", file, tmp_path / name, *roads[1:3])["cost"] == result["cost"]


def test_streets_that_fail_or_disagree_are_told_and_the_route_is_kept(server, tmp_path):
    (file := tmp_path / "places.csv").write_text(town(5)[1])
    command = ["solve", file, "--roads", server.url, "-o", tmp_path / "route.geojson"]
    server.faults = [None, lambda handler: handler.reply(400, {"code": "NoRoute"})]
    assert "straight lines: OSRM answered NoRoute" in run(*command).stderr
    assert len(json.loads(command[-1].read_text())["features"][0]["geometry"]["coordinates"]) == 6
    server.slowness = 1.1
    assert "the map may have changed" in run(*command).stderr


def test_old_and_damaged_answers_are_asked_for_again(server, read):
    places, sheet = town(4)
    read(sheet, roads=server.url)
    [kept] = Path(os.environ["GPU_ATSP_CACHE"], "answers").iterdir()
    for spoil in (lambda: os.utime(kept, (0, 0)), lambda: kept.write_bytes(kept.read_bytes()[:40])):
        server.asked.clear()
        spoil()
        assert read(sheet, roads=server.url).costs.tolist() == table_of(places)
        assert len(server.asked) == 1


PASSING = {
    "busy": lambda handler: handler.reply(429, b"slow down"),
    "bad gateway": lambda handler: handler.reply(502, b"<html>"),
    "hangs up": lambda handler: None,
    "breaks off": lambda handler: handler.reply(200, b'{"code": "Ok"', **{"Content-Length": 500}),
    "too slow": lambda handler: time.sleep(0.6),
}


@pytest.mark.parametrize("fault", PASSING)
def test_passing_faults_are_tried_again(server, read, monkeypatch, fault):
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.5 if fault == "too slow" else 30)
    server.faults, (places, sheet) = [PASSING[fault]] * 2, town(4)
    assert read(sheet, roads=server.url).costs.tolist() == table_of(places)
    server.faults = [PASSING[fault]] * 4
    with pytest.raises(gpu_atsp.DeviceError, match="failed 4 times"):
        read(town(4, seed=1)[1], roads=server.url)


@pytest.mark.parametrize(
    ("status", "body", "headers", "message"),
    [
        (200, b"<html>", {}, "does not answer as OSRM does"),
        (403, b"", {}, "HTTP status 403"),
        (200, {"code": "Ok", "durations": [[0]]}, {}, "not laid out as OSRM's"),
        (400, {"code": "InvalidQuery", "message": "malformed"}, {}, "InvalidQuery: malformed"),
        (302, b"", {"Location": "/elsewhere"}, "redirects to /elsewhere"),
    ],
)
def test_lasting_faults_are_named_at_once(server, read, status, body, headers, message):
    server.faults = [lambda handler: handler.reply(status, body, **headers)]
    with pytest.raises(gpu_atsp.AtspError, match=message):
        read(town(3)[1], roads=server.url)
    assert len(server.asked) == 1


def test_a_password_and_a_key_go_to_the_server_and_nowhere_else(server, read):
    url = server.url.replace("//", "//me:secret@") + "/osrm/table/v1/driving?key=hidden"
    instance = read(town(3)[1], roads=url)
    [(path, headers)] = server.asked
    assert path.startswith("/osrm/table/v1/car/7.")
    assert path.endswith("&key=hidden")
    assert headers["Authorization"] == "Basic bWU6c2VjcmV0"
    told = f"{instance.how_read} {gpu_atsp.solve(instance).to_dict()}"
    assert "secret" not in told
    assert "hidden" not in told


def test_places_with_no_road_are_named(server, read):
    places, sheet = town(5)
    server.moved = {places[1]: (places[1][0], places[1][1] + 0.003)}
    server.island = {places[3]}
    instance = read(sheet, roads=server.url)
    assert instance.warnings == (
        "far from any road, and moved to the nearest: 'P1' (stop 1) by 334 m",
        "cut off, with no road there and back from the other places: 'P3' (stop 3)",
    )
    with pytest.raises(gpu_atsp.NoTourError, match="P3"):
        gpu_atsp.solve(instance)
    assert gpu_atsp.solve(instance, only=[0, 1, 2, 4]).n == 4

    server.moved = {places[2]: (places[2][0], places[2][1] + 0.1)}
    with pytest.raises(gpu_atsp.InputError, match=r"outside the map.*'P2' \(stop 2\) by 11.12 km"):
        read(sheet, roads=server.url + "/moved")
    server.unplaced = {places[4]}
    with pytest.raises(gpu_atsp.InputError, match=r"'P4' \(stop 4\) is outside the map"):
        read(sheet, roads=server.url + "/unplaced")


def test_a_profile_that_the_server_lacks_is_refused(server, read):
    assert read(town(3)[1], roads=server.url, profile="car").n == 3
    with pytest.raises(gpu_atsp.InputError, match="prepared for the profile car"):
        read(town(3)[1], roads=server.url, profile="foot")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("0,1\n2,0\n", {}, "--roads needs a list of places"),
        ("name,x,y\na,1,2\nb,3,4\n", {}, "latitude and longitude, and not x and y"),
        ("name,address\nA,1 Main St\nB,2 High St\n", {}, "needs coordinates"),
        (town(3)[1], {"field": "fuel"}, "durations or distances"),
        (town(3)[1], {"profile": "boat"}, "profile must be"),
        (town(3)[1], {"speed": "30km/h"}, "--speed needs distances"),
        (town(3)[1], {"roads": None, "profile": "car"}, "--profile needs --roads"),
        (town(3)[1], {"roads": "localhost:5000"}, "a URL that begins with http://"),
        (town(3)[1], {"roads": "http://"}, "write a server's URL"),
    ],
)
def test_what_cannot_go_on_roads_is_refused(server, read, content, options, message):
    with pytest.raises(gpu_atsp.InputError, match=message):
        read(content, **{"roads": server.url} | options)


def test_a_batch_that_loses_its_server_goes_on_later(server, tmp_path):
    places, sheet = town(5)
    (file := tmp_path / "places.csv").write_text(sheet)
    command = ["batch", file, "--roads", server.url, "-o", tmp_path / "results.jsonl"]
    server.faults = [lambda handler: handler.reply(404, b"")]
    assert run(*command).returncode == 3
    assert run(*command).returncode == 0
    cost = json.loads(command[-1].read_text())["cost"]
    assert cost == pytest.approx(by_enumeration(table_of(places)))


@pytest.mark.parametrize(
    "answer",
    [
        {"code": "Ok", "durations": [[0, 1]] * 8, "sources": [{"location": [7.4, 43.7]}] * 4},
        {"code": "Ok", "durations": [[None] * 4] * 4, "sources": [{"location": [7.42, 43.72]}] * 4},
        {"code": "TooBig"},
    ],
)
def test_only_an_answer_that_passed_its_checks_is_kept(server, read, answer):
    places, sheet = town(4)
    server.faults = [lambda handler: handler.reply(200, answer)] * 9
    with pytest.raises(gpu_atsp.AtspError):
        gpu_atsp.solve(read(sheet, roads=server.url))
    server.faults = []
    assert read(sheet, roads=server.url).costs.tolist() == table_of(places)


def test_a_negative_duration_is_no_way(server, read):
    places, sheet = town(3)
    sources = [{"location": place} for place in sorted(places)]
    answer = {"code": "Ok", "durations": [[0, -1, 5], [5, 0, -0.1], [5, 5, 0]], "sources": sources}
    server.faults = [lambda handler: handler.reply(200, answer)]
    instance = read(sheet, roads=server.url)
    assert (np.isnan(instance.costs).sum(), np.nanmin(instance.costs)) == (1, 0)
    assert "1 leg a negative cost" in " ".join(instance.warnings)


def test_sigterm_while_the_streets_are_fetched_leaves_every_file(server, tmp_path):
    (file := tmp_path / "places.csv").write_text(town(5)[1])
    fetching, over = threading.Event(), threading.Event()
    server.faults = [None, lambda _: fetching.set() or over.wait(60)]
    outputs = [tmp_path / name for name in ("a.gpx", "a.geojson", "a.csv")]
    words = [word for path in outputs for word in ("-o", path)]
    command = [*COMMAND, "solve", file, "--roads", server.url, *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert fetching.wait(60)
        process.send_signal(signal.SIGTERM)
        _, told = process.communicate(timeout=60)
    over.set()
    if os.name == "posix":
        assert (process.returncode, b"straight lines" in told) == (143, True)
        assert all("P4" in path.read_text() for path in outputs)
