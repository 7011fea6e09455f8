"""What is written is read back by gerbonara, and must have the same holes, slots and tools."""

import csv
import itertools
import math

import numpy as np
import pytest
from gerbonara import ExcellonFile
from helpers import DATA, needs_data, run, run_json

import gpu_atsp
from gpu_atsp._files.write.writers import as_drawing

pytestmark = pytest.mark.filterwarnings("ignore::SyntaxWarning")
HOLES = np.random.default_rng(0).integers(-9, 40, (2, 12, 2)) * 1250
NOTATIONS = {
    "METRIC": lambda x: f"{x / 1000:.3f}",
    "METRIC,TZ,000.000": str,
    "METRIC,LZ,000.000": lambda x: ("-" * (x < 0) + f"{abs(x):06}".rstrip("0")) or "0",
    "INCH,LZ,00.0000": lambda x: f"{x:+07}",
}


def drill_file(unit, newline="\n"):
    written = NOTATIONS[unit]
    lines = ["M48", ";made for a test", unit, "T1C0.8", "T2C1.0", "%", "G90", "G05"]
    for tool, holes in zip((2, 1), HOLES.tolist(), strict=True):
        lines += [f"T{tool}", *(f"X{written(x)}Y{written(y)}" for x, y in holes)]
        lines += [f"X{written(5000)}", f"Y{written(250)}"]
        lines += ["G00X{0}Y{0}\nM15\nG01X{1}\nM16\nG05".format(written(7500), written(9000))]
    return newline.join([*lines, "T0", "M30", ""])


def drilled(text):
    objects = ExcellonFile.from_string(text).objects
    names = ("x", "y", "x1", "y1", "x2", "y2")
    return [
        (each.aperture.diameter, *(round(vars(each)[x], 6) for x in names if x in vars(each)))
        for each in objects
    ]


def assert_same_work(before, after):
    one, other = drilled(before), drilled(after)
    assert sorted(one) == sorted(other)
    assert [each[0] for each in one] == [each[0] for each in other]


@pytest.mark.parametrize("unit", NOTATIONS)
def test_a_file_keeps_its_header_tools_holes_and_slots(read, unit):
    before = drill_file(unit, "\r\n")
    instance = read(before, layers_in_order=True)
    result = gpu_atsp.solve(instance, seed=0)
    after = as_drawing(result, instance).decode()
    assert after.startswith(before[: before.index("X")])
    assert_same_work(before, after)
    holes = [each[1:] for each in drilled(after) if len(each) == 3]
    assert result.cost == pytest.approx(
        sum(itertools.starmap(math.dist, itertools.pairwise(holes)))
    )
    assert result.cost < result.cost_before * 0.7


@pytest.mark.parametrize(
    "body",
    [
        "G91\nT1\nX5.0Y5.0\nX-4.0\nY9.0\nX7.0Y-8.0\nT2\nX1.0\nX9.0\nX-8.0",
        "T1\nX9.0Y9.0\nX0.0\nX8.0Y8.0\nY2.0G85X3.0\nY5.0\nX7.0Y7.0",
        "T1\nX9.0Y9.0\nR3X-2.0\nX0.0Y0.0\nX8.0Y8.0\nT2\nY1.0\nT1\nX4.0\nX0.5\nX3.0",
        "T1\nX9.0Y9.0\nX0.0\nX8.0Y8.0\nG00Y3.0\nM15\nG01X2.0\nM16\nG05\nY5.0\nX1.0Y8.0",
    ],
)
def test_increments_repeats_and_routed_paths_stay_where_they_are(read, body):
    instance = read(f"M48\nMETRIC\nT1C0.8\nT2C1.0\n%\n{body}\nM30\n", home="0,0")
    again = read(as_drawing(gpu_atsp.solve(instance, seed=0), instance)).drawing.document
    document = instance.drawing.document
    assert again.holes != document.holes
    assert sorted(zip(again.tools, again.holes, strict=True)) == sorted(
        zip(document.tools, document.holes, strict=True)
    )
    routed = (
        [(x.to, x.end) for x in each.moves.values() if not x.is_hole] for each in (again, document)
    )
    assert next(routed) == next(routed)


def test_allegro_s_files_have_no_m48(read):
    head = (
        ";LEADER: 12\n;T01 Holesize 1. = 8.0 Tolerance = +3/-3 PLATED MILS Quantity = 3\n%\nG90\n"
    )
    instance = read(f"{head}T01\nX00130500Y00184500\nR02Y-00002500\nM30\n")
    assert instance.coordinates.tolist() == [[1.305, 1.845], [1.305, 1.82], [1.305, 1.795]]
    assert instance.unit == "inches"


def test_the_command_writes_a_drill_file_and_a_table(tmp_path):
    (file := tmp_path / "a.drl").write_text(before := drill_file("METRIC"))
    result = run_json("solve", file, "-o", tmp_path / "b.drl", "-o", tmp_path / "b.csv")
    assert_same_work(before, (tmp_path / "b.drl").read_text())
    rows = list(csv.DictReader((tmp_path / "b.csv").read_text().splitlines()))
    assert [row["tool"] for row in rows] == ["T02"] * 14 + ["T01"] * 14
    assert (
        run_json("check", file, tmp_path / "b.csv", "--layers-in-order")["cost"] == result["cost"]
    )

    file.write_text(before[:-20])
    done = run("solve", file, "-o", tmp_path / "c.drl")
    assert (done.returncode, (tmp_path / "c.drl").exists()) == (2, False)


def test_too_many_holes_for_a_matrix_keep_their_tools_in_order(read, monkeypatch):
    monkeypatch.setattr("gpu_atsp._files.read.drawings.drills.LARGEST_N", 20)
    assert sorted(gpu_atsp.solve(read(drill_file("METRIC"))).tour[:14]) == list(range(14))


@needs_data
def test_a_real_board(tmp_path):
    file = DATA / "drawings" / "mainboard.drl"
    run_json("solve", file, "--time-limit", 1, "-o", tmp_path / "b.drl")
    holes = (sorted(path.read_text().splitlines()) for path in (file, tmp_path / "b.drl"))
    assert next(holes) == next(holes)
