"""The user's own columns come back in each file, beside the right stop and as text."""

import csv
import io
import json
from datetime import datetime, time
from xml.etree import ElementTree

import openpyxl
import pytest

import gpu_atsp
from gpu_atsp import Rules
from gpu_atsp._files.write.writers import WRITERS

SHEET = """name,lat,lon,earliest,service,phone,order,note
Depot,1.00,-2.00,{day}08:00,,,,
Far,1.02,-2.00,,10,+44 20 7946 0001,007,=1+1
Near,1.01,-2.01,,10,020 7946 0002,12,"two
lines, <b>"
"""


@pytest.fixture
def written(read):
    def write(suffix, day="", **rules):
        instance = read(SHEET.format(day=day), speed="30km/h")
        return WRITERS[suffix](gpu_atsp.solve(instance, rules=Rules(**rules)), instance)

    return write


def test_csv(written):
    rows = {row["stop"]: row for row in csv.DictReader(io.StringIO(written(".csv")))}
    assert [*rows["Far"]][:5] == ["order", "stop", "leg_cost", "running_total", "arrival"]
    far = [rows["Far"][name] for name in ("lon", "phone", "order (sheet)", "note")]
    assert far == ["-2.00", "'+44 20 7946 0001", "007", "'=1+1"]
    assert rows["Near"]["note"] == "two\nlines, <b>"


def test_a_workbook_has_a_sheet_for_each_route_and_real_times(written):
    two = {"vehicles": 2, "deliveries": {1: 1, 2: 1}, "capacity": 1}
    book = openpyxl.load_workbook(io.BytesIO(written(".xlsx", **two)))
    assert book.sheetnames == ["Route 1", "Route 2"]
    rows = [{a.value: b for a, b in zip(x[1], x[3], strict=True)} for x in book]
    (far,) = (row for row in rows if row["stop"].value == "Far")
    assert far["arrival"].value == time(8, 4, 27)
    assert [far[name].value for name in ("note", "order (sheet)", "lon")] == [
        "=1+1",
        "007",
        "-2.00",
    ]
    assert far["note"].data_type == "s"
    dated = openpyxl.load_workbook(io.BytesIO(written(".xlsx", "2025-03-11 "))).active
    assert dated["E2"].value == datetime(2025, 3, 11, 8)


def test_maps(written):
    features = json.loads(written(".geojson"))["features"]
    (far,) = (x["properties"] for x in features if x["properties"]["name"] == "Far")
    assert (far["phone"], far["order (sheet)"], far["order"] in (2, 3)) == (
        "+44 20 7946 0001",
        "007",
        True,
    )
    assert "arrival 08:" in far["times"]
    points = ElementTree.fromstring(written(".gpx", "2025-03-11 ")).findall(".//{*}rtept")
    assert points[0].findtext("{*}time") == "2025-03-11T08:00:00"
    assert any("note: two lines, <b>" in point.findtext("{*}desc") for point in points)


def test_rows_follow_their_stops_in_a_sheet_beside_a_matrix(read, tmp_path):
    for text in ("name,who\nc,C\na,A\nb,B\n", "name,at,who\nx,c,X\ny,a,Y\nz,c,Z\n"):
        (tmp_path / "sheet").write_text(text)
        instance = read(",a,b,c\na,0,1,2\nb,2,0,1\nc,1,2,0\n", stops=tmp_path / "sheet")
        rows = list(
            csv.DictReader(io.StringIO(WRITERS[".csv"](gpu_atsp.solve(instance), instance)))
        )
        assert [row["stop"].upper() for row in rows] == [row["who"] for row in rows]
