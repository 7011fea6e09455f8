"""No fault of a stream, a path or a signal loses a route, and a refusal names its cause."""

import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse
from helpers import COMMAND, EXAMPLE, run

import gpu_atsp
from gpu_atsp import InputError, NoTourError, Rules
from gpu_atsp._common import system

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full and a shell")
PLACES = EXAMPLE.with_name("places.csv")


@pytest.mark.parametrize("spelling", ["-o", "--output="])
def test_every_output_is_written(tmp_path, spelling):
    paths = [tmp_path / f"a.{suffix}" for suffix in ("csv", "gpx", "json", "tour")]
    words = (
        x for path in paths for x in (["-o", path] if spelling == "-o" else [f"{spelling}{path}"])
    )
    assert run("solve", PLACES, *words).returncode == 0
    assert all(run("check", PLACES, path).returncode == 0 for path in paths)


@on_linux
@pytest.mark.parametrize(
    ("streams", "status"),
    [("2>/dev/full", 0), ("2>&-", 0), (">&-", 0), ("<&- >&- 2>&-", 0), (">/dev/full", 2)],
)
def test_a_full_or_closed_stream_loses_nothing(tmp_path, streams, status):
    words = [*COMMAND, "solve", PLACES, "--json", "-o", tmp_path / "a.tour"]
    done = subprocess.run(["sh", "-c", f'"$@" {streams}', "sh", *words], capture_output=True)
    assert (done.returncode, (tmp_path / "a.tour").exists()) == (status, True)
    assert b"warning:" not in done.stdout
    assert b"Traceback" not in done.stderr
    assert b"Exception" not in done.stderr


@on_linux
@pytest.mark.parametrize("command", ["solve", "batch"])
def test_a_loop_of_links_is_refused(tmp_path, command):
    (loop := tmp_path / "a.json").symlink_to(loop)
    done = run(command, PLACES, "-o", loop)
    assert (done.returncode, "symbolic links" in done.stderr) == (2, True)


@on_linux
def test_signals_during_the_write_wait_for_it(tmp_path):
    code = (
        "import os, signal; from gpu_atsp._cli import main; "
        "os.fsync = lambda _: [os.kill(os.getpid(), x) for x in (signal.SIGTERM, signal.SIGINT)]; "
        "main()"
    )
    paths = tmp_path / "a.csv", tmp_path / "a.gpx"
    words = [sys.executable, "-c", code, "solve", PLACES, "-o", paths[0], "-o", paths[1]]
    assert subprocess.run(words, capture_output=True).returncode == 143
    assert sorted(tmp_path.iterdir()) == list(paths)


def test_a_plot_says_when_no_font_has_a_name_s_letters(tmp_path):
    (file := tmp_path / "a.csv").write_text("name,x,y\n\U00016f00,0,0\nb,1,1\n", "utf-8")
    done = run("solve", file, "--plot", tmp_path / "a.png", encoding="utf-8")
    assert "no font on this machine" in done.stderr


@on_linux
@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "max 100000", "jobs/cpu.max": "300000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_the_threads_follow_a_container_s_quota(tmp_path, monkeypatch, files, quota):
    for name, text in (files | {"own": "0::/jobs/mine"}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(system, "CGROUPS", tmp_path)
    monkeypatch.setattr(system, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(system, "_core_quotas", system._core_quotas.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    assert system.usable_cores() == quota


def test_too_many_stops_under_rules_are_refused_before_a_model_is_made(read, monkeypatch):
    monkeypatch.delattr("gpu_atsp._api.pipeline.stages.choose")
    xy = np.random.default_rng(0).random((5001, 2))
    with pytest.raises(InputError, match="up to 5,000 stops, and there are 5,001"):
        gpu_atsp.solve(gpu_atsp.points(xy), rules=Rules(windows={1: (0, 9)}))
    rows = "".join(f"s{at},{at},0,{at},1,{'s5' * (at == 2)}\n" for at in range(2501))
    with pytest.raises(InputError, match="up to 2,500 reversible strokes, and there are 2,501"):
        gpu_atsp.solve(read("name,x1,y1,x2,y2,after\n" + rows, reversible=True), time_limit=2)


@pytest.mark.parametrize("dead_end", [0, 30_999])
@pytest.mark.parametrize(("closed", "error"), [(True, NoTourError), (False, InputError)])
def test_a_large_network_s_dead_end_is_named(dead_end, closed, error):
    ring = np.delete(np.arange(31_000), dead_end)
    tails, heads = np.append(ring, ring[5]), np.append(np.roll(ring, -1), dead_end)
    graph = scipy.sparse.coo_array((np.ones(31_000), (tails, heads)), shape=(31_000, 31_000))
    with pytest.raises(error, match=f"no way out of stop {dead_end}$"):
        gpu_atsp.solve(graph, revisit=True, closed=closed)


@pytest.mark.parametrize(
    "day",
    [
        {"max_duration": 480},
        {"windows": {0: (480, 960)}},
        {"windows": dict.fromkeys(range(1, 61), (480, 960))},
    ],
)
def test_more_service_than_the_day_holds_is_proved_impossible(day):
    places = gpu_atsp.points(np.random.default_rng(0).random((61, 2)))
    rules = Rules(service=dict.fromkeys(range(1, 61), 20), **day)
    with pytest.raises(NoTourError, match="service at 60 stops alone takes 1200") as refusal:
        gpu_atsp.solve(places, rules=rules)
    assert refusal.value.proved


@pytest.mark.parametrize(
    ("windows", "before", "names_the_order"),
    [
        ({1: (0, 10), 2: (50, 60)}, [(2, 1)], True),
        ({1: (0, 25), 2: (0, 100), 3: (0, 25)}, [(2, 1), (2, 3)], True),
        ({1: (0, 12), 2: (0, 12)}, [(3, 4)], False),
    ],
)
def test_a_clash_names_the_order_only_where_it_needs_it(windows, before, names_the_order):
    with pytest.raises(NoTourError, match="clash") as refusal:
        gpu_atsp.solve(np.full((5, 5), 10), rules=Rules(windows=windows, before=before))
    assert ("after" in str(refusal.value)) == names_the_order


def test_a_proof_past_its_limit_says_so_before_the_search(monkeypatch):
    monkeypatch.delattr("gpu_atsp._api.pipeline.stages.choose")
    places = gpu_atsp.points(np.random.default_rng(0).random((31_000, 2)))
    with pytest.warns(UserWarning, match="at most 30,000"), pytest.raises(NameError):
        gpu_atsp.solve(places, prove=True)
