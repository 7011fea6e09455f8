"""Columns get their roles from the user, from their headings or from their values."""

import io
import json
import re
import shlex
import zipfile

import numpy as np
import openpyxl
import pytest
from helpers import run, run_json

import gpu_atsp
from gpu_atsp import InputError

RNG = np.random.default_rng(0)
XY = RNG.integers(0, 100, (9, 2)).tolist()
LAT_LON = (RNG.random((9, 2)) * 0.1 + (47.3, -122.4)).round(6).tolist()
LON_LAT = [point[::-1] for point in LAT_LON]
NAMES = "Mill Dock Yard Forge Farm Quay Inn Hall Pit".split()


def table(header, *columns, mark=","):
    rows = (
        [x for cell in row for x in (cell if isinstance(cell, list) else [cell])]
        for row in zip(*columns, strict=True)
    )
    return (header and header + "\n") + "".join(mark.join(map(str, row)) + "\n" for row in rows)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def square(x, y, half=1e-4):
    return [[x + a * half, y + b * half] for a, b in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))]


def features(kind, shapes):
    return [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": kind, "coordinates": x},
        }
        for name, x in zip(NAMES, shapes, strict=True)
    ]


def records(make):
    return [make(name, lat, lon) for name, (lat, lon) in zip(NAMES, LAT_LON, strict=True)]


ON_A_PLANE = [
    table("", XY, mark=" "),
    table("", XY, mark="\t") + "EOF\n",
    "9\n" + table("", XY, mark=" "),
    table("", range(9), XY),
    table("", NAMES, XY, mark=";"),
    table("", XY, NAMES),
    table("", range(101, 110), NAMES, XY, mark=" "),
    table("miasto,wsp1,wsp2", NAMES, XY),
    table("番号,X座標,Y座標", range(9), XY),
    table("Точка,Координата X,Координата Y", NAMES, XY),
    table("site,UTM_X,UTM_Y,height", NAMES, XY, range(9)),
    json.dumps(XY),
    json.dumps({"punkty": XY}),
    json.dumps(dict(zip(NAMES, XY, strict=True))),
    json.dumps({"a": {"b": [{"nazwa": n, "gdzie": p} for n, p in zip(NAMES, XY, strict=True)]}}),
    json.dumps({"siedziba": {"gdzie": XY[0]}, "klienci": [{"gdzie": p} for p in XY[1:]]}),
]
ON_THE_EARTH = [
    table("", LAT_LON),
    table("", LON_LAT),
    table("", NAMES, LAT_LON, range(9, 0, -1)),
    table("miasto;szer;dl", NAMES, LAT_LON, mark=";").replace(".", ","),
    table("a,b,c,d,e", range(20, 11, -1), XY, LAT_LON),
    table("Ort,Breite,Lange", NAMES, LAT_LON),
    table("Ort,Breite,Laenge", NAMES, LAT_LON),
    table("name,old_lat,old_lon,new_lat,new_lon", NAMES, [["", ""]] * 9, LAT_LON),
    table("name,lat_e7,lon_e7", NAMES, (np.array(LAT_LON) * 1e7).round().astype(int).tolist()),
    table("name,lat,lon", NAMES, (np.array(LAT_LON) * 1e6).round().astype(int).tolist()),
    table(
        "name;WKT",
        NAMES,
        [f"POLYGON (({', '.join(f'{x} {y}' for x, y in square(*at))}))" for at in LON_LAT],
        mark=";",
    ),
    json.dumps(features("Polygon", [[square(*at)] for at in LON_LAT])),
    json.dumps(features("MultiPolygon", [[[square(0, 0, 1e-6)], [square(*x)]] for x in LON_LAT])),
    json.dumps(features("LineString", [[[x - 1, y], [x + 1, y]] for x, y in LON_LAT])),
    "".join(f"\x1e{json.dumps(each)}\n" for each in features("Point", LON_LAT)),
    json.dumps({"r": records(lambda n, a, o: {"t": n, "g": {"l": {"lat": a, "lng": o}}})}),
    json.dumps(
        {"r": records(lambda n, a, o: {"t": n, "g": {"type": "Point", "coordinates": [o, a]}})}
    ),
    json.dumps(
        {
            "elements": records(
                lambda n, a, o: {"type": "way", "id": n, "center": {"lat": a, "lon": o}}
            )
        }
    ),
    json.dumps(
        {
            "elements": records(
                lambda n, a, o: {
                    "type": "way",
                    "id": n,
                    "geometry": [{"lat": y, "lon": x} for x, y in square(o, a)],
                }
            )
        }
    ),
    (
        '<?xml version="1.0" encoding="Shift_JIS"?><gpx>'
        + "".join(records(lambda _, a, o: f'<wpt lat="{a}" lon="{o}"><name>駅{a}</name></wpt>'))
        + "</gpx>"
    ).encode("cp932"),
    workbook(Notes=[[x, x * x] for x in range(9)], Sites=[["lat", "lon"], *LAT_LON]),
]


