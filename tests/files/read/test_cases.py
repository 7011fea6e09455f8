"""A small synthetic file for each habit that is easy to misread. Optima are by enumeration.

In cases.csv, `right` is solve, warn (solve, and say one of `says`), refuse, or either.
"""

import csv
import shutil
from pathlib import Path

import pytest

import gpu_atsp
from gpu_atsp._cli.options import FOR_SOLVE, plain_arguments, split_options
from gpu_atsp._common.text import folded
from gpu_atsp._files.read.limits import with_limits

FOLDER = Path(__file__).with_name("cases")
CASES = [
    {"folder": folder, **case}
    for folder in (FOLDER, FOLDER / "day", FOLDER / "places", FOLDER / "requests")
    for case in csv.DictReader((folder / "cases.csv").read_text("utf-8").splitlines())
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_case_comes_out_right(case, tmp_path):
    def says(text):
        return any(
            word in text.lower().replace(str(tmp_path), "") for word in case["says"].split("|")
        )

    path = shutil.copy(case["folder"] / case["file"], tmp_path / "input")
    words = case.get("options", "").split()
    reading, solving = split_options(plain_arguments(["input", *words], FOR_SOLVE))
    del solving["file"]
    if "stops" in reading:
        reading["stops"] = shutil.copy(case["folder"] / reading["stops"], tmp_path / "sheet")
    refusal = None
    try:
        instance = gpu_atsp.read(path, **reading)
        result = gpu_atsp.solve(instance, seed=0, **with_limits(solving, instance, reading))
    except gpu_atsp.AtspError as error:
        refusal = str(error)
    if refusal is not None:
        assert case["right"] in ("refuse", "either"), refusal
        assert says(refusal), refusal
        return
    assert case["right"] != "refuse"
    tolerance = 1e-4 if "latlon" in case["file"] else 1e-6
    assert any(result.cost == pytest.approx(float(x), tolerance) for x in case["cost"].split("|"))
    assert case["right"] != "warn" or says(" ".join(result.warnings))
    if case["tour"]:
        wanted = [folded(name) for name in case["tour"].split(">")]
        found = [folded(str(name)) for name in result.route or result.tour]
        assert any(found[at:] + found[:at] == wanted for at in range(len(found))), found
