"""What each release offered, as it recorded it. Never regenerate its files; add a folder."""

import inspect
import io
import json
import pickle
import re
import shutil

import numpy as np
import pytest
from draws import (
    BATCHES,
    DAY_BATCHES,
    RULED_BATCHES,
    at_a_fixed_place,
    digests,
    digests_with_options,
)
from helpers import ROOT, run, run_json

import gpu_atsp
from gpu_atsp._cli.application import app

STORED = ROOT / "tests" / "stored"
FIRST, SECOND, THIRD, V1 = (STORED / name for name in ("0.1.0", "0.2.0", "0.3.0", "v1"))
INTERFACES = {
    folder.name: json.loads((folder / "interface.json").read_text())
    for folder in (FIRST, SECOND, THIRD)
}


def promised(part):
    return [(release, name) for release, each in INTERFACES.items() for name in each[part]]


def test_names():
    for _, name in promised("names"):
        assert hasattr(gpu_atsp, name)
        assert name in gpu_atsp.__all__


@pytest.mark.parametrize(("release", "name"), promised("signatures"))
def test_arguments_keep_their_place_and_default_and_new_ones_are_optional(release, name):
    now = dict(inspect.signature(getattr(gpu_atsp, name)).parameters)
    order = list(now)
    for place, (argument, kind, default) in enumerate(INTERFACES[release]["signatures"][name]):
        parameter = now.pop(argument)
        assert parameter.kind.name == kind
        # An SVG's strokes are reversible unless this is False. No release before could read one.
        is_unsaid = (name, argument, parameter.default) == ("read", "reversible", None)
        assert default in (None, repr(parameter.default)) or is_unsaid
        assert kind != "POSITIONAL_OR_KEYWORD" or order[place] == argument
    assert all(parameter.default is not parameter.empty for parameter in now.values())


@pytest.mark.parametrize(("release", "command"), promised("flags"))
def test_flags(release, command):
    offered = re.findall(r"(?<![\w-])--?[a-z-]+", run(command, "--help").stdout)
    assert set(INTERFACES[release]["flags"][command]) <= set(offered)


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
    assert digests() == json.loads((FIRST / "samples.json").read_text())
    assert digests_with_options() == json.loads((SECOND / "samples.json").read_text())


def test_the_rare_words_that_would_bias_a_shuffle_are_drawn_again_as_before():
    """Six of these 16 million words are. The sum is 0.1.0's."""
    stops = np.arange(4000, dtype=np.int32)
    drawn = gpu_atsp.sample(np.outer(stops, stops + 7) % 997, 4000, sampler="arc-first", seed=3)
    assert drawn.costs.sum() == 7_959_032_296


@pytest.mark.parametrize(
    ("release", "options"),
    [
        *((FIRST, each) for each in BATCHES),
        *((SECOND, each) for each in RULED_BATCHES),
        *((THIRD, each) for each in DAY_BATCHES),
    ],
)
def test_a_results_file_resumes_with_no_job_done_twice(tmp_path, release, options):
    results = shutil.copy(release / "results.jsonl", tmp_path)
    command = ["batch", str(V1 / "matrix.csv"), "--seeds", "3", "--output", results, *options]
    with at_a_fixed_place(), pytest.raises(SystemExit, match="0"):
        app(command)
    before, after = ((folder / "results.jsonl").read_text() for folder in (release, tmp_path))
    assert after.startswith(before)
    assert [json.loads(line)["seed"] for line in after[len(before) :].splitlines()] == [2]


def test_pickles_load_and_new_fields_read_as_their_defaults():
    stored = pickle.loads((FIRST / "objects.pickle").read_bytes())
    result = stored["result"]
    assert (result.cost, result.version, result.to_dict()["version"]) == (47, "0.1.0", "0.1.0")
    assert gpu_atsp.solve(stored["instance"]).route[0] == "Depot"
    drawn = gpu_atsp.sample(stored["instance"], 3, seed=0)
    assert stored["samples"].tours.tolist() == drawn.tours.tolist()
    assert all(repr(each).startswith(type(each).__name__) for each in stored.values())


def test_pickles_with_rules_jobs_strokes_and_networks_load():
    stored = pickle.loads((SECOND / "objects.pickle").read_bytes())
    for name, instance in stored["instances"].items():
        before = stored["results"][name]
        now = gpu_atsp.solve(instance, seed=0, revisit=name == "picks")
        assert now.cost == before.cost
        assert before.to_dict().keys() == now.to_dict().keys()
    assert not gpu_atsp.solve(stored["rounded"]).exact
    assert stored["batch"].costs.tolist() == gpu_atsp.solve_batch(stored["stack"]).costs.tolist()


def test_pickles_with_a_day_s_limits_and_points_load():
    stored = pickle.loads((THIRD / "objects.pickle").read_bytes())
    assert "costs" not in vars(stored["instances"]["points"])
    for name, instance in stored["instances"].items():
        before = stored["results"][name]
        now = gpu_atsp.solve(instance, seed=0, **stored["options"][name])
        assert (now.cost, now.prize, now.schedule) == (before.cost, before.prize, before.schedule)
        assert before.to_dict().keys() == now.to_dict().keys()
    contradiction, no_tour = stored["errors"]
    assert isinstance(contradiction, gpu_atsp.InputError)
    assert (contradiction.proved, no_tour.proved) == (True, True)
    assert stored["progress"].cost == stored["results"]["strokes"].cost
    assert stored["batch"].costs.tolist() == [47]


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        is_ours = module.partition(".")[0] == "gpu_atsp"
        assert not is_ours or (module == "gpu_atsp" and name in gpu_atsp.__all__), (module, name)
        return super().find_class(module, name)


@pytest.mark.parametrize("release", [FIRST, SECOND, THIRD], ids=lambda folder: folder.name)
def test_new_pickles_name_only_public_paths(release):
    stored = pickle.loads((release / "objects.pickle").read_bytes())
    stored["timed"] = gpu_atsp.read(ROOT / "examples" / "places.csv", speed="30km/h")
    again = PublicOnly(io.BytesIO(pickle.dumps(stored))).load()
    assert repr(again) == repr(stored)
    assert gpu_atsp.solve(again["timed"]).finish == gpu_atsp.solve(stored["timed"]).finish
