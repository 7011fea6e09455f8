"""Lists of places, maps, and what is shown of a file."""

import json
import math

import numpy as np
import pytest
from helpers import EXAMPLE, run, run_json

import gpu_atsp
from gpu_atsp import InputError

DEGREE = 6_371_008.8 * math.pi / 180
PLACES = [
    {"name": "a", "lat": 0, "lng": 10},
    {"name": "b", "lat": 0, "lng": 11},
    {"name": "c", "lat": -2.5, "lng": 10},
]
POINTS = [
    {
        "type": "Feature",
        "properties": {"name": place["name"]},
        "geometry": {"type": "Point", "coordinates": [place["lng"], place["lat"]]},
    }
    for place in PLACES
]
SPELLINGS = [
    "name,lat,lon\na,0,10\nb,0,11\nc,-2.5,10\n",
    "Longitude;Stop;Latitude (deg)\n10;a;0\n11;b;0\n10;c;-2,5\n",
    "stop_id,stop_name,stop_lat,stop_lon\n7,a,0,10\n8,b,0,11\n9,c,-2.5,10\n",
    'name,lat/lng\na,"0, 10"\nb,"0, 11"\nc,"-2.5, 10"\n',
    "name,LAT,LONG\na,0°N,10°E\nb,0 N,11 E\nc,2°30'S,10°0'E\n",
    json.dumps(PLACES),
    json.dumps({"type": "FeatureCollection", "features": POINTS}),
    '<gpx xmlns="http://www.topografix.com/GPX/1/1"><wpt lat="0" lon="10"><name>a</name></wpt>'
    '<wpt lat="0" lon="11"><name>b</name></wpt><wpt lat="-2.5" lon="10"><name>c</name></wpt></gpx>',
]


@pytest.mark.parametrize("content", SPELLINGS)
def test_places_in_any_spelling(read, content):
    instance = read(content)
    assert instance.labels == ("a", "b", "c")
    assert instance.costs[0] == pytest.approx([0, DEGREE, 2.5 * DEGREE])
    assert "straight lines" in instance.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,lat,lon\na,120,10\nb,0,0\n", "line 2 is not on the earth"),
        ("name,x,y\na,1,\nb,0,0\n", "line 2 lacks a coordinate"),
        ("".join(f"{name},5{i}.5,4.{i}\n" for i, name in enumerate("abcd")), "Add a header"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><gpx/>'.join(['<?xml version="1.0"?>', ""]), "entities"),
    ],
)
def test_faulty_places_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("suffix", [".geojson", ".gpx"])
def test_a_map_holds_the_route_and_its_names_as_text(tmp_path, suffix):
    names = ["<b>&amp;", "=1+1", "Café"]
    (tmp_path / "stops.csv").write_text(
        "name,lat,lon\n" + "".join(f"{n},5{i},{i * i}\n" for i, n in enumerate(names))
    )
    np.save(tmp_path / "costs.npy", [[0, 9, 1], [1, 0, 9], [9, 1, 0]])
    problem, path = (
        [tmp_path / "costs.npy", "--stops", tmp_path / "stops.csv"],
        tmp_path / f"r{suffix}",
    )
    assert run_json("solve", *problem, "-o", path, "--plot", tmp_path / "r.png")["cost"] == 3
    written = gpu_atsp.read(path)
    assert list(written.labels[:3]) == [names[0], names[2], names[1]]
    assert written.coordinates[:3].tolist() == [[0, 50], [4, 52], [1, 51]]
    assert run_json("check", problem[0], path, *problem[1:])["cost"] == 3
    assert "--stops" in run("solve", EXAMPLE, "-o", path).stderr


def test_inspect_shows_what_was_read(tmp_path):
    (tmp_path / "m.csv").write_text("min,a,b,c\na,0,4,\nb,2,0,-1\nc,7,5,0\n")
    shown = run("inspect", tmp_path / "m.csv").stdout
    assert "3 stops, names from column 1" in shown
    for fact in (
        "in minutes, 1 arc missing",
        "-1 to 7",
        "1 arc one-way; 2 of 2 pairs",
        "--missing -1",
    ):
        assert fact in shown
    assert shown.splitlines()[-3].split() == ["a", "0", "4", "-"]
    assert "2 arcs missing" in (
        quiet := run("inspect", tmp_path / "m.csv", "--missing", "-1").stdout
    )
    assert "Warning" not in quiet


def test_plain_floats_raise_no_alarm(tmp_path):
    np.save(
        tmp_path / "floats.npy",
        np.random.default_rng(0).random((60, 60)) * np.geomspace(1e-3, 1, 60),
    )
    done = run("solve", tmp_path / "floats.npy", "--seed", 1)
    assert (done.stderr, done.stdout.splitlines()[-1]) == (
        "",
        "Quality: optimal to within rounding",
    )


def test_check_takes_numeric_labels_for_labels(tmp_path):
    (tmp_path / "m.csv").write_text("from,3,1,2\n3,0,1,50\n1,60,0,2\n2,4,70,0\n")
    done = run("check", tmp_path / "m.csv", "-", "--json", "--open", input="3 1 2")
    assert (json.loads(done.stdout)["cost"], "labels" in done.stderr) == (3, True)