@pytest.mark.parametrize("content", ON_A_PLANE, ids=range(len(ON_A_PLANE)))
def test_points_are_found_by_their_values(read, content):
    instance = read(content)
    assert (instance.coordinates.tolist(), instance.geographic) == (XY, False)
    assert instance.warnings


@pytest.mark.parametrize("content", ON_THE_EARTH, ids=range(len(ON_THE_EARTH)))
def test_degrees_are_found_by_their_values(read, content):
    instance = read(content)
    assert instance.geographic
    assert instance.coordinates == pytest.approx(np.array(LON_LAT), abs=1e-7)


def test_ids_beside_small_coordinates_are_no_arcs_and_a_ring_of_arcs_no_places(read):
    xy = np.random.default_rng(1).integers(1, 60, (60, 2)).tolist()
    assert read(table("", range(1, 61), xy)).coordinates.tolist() == xy
    ring = read(table("", range(9), np.roll(range(9), -1), [x for x, _ in XY]))
    assert gpu_atsp.solve(ring).cost == sum(x for x, _ in XY)


ODD = table("who,p,q,r,s,t", NAMES, XY, XY[::-1], range(9))


@pytest.mark.parametrize(
    "columns",
    [{"x": "r", "y": "s"}, {"x": 4, "y": 5}, ["x=R", "y=5"], {"easting": "r", "northing": "s"}],
)
def test_a_column_goes_by_its_heading_or_its_number(read, columns):
    instance = read(ODD, columns=columns)
    assert (instance.coordinates.tolist(), list(instance.labels)) == (XY[::-1], NAMES)


def test_a_field_goes_by_its_path(read):
    made = [{"t": n, "g": {"a": [y, x], "b": [1, 2]}} for n, (x, y) in zip(NAMES, XY, strict=True)]
    content = json.dumps({"data": {"rows": made}})
    for x, y in (("g.a.1", "g.a.0"), ("$.data.rows[*].g.a[1]", "data.rows[].g.a[0]")):
        assert read(content, columns={"x": x, "y": y}).coordinates.tolist() == XY


RULES = {
    "after": (["", "Yard", ""], "before"),
    "next": (["", "Yard", ""], "legs"),
    "zone": (["", "n", "n"], "zones"),
    "group": (["", "n", "n"], "one_of"),
    "penalty": (["", 4, ""], "optional"),
    "earliest": (["", 40, ""], "windows"),
    "latest": (["", 400, ""], "windows"),
    "window": (["", "40-400", ""], "windows"),
    "deliver_to": (["", "Yard", ""], "pairs"),
    "pickup_from": (["", "Yard", ""], "pairs"),
    "pair": (["", "k", "k"], "pairs"),
}


@pytest.mark.parametrize("role", RULES)
def test_a_role_can_be_set_and_set_to_none(read, role):
    cells, rule = RULES[role]
    usual, odd = (table(f"name,x,y,{x}", NAMES[:3], XY[:3], cells) for x in (role, "foo"))
    assert getattr(read(usual).rules, rule)
    assert vars(read(odd, columns={role: "foo"}).rules) == vars(read(usual).rules)
    assert read(usual, columns=f"{role}=none").rules is None
    assert read(odd, columns={role: 4}).roles[3] == ("foo", role, "--column says so")


