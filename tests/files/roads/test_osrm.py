"""Against OSRM itself, in this process and as osrm-routed on loopback. It needs Python 3.12."""

import json
import os
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, ROOT, needs_data, run, run_json

import gpu_atsp
from gpu_atsp._files.roads import open_router
from gpu_atsp._files.roads.local import start_tool
from gpu_atsp._problem.instance import Roads

pytest.importorskip("osrm", reason="the extra `roads` needs Python 3.12 or newer")

MONACO = DATA / "networks" / "monaco.osm.pbf"
SIDE = 0.01  # of a block, in degrees at the equator
SIDE_METRES = 1110


def blocks(path, *corners):
    """Square blocks, each with a one-way street round it, anticlockwise."""
    nodes, ways = [], []
    for number, (x, y) in enumerate(corners):
        ids = [4 * number + at for at in (1, 2, 3, 4)]
        square = [(x, y), (x + SIDE, y), (x + SIDE, y + SIDE), (x, y + SIDE)]
        nodes += [
            f'<node id="{i}" lon="{a}" lat="{b}"/>' for i, (a, b) in zip(ids, square, strict=True)
        ]
        ways += [
            f'<way id="{tail}"><nd ref="{tail}"/><nd ref="{head}"/>'
            '<tag k="highway" v="residential"/><tag k="oneway" v="yes"/></way>'
            for tail, head in zip(ids, ids[1:] + ids[:1], strict=True)
        ]
    path.write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    return path


ROUND_THE_BLOCK = (
    "name,lon,lat\nsouth,10.005,0\nnorth,10.005,0.01\nwest,10,0.005\neast,10.01,0.005\n"
)


def test_one_way_streets_bind_a_car_and_not_a_walker(read, tmp_path):
    town = blocks(tmp_path / "town.osm", (10, 0))
    sides = (np.array([0, 2, 3, 1]) - np.array([[0], [2], [3], [1]])) % 4
    by_car = read(ROUND_THE_BLOCK, roads=town, field="distances")
    assert by_car.costs == pytest.approx(SIDE_METRES * sides, rel=0.01)
    assert gpu_atsp.solve(by_car).route == ["south", "east", "north", "west"]
    on_foot = read(ROUND_THE_BLOCK, roads=town, field="distances", profile="foot")
    assert on_foot.costs == pytest.approx(SIDE_METRES * np.minimum(sides, 4 - sides), rel=0.01)
    times = [
        read(ROUND_THE_BLOCK, roads=town, profile=way).costs[0, 3]
        for way in ("car", "bike", "foot")
    ]
    assert times == sorted(set(times))


def test_a_map_is_prepared_once_and_again_when_it_changes(read, tmp_path, monkeypatch):
    town, started, start = blocks(tmp_path / "my town.osm", (10, 0)), [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(a) or start(*a, **k))
    for _ in range(2):
        assert read(ROUND_THE_BLOCK, roads=town).warnings == ()
    assert len(started) == 2
    blocks(town, (10.003, 0))
    assert "'west' (stop 2) by 334 m" in read(ROUND_THE_BLOCK, roads=town).warnings[0]
    assert len(list(Path(os.environ["GPU_ATSP_CACHE"], "maps").iterdir())) == 1


def test_places_off_the_map_or_cut_off_are_named(read, tmp_path):
    town = blocks(tmp_path / "town.osm", (10, 0), (10.1, 0))
    [warning] = read(ROUND_THE_BLOCK + "island,10.105,0\n", roads=town).warnings
    assert warning.startswith("cut off")
    assert warning.endswith("'island' (stop 4)")
    with pytest.raises(
        gpu_atsp.InputError, match=r"outside the map.*: 'abroad' \(stop 4\) by 1\d\d"
    ):
        read(ROUND_THE_BLOCK + "abroad,10,1\n", roads=town)
    with pytest.raises(gpu_atsp.InputError, match="the right way round"):
        read(ROUND_THE_BLOCK.replace("lon,lat", "lat,lon"), roads=town)


