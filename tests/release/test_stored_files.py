"""What earlier releases wrote must open whole. Never regenerate these files; add a folder."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from helpers import ROOT, run_json

import gpu_atsp
from gpu_atsp._batch.ledger import Ledger

V1 = ROOT / "tests" / "stored" / "v1"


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