def test_columns_serve_lists_of_arcs_sheets_of_stops_and_workbooks(read, tmp_path):
    arcs = "p,q,km,min\na,b,1,5\nb,c,2,6\nc,a,3,7\n"
    assert read(arcs, columns=["from=q", "to=p", "cost=4"]).costs[0, 1] == 5
    (sheet := tmp_path / "stops").write_text("who,first\na,\nb,c\nc,\n")
    columns = {"name": "who", "after": "first"}
    assert read(arcs, stops=sheet, columns=columns | {"cost": "km"}).rules.before == ((2, 1),)
    matrix = [["", *"abc"], ["a", 0, 1, 2], ["b", 3, 0, 4], ["c", 5, 6, 0]]
    stops = [["who", "first"], ["a"], ["b", "c"], ["c"]]
    assert read(workbook(One=matrix, Two=stops), columns=columns).rules.before == ((2, 1),)


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        (ODD, "x=p", "needs lat and lon, or x and y"),
        (ODD, ["x=p", "y=qq"], "no column 'qq'; the nearest is 'q'"),
        (ODD, "servise=p", "no role 'servise'; the nearest is 'service'"),
        (ODD, "x", "takes ROLE=HEADING"),
        (ODD, ["x=p", "x=q"], "two columns"),
        ("0 1\n1 0\n", "service=2", "cannot apply"),
    ],
)
def test_a_column_that_cannot_apply_is_refused(read, content, columns, message):
    with pytest.raises(InputError, match=message):
        read(content, columns=columns)


@pytest.mark.parametrize(
    "content",
    [
        table("who,p,q,r,s", range(100, 120), RNG.random((20, 4)).tolist()),
        table("name,lat,lon", NAMES, LON_LAT),
        table("name,X,Y", NAMES, LON_LAT),
        table("name,a lat,a lon,b lat,b lon", NAMES, LAT_LON, LAT_LON[::-1]),
        table("name,lat,lon,od,do godz", NAMES, LAT_LON, ["8:00"] * 9, ["17:30"] * 9),
        table("name,x,y,$(it's) due to", NAMES, XY, [*[""] * 8, "Yard"]),
    ],
)
def test_the_command_that_a_message_ends_with_works(content, tmp_path):
    (file := tmp_path / "a b.csv").write_text(content)
    (command,) = re.findall(r"; try: (.*)$", run("solve", file, "--seed", 1).stderr, re.M)
    program, *words = shlex.split(command)
    done = run(*words)
    assert (program, done.returncode, "try" in done.stderr) == ("gpu-atsp", 0, False)


def test_inspect_shows_each_column_s_role_and_why(tmp_path):
    (file := tmp_path / "a.csv").write_text(table("who,x,q,r", NAMES, XY, range(9)))
    shown = " ".join(run("inspect", file, "--column", "y=q").stdout.split())
    assert "who name its values suggest it x x its heading says so q y --column says so" in shown
    assert "r none its heading names no role" in shown


@pytest.mark.parametrize(
    "heading", ["AvgVisitTimeHrs", "stop_hours", "Museum visit time (h)", "Est. service hrs"]
)
def test_service_is_known_among_other_words(read, heading):
    instance = read(table(f"lat,lon,{heading}", LAT_LON, [2] * 9), speed="30km/h")
    assert set(instance.rules.service.values()) == {120}


def test_a_travel_time_is_no_service(read):
    sheet = table("lat,lon,travel time to stop min", LAT_LON, [2] * 9)
    assert not read(sheet, speed="30km/h").rules.service


def test_an_error_in_an_order_names_the_column_of_the_file(read):
    sheet = "id,from_lat,from_lon,to_lat,to_lon\nA,60.1,24.9,60.2,24.8\nB,60.3,24.7,oops,24.6\n"
    with pytest.raises(InputError, match="line 3, column 4: 'oops'"):
        read(sheet)
    with pytest.raises(InputError, match="line 3, column 3: 'oops'"):
        read(sheet.replace("24.7,oops", "oops,60.4"))