@pytest.mark.parametrize(
    ("name", "content"), [("cut.osm.pbf", "\0\0\0junk"), ("empty.osm", '<osm version="0.6"/>')]
)
def test_a_bad_map_is_refused_and_leaves_nothing(read, tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(gpu_atsp.InputError, match=f"OSRM cannot prepare {name}"):
        read(ROUND_THE_BLOCK, roads=tmp_path / name)
    assert list(Path(os.environ["GPU_ATSP_CACHE"], "maps").iterdir()) == []


def test_ctrl_c_while_preparing_leaves_nothing(tmp_path):
    def interrupt(fraction, work):
        assert "preparing town.osm" in work
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        open_router(Roads(str(blocks(tmp_path / "town.osm", (10, 0))), None), interrupt)
    assert list(Path(os.environ["GPU_ATSP_CACHE"], "maps").iterdir()) == []


@pytest.fixture
def routed(read):
    """osrm-routed with its own limits, on the map of Monaco."""
    read("name,lat,lon\na,43.73,7.42\nb,43.74,7.42\n", roads=MONACO)
    [folder] = Path(os.environ["GPU_ATSP_CACHE"], "maps").iterdir()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    process = start_tool("routed", ["-i", "127.0.0.1", "-p", str(port), "map.osrm"], cwd=folder)
    for _ in range(300):
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            break
        time.sleep(0.1)
    yield f"http://127.0.0.1:{port}"
    process.kill()
    process.wait()


def metres_along(line):
    lon, lat = np.radians(line).T
    return 6_371_000 * np.hypot(np.diff(lon) * np.cos(lat[1:]), np.diff(lat)).sum()


@needs_data
def test_the_server_the_file_and_the_drawn_streets_agree(routed, tmp_path):
    places = np.random.default_rng(0).normal((7.42, 43.738), 0.003, (230, 2))
    np.savetxt(file := tmp_path / "places.csv", places, "%.6f", ",", header="lon,lat", comments="")
    local, served = (gpu_atsp.read(file, roads=roads).costs for roads in (MONACO, routed))
    assert local.tolist() == served.tolist()
    assert (local != local.T).mean() > 0.9
    for roads in (MONACO, routed):
        command = ["solve", file, "--roads", roads, "--field", "distances", "--generations", 5]
        result = run_json(*command, "-o", tmp_path / "route.geojson")
        route = json.loads((tmp_path / "route.geojson").read_text())["features"][0]
        assert metres_along(route["geometry"]["coordinates"]) == pytest.approx(
            result["cost"], 0.005
        )
    with pytest.raises(gpu_atsp.InputError, match="prepared for the profile car"):
        gpu_atsp.read(file, roads=routed, profile="bike")


@needs_data
def test_a_day_on_real_roads_needs_no_speed(tmp_path):
    command = ["solve", ROOT / "examples" / "roads" / "day.csv", "--roads", MONACO]
    done = run(*command, "--plot", tmp_path / "day.svg", "-o", tmp_path / "day.json")
    assert done.returncode == 0
    assert done.stderr == "warning: these columns are not used: 'phone', 'note'\n"
    assert "OpenStreetMap" in (tmp_path / "day.svg").read_text("utf-8")
    result = json.loads((tmp_path / "day.json").read_text())
    stays = sum(row["departure"] - row["arrival"] for row in result["schedule"])
    assert result["finish"] == pytest.approx(8 * 3600 + stays + result["cost"])


def test_a_prepared_map_that_is_cut_short_is_prepared_again(tmp_path):
    (file := tmp_path / "places.csv").write_text(ROUND_THE_BLOCK)
    words = ["solve", file, "--roads", blocks(tmp_path / "town.osm", (10, 0))]
    cost = run_json(*words)["cost"]
    (index,) = Path(os.environ["GPU_ATSP_CACHE"]).rglob("*.fileIndex")
    index.write_bytes(index.read_bytes()[:100])
    assert run_json(*words)["cost"] == cost


@pytest.mark.parametrize(("metres", "told"), [(170, "cut off, with no road"), (60, "moved to")])
def test_a_place_on_a_small_island_is_not_moved_in_silence(read, tmp_path, metres, told):
    side, step = 30, 0.001
    grid = {y * side + x + 1: (10 + x * step, y * step) for y in range(side) for x in range(side)}
    ways = [(at, at + 1) for at in grid if at % side] + [(at, at + side) for at in grid][:-side]
    west = 10 - metres / 111_000
    grid |= {9001: (west, 0.01), 9002: (west, 0.011)}
    text = "".join(f'<node id="{i}" lon="{x:.6f}" lat="{y:.6f}"/>' for i, (x, y) in grid.items())
    for number, (a, b) in enumerate([*ways, (9001, 9002)], 1):
        text += f'<way id="{number}"><nd ref="{a}"/><nd ref="{b}"/>'
        text += '<tag k="highway" v="residential"/></way>'
    (town := tmp_path / "town.osm").write_text(f'<osm version="0.6">{text}</osm>')
    sheet = f"name,lon,lat\na,10.002,0.002\nb,10.02,0.02\nisland,{west},0.0105\n"
    instance = read(sheet, roads=town)
    assert any(told in warning and "island" in warning for warning in instance.warnings)
    assert np.isnan(instance.costs[0, 2]) == (metres > 100)
