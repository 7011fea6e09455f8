"""What release 0.1.0 offered, as it recorded it. Never regenerate its files; add a folder."""

import inspect
import json
import pickle
import re
import shutil

import numpy as np
import pytest
from draws import BATCHES, at_a_fixed_place, digests
from helpers import ROOT, run, run_json

import gpu_atsp
from gpu_atsp._cli.application import app

RELEASE, V1 = (ROOT / "tests" / "stored" / name for name in ("0.1.0", "v1"))
INTERFACE = json.loads((RELEASE / "interface.json").read_text())


def test_names():
    assert all(hasattr(gpu_atsp, name) and name in gpu_atsp.__all__ for name in INTERFACE["names"])


@pytest.mark.parametrize("name", INTERFACE["signatures"])
def test_arguments_keep_their_place_and_default_and_new_ones_are_optional(name):
    now = dict(inspect.signature(getattr(gpu_atsp, name)).parameters)
    order = list(now)
    for place, (argument, kind, default) in enumerate(INTERFACE["signatures"][name]):
        parameter = now.pop(argument)
        assert parameter.kind.name == kind
        assert default in (None, repr(parameter.default))
        assert kind != "POSITIONAL_OR_KEYWORD" or order[place] == argument
    assert all(parameter.default is not parameter.empty for parameter in now.values())


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_flags(command):
    offered = re.findall(r"(?<![\w-])--?[a-z-]+", run(command, "--help").stdout)
    assert set(INTERFACE["flags"][command]) <= set(offered)


def test_json_fields_keep_their_types():
    stored = json.loads((V1 / "closed.json").read_text())
    now = run_json("solve", V1 / "matrix.csv")
    assert {name: type(now[name]) for name in stored} == {k: type(v) for k, v in stored.items()}
    assert set(stored["settings"]) <= set(now["settings"])
    assert (now["format_version"], now["version"]) == (1, gpu_atsp.__version__)
    checked = run_json("check", V1 / "matrix.csv", V1 / "closed.tour")
    assert checked.items() >= {"valid": True, "cost": 47, "n": 8, "closed": True}.items()


@pytest.mark.parametrize(
    ("options", "status"),
    [([], 0), (["--missing", "1"], 1), (["--eta", "7"], 2), (["--device", "cuda:99"], 3)],
)
def test_exit_codes(options, status):
    assert run("solve", "-", *options, input="0 1\n2 0\n").returncode == status


def test_a_seed_draws_the_same_samples():
    assert digests() == json.loads((RELEASE / "samples.json").read_text())


def test_the_rare_words_that_would_bias_a_shuffle_are_drawn_again_as_before():
    """Six of these 16 million words are. The sum is 0.1.0's."""
    stops = np.arange(4000, dtype=np.int32)
    drawn = gpu_atsp.sample(np.outer(stops, stops + 7) % 997, 4000, sampler="arc-first", seed=3)
    assert drawn.costs.sum() == 7_959_032_296


@pytest.mark.parametrize("options", BATCHES)
def test_a_results_file_resumes_with_no_job_done_twice(tmp_path, options):
    results = shutil.copy(RELEASE / "results.jsonl", tmp_path)
    command = ["batch", str(V1 / "matrix.csv"), "--seeds", "3", "--output", results, *options]
    with at_a_fixed_place(), pytest.raises(SystemExit, match="0"):
        app(command)
    before, after = ((folder / "results.jsonl").read_text() for folder in (RELEASE, tmp_path))
    assert after.startswith(before)
    assert [json.loads(line)["seed"] for line in after[len(before) :].splitlines()] == [2]


def test_pickles_load_and_new_fields_read_as_their_defaults():
    stored = pickle.loads((RELEASE / "objects.pickle").read_bytes())
    result = stored["result"]
    assert (result.cost, result.version, result.to_dict()["version"]) == (47, "0.1.0", "0.1.0")
    assert gpu_atsp.solve(stored["instance"]).route[0] == "Depot"
    drawn = gpu_atsp.sample(stored["instance"], 3, seed=0)
    assert stored["samples"].tours.tolist() == drawn.tours.tolist()
    assert all(repr(each).startswith(type(each).__name__) for each in stored.values())