@pytest.mark.parametrize("first_line", ["```json", "// from the depot"])
def test_json_in_other_text_is_called_so(read, first_line):
    with pytest.raises(InputError, match="JSON with a comment"):
        read(f'{first_line}\n{{"matrix": [[0, 1],\n[1, 0]]}}\n')


def test_an_order_in_a_row_is_two_stops_with_their_own_columns(read):
    header = "id,from_x,from_y,to_x,to_y".replace("_x", "_lat").replace("_y", "_lon")
    sheet = table(
        f"{header},pickup_earliest,deadline", "AB", LAT_LON[:2], LAT_LON[2:4], [5, 6], [70, 80]
    )
    instance = read(sheet, speed="60km/h")
    assert instance.labels == ("A pickup", "A delivery", "B pickup", "B delivery")
    assert [pair[:2] for pair in instance.rules.pairs] == [(0, 1), (2, 3)]
    assert [np.ravel(instance.rules.windows[at]).tolist() for at in (2, 3)] == [
        [6, None],
        [None, 80],
    ]


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("deliver_to", ["", "Yrad", "", ""], "'Yrad'; the nearest is 'Yard'"),
        ("dropoff", ["", "Yardd", "", ""], "'Yardd'"),
        ("pickup_from", ["", "Q", "", ""], "'Q'"),
        ("pair", ["", "Yrad", "", ""], "'Yrad'"),
        ("pair", ["P1", "Pl", "", ""], "'P1'"),
        ("pair", ["P1", "P1", "P2", "P22"], "'P2'"),
    ],
)
def test_a_typing_error_in_a_pair_is_named(read, heading, cells, message):
    with pytest.raises(InputError, match=message):
        read(table(f"name,x,y,{heading}", NAMES[:4], XY[:4], cells))


def test_a_key_may_stand_twice_only_where_that_does_no_harm(read):
    text = json.dumps(features("Point", LON_LAT))
    assert "twice" in read(text.replace('"Dock"', '"Dock", "name": "Pier"')).warnings[-1]
    with pytest.raises(InputError, match="'lat' stands twice"):
        read('[{"lat": 1, "lon": 2, "lat": 3}, {"lat": 4, "lon": 5}]')


@pytest.mark.parametrize(
    ("cell", "message"), [("#DIV/0!", "#DIV/0!"), ("=1+2", "never calculated")]
)
@pytest.mark.parametrize("references", [rb' r="[A-Z]+\d+"', rb' r="[A-Z]*\d+"', rb' r="C\d+"'])
def test_faults_are_found_in_a_workbook_whose_cells_have_no_references(
    read, cell, message, references
):
    rows = [["-", *"abc"], ["a", 0, 1, 2], ["b", 3, 0, cell], ["c", 5, 6, 0]]
    bare = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(S=rows))) as old, zipfile.ZipFile(bare, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(references, b"", old.read(name)))
    with pytest.raises(InputError, match=f"cell D3.*{message}"):
        read(bare.getvalue())


def test_too_many_points_are_refused_before_they_are_parsed(read, monkeypatch):
    for module in ("_common.limits", "_files.read.files.delimited"):
        monkeypatch.setattr(f"gpu_atsp.{module}.LARGEST_WITHOUT_MATRIX", 30_000)
    rows = "".join(f"{at}.5,{at}\n" for at in range(30_000))
    assert read(f"title\nx,y\n{rows}").n == 30_000
    with pytest.raises(InputError, match="30,001 stops are more"):
        read(f"x,y\n{rows}1,2,3,4\n")


def test_a_line_is_cut_at_the_antimeridian(tmp_path):
    (file := tmp_path / "a.csv").write_text("lat,lon\n0,179\n2,-179\n3,182\n")
    run_json("solve", file, "--open", "--start", "#0", "-o", tmp_path / "a.geojson")
    line, *stops = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert line["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [[[179, 0], [180, 1]], [[-180, 1], [-179, 2], [-178, 3]]],
    }
    assert stops[-1]["geometry"]["coordinates"] == [-178, 3]
