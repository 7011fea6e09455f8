"""What earlier releases wrote must open whole. Never regenerate these files; add a folder."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from draws import DAYS, RULED
from helpers import ROOT, run_json

import gpu_atsp
from gpu_atsp._api.batch.ledger import Ledger

V1 = ROOT / "tests" / "stored" / "v1"
SECOND = V1.with_name("0.2.0")
THIRD = V1.with_name("0.3.0")


@pytest.mark.parametrize("suffix", ["tour", "json", "csv"])
@pytest.mark.parametrize("kind", ["closed", "open"])
def test_tours(kind, suffix):
    stored = json.loads((V1 / f"{kind}.json").read_text())
    checked = run_json("check", V1 / "matrix.csv", V1 / f"{kind}.{suffix}")
    assert (checked["cost"], checked["closed"]) == (stored["cost"], kind == "closed")


def test_a_result_s_settings_and_fields_live_on():
    stored = json.loads((V1 / "open.json").read_text())
    result = gpu_atsp.solve(gpu_atsp.read(V1 / "matrix.csv"), **stored["settings"])
    assert set(stored) <= set(result.to_dict())


def test_a_batch_s_results(tmp_path):
    path = Path(shutil.copy(V1 / "results.jsonl", tmp_path))
    with closing(Ledger(path)) as ledger:
        assert sorted((line["seed"], line["cost"]) for line in ledger.lines.values()) == [
            (0, 47),
            (1, 47),
        ]
    assert path.read_bytes() == (V1 / "results.jsonl").read_bytes()


def solved_in(path):
    """The folder of a stored file's release, and the arguments that it was solved with."""
    return path.parent / "inputs", (RULED if path.parent == SECOND else DAYS)[path.stem]


UNDER_RULES = sorted(
    path
    for release, stems in ((SECOND, RULED), (THIRD, DAYS))
    for stem in stems
    for path in release.glob(f"{stem}.*")
)


@pytest.mark.parametrize("path", UNDER_RULES, ids=lambda path: path.name)
def test_tours_under_rules(path):
    stored = json.loads(path.with_suffix(".json").read_text())
    folder, (file, *options) = solved_in(path)
    options = [] if "--method" in options else options  # which `check` has no use for
    checked = run_json("check", file, path, *options, cwd=folder)
    assert (checked["cost"], checked["n"]) == (stored["cost"], stored["n"])


@pytest.mark.parametrize(
    "path", [path for path in UNDER_RULES if path.suffix == ".json"], ids=lambda path: path.name
)
def test_json_fields_under_rules_keep_their_types(path):
    stored = json.loads(path.read_text())
    folder, arguments = solved_in(path)
    now = run_json("solve", *arguments, "--seed", 0, cwd=folder)
    assert {name: type(now[name]) for name in stored} == {k: type(v) for k, v in stored.items()}
    assert stored["settings"].keys() <= now["settings"].keys()
    assert all(row.keys() <= now["schedule"][0].keys() for row in stored["schedule"] or ())
