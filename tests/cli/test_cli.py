import csv
import gzip
import json
import os
import pty
import re
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from benchmarks.instances.families import generate
from helpers import COMMAND, EXAMPLE, by_dynamic_programming, exact_rows, run, run_json

import gpu_atsp
from gpu_atsp import InputError
from gpu_atsp._cli.checkup import timing
from gpu_atsp._common.system import usable_cores
from gpu_atsp._common.text import percent_at_most
from gpu_atsp._devices.declarations import kernels
from gpu_atsp._devices.gpu import driver
from gpu_atsp._files.write import writers

ROWS = exact_rows(gpu_atsp.read(EXAMPLE).costs)
OPTIMUM = by_dynamic_programming(ROWS)


@pytest.fixture
def hard(tmp_path):
    np.save(tmp_path / "hard.npy", generate("tilted-max", 400, 0))
    return tmp_path / "hard.npy"


def test_the_summary_is_for_a_person():
    done = run("solve", EXAMPLE, "--start", "Clinic", "--device", "cpu")
    assert (done.returncode, done.stderr) == (0, "")
    read, route, time, cost, quality = done.stdout.splitlines()
    assert read.startswith("Read:    8 stops, names from column 1")
    assert route.startswith("Route:   Clinic > ")
    assert route.endswith(" > Clinic")
    assert " s on cpu" in time
    assert (cost, quality) == (f"Cost:    {OPTIMUM} min for 8 stops", "Quality: optimal")


def test_json_has_the_library_s_fields_and_repeats():
    options = ("--method", "sample", "--sampler", "arc-first", "-r", "0.5", "--eta", "0.2")
    printed = run_json("solve", EXAMPLE, *options)
    again = gpu_atsp.solve(gpu_atsp.read(EXAMPLE), **printed["settings"]).to_dict()
    assert set(printed) == set(again)
    for field in ("tour", "cost", "n", "runs", "seed", "device", "stopped_by", "guarantee"):
        assert printed[field] == again[field]
    assert (printed["runs"], printed["r"], printed["eta"]) == (23, 0.5, 0.2)


def test_standard_input_and_gzip():
    packed = gzip.compress(EXAMPLE.read_bytes())
    assert run_json("solve", "-", input=packed, text=False)["cost"] == OPTIMUM


def test_an_open_path_with_a_missing_marker():
    printed = run_json(
        "solve", EXAMPLE, "--open", "--start", "Depot", "--end", "3", "--missing", "5"
    )
    rows = [[float("inf") if cost == 5 else cost for cost in row] for row in ROWS]
    assert printed["cost"] == by_dynamic_programming(rows, False, 0, 3)
    assert (printed["route"][0], printed["route"][-1]) == ("Depot", "Library")


@pytest.mark.parametrize("suffix", ["tour", "json", "csv"])
@pytest.mark.parametrize("path", [(), ("--open",)])
def test_what_is_written_can_be_checked_and_started_from(tmp_path, suffix, path):
    output = tmp_path / f"best.{suffix}"
    solved = run_json("solve", EXAMPLE, "--output", output, *path)
    checked = run_json("check", EXAMPLE, output)
    assert checked == {"valid": True, "cost": solved["cost"], "n": 8, "closed": not path}
    again = run_json("solve", EXAMPLE, "--initial-tour", output, "--generations", 0, *path)
    assert again["cost"] == solved["cost"]
    assert list(tmp_path.iterdir()) == [output]
    if suffix == "tour":
        listed = output.read_text().partition("TOUR_SECTION")[2].split()
        assert listed == [*(str(stop + 1) for stop in solved["tour"]), "-1", "EOF"]


def test_labels_stay_text(tmp_path):
    labels = ["=1+1", "\x1b[31m[bold]", "twin", "twin", "$x^$"]
    matrix, output = tmp_path / "matrix.json", tmp_path / "route.csv"
    costs = [[0.1 if j == (i + 1) % 5 else 9 for j in range(5)] for i in range(5)]
    places = [{"name": label, "location": [i, i % 2]} for i, label in enumerate(labels)]
    matrix.write_text(json.dumps({"durations": costs, "sources": places}))
    done = run("solve", matrix, "--output", output, "--plot", tmp_path / "route.svg")
    assert "=1+1 > \\x1b[31m[bold] > twin > twin" in done.stdout
    rows = list(csv.DictReader(output.read_text().splitlines()))
    assert [row["stop"] for row in rows][:3] == ["'=1+1", "\\x1b[31m[bold]", "twin"]
    assert [row["running_total"] for row in rows] == ["0.0", "0.1", "0.2", "0.3", "0.4", "0.5"]
    assert run_json("check", matrix, output)["cost"] == 0.5
    assert "$x^$" in (tmp_path / "route.svg").read_text()


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "best.tour").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        writers.write_atomically(path, b"new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["nowhere.csv"], 2, "nowhere.csv: No such file"),
        ([EXAMPLE, "--eta", "2"], 2, "eta must be"),
        ([EXAMPLE, "--target", "low"], 2, "target must be a number"),
        ([EXAMPLE, "--start", "Moon"], 2, "no stop is called 'Moon'"),
        ([EXAMPLE, "--output", EXAMPLE], 2, "would be overwritten"),
        (["nowhere.csv", "--output", "no/folder/x.tour"], 2, "x.tour: cannot be written"),
        (["nowhere.csv", "--output", "x.txt"], 2, "must end in .tour or .json or .csv"),
        (["nowhere.csv", "--plot", "x.gif"], 2, "must end in .png or .svg"),
        (
            ["-", "--missing", "1"],
            1,
            "standard input: no tour exists: there is no way out of stop 0",
        ),
        ([EXAMPLE, "--device", "cuda:99"], 3, "CUDA"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, arguments, status, message):
    done = run("solve", *arguments, input="0 1\n2 0\n", cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (status, "", 1)
    assert message in done.stderr


@pytest.mark.parametrize(
    ("tour", "message"),
    [
        ("1 2 3 4 5 6 7 7", "visits stop 7 more than once"),
        ("1 2 3 4 5 6 7", "misses stop 8"),
        ("1 2 3 4 5 6 7 9", "has stop 9, outside 1 to 8"),
        ("1 2 3 4 5 6 7 8", "forbidden arc from 'Depot' (stop 0) to 'Bakery' (stop 1)"),
    ],
)
def test_check_says_what_is_wrong(tour, message):
    done = run("check", EXAMPLE, "-", "--missing", "7.5", input=tour)
    assert done.returncode != 0
    assert message in done.stderr


@pytest.mark.parametrize(
    "options", [("--method", "sample", "-r", "2"), ("--prove", "--generations", "5")]
)
def test_a_terminal_gets_a_bar_and_ctrl_c_the_best_tour(hard, options):
    screen, terminal = pty.openpty()
    command = [*COMMAND, "solve", hard, "--json", "--time-limit", "100", *options]
    environment = os.environ | {"TERM": "xterm"}
    # Under a shell's `&` the signal is ignored, and the child would inherit that.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    streams = {"stdout": subprocess.PIPE, "stderr": terminal}
    with subprocess.Popen(command, **streams, env=environment, preexec_fn=heed) as process:
        os.close(terminal)
        shown = b""
        while b"left  best" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        try:
            printed = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    os.close(screen)
    assert (process.returncode, printed["stopped_by"]) == (130, "interrupt")
    assert sorted(printed["tour"]) == list(range(400))


def test_a_pipe_gets_no_bar(hard):
    done = run("solve", hard, "--time-limit", "1")
    assert done.stderr == ""
    assert "time was up" in done.stdout
    assert "above the optimum" in done.stdout


@pytest.mark.parametrize(
    ("gap", "shown"), [(0.401, "0.41%"), (12.01, "13%"), (1e-20, "0.0000000010%")]
)
def test_a_gap_is_rounded_up(gap, shown):
    assert percent_at_most(gap) == shown


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import gpu_atsp._cli", "numpy"),
        ("import gpu_atsp; gpu_atsp.solve([[0]], device='cpu')", "cupy"),
    ],
)
def test_heavy_imports_are_lazy(code, unwanted):
    modules = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True
    )
    assert not {unwanted, "highspy", "pandas", "matplotlib", "distributed"} & set(modules.split())


def test_a_plain_solve_skips_slow_imports(tmp_path):
    costs = np.random.default_rng(0).integers(0, 1000, (60, 2))
    np.savetxt(path := tmp_path / "costs.txt", abs(costs - costs[:, None]).sum(axis=2), "%d")
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "gpu_atsp", "solve", path, "--device", "cpu"],
        capture_output=True,
        text=True,
        check=True,
    )
    modules = set(done.stderr.split())
    assert "gpu_atsp._bounds.rounding" in modules
    assert not {"typer", "rich", "numpy.random", "zipfile", "tempfile"} & modules


@pytest.mark.skipif(driver.version() is not None, reason="this machine has a driver")
def test_doctor_without_a_gpu():
    done = run("doctor", "--size", "40")
    assert done.returncode == 0
    assert "no NVIDIA driver" in done.stdout
    assert done.stdout.endswith("No GPU was checked.\n")
    checked = re.findall(r"(\w+) +matches one CPU thread", done.stdout)
    assert sorted(checked) == sorted(kernels())


@pytest.mark.skipif(sys.platform != "linux", reason="fakes a Linux driver")
def test_a_driver_without_cupy_gets_the_reason_and_the_install_command(tmp_path):
    source = "int cuDriverGetVersion(int* version) { *version = 13000; return 0; }"
    build = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "libcuda.so.1"]
    subprocess.run(build, input=source, text=True, check=True)
    (tmp_path / "cupy.py").write_text("raise ImportError('no CuPy here')")
    environment = os.environ | {"LD_LIBRARY_PATH": str(tmp_path), "PYTHONPATH": str(tmp_path)}
    done = run("solve", EXAMPLE, env=environment)
    assert (" s on cpu" in done.stdout, done.stderr) == (True, "")  # too short to look
    done = run("solve", EXAMPLE, "--device", "cuda", env=environment)
    assert done.returncode == 3
    assert "no CuPy here" in done.stderr
    assert 'pip install ".[cuda13]"' in done.stderr
    assert run("doctor", "--size", "20", env=environment).returncode == 1


def test_doctor_s_benchmark_is_a_table(monkeypatch):
    for name, value in (("SECONDS", 0.1), ("STOPS", 60), ("STACKED_STOPS", 10)):
        monkeypatch.setattr(timing, name, value)
    header, _, *rows = (line.split(" | ") for line in timing.benchmark(["cpu"]))
    assert header[1:] == [f"cpu, {usable_cores()} threads", "cpu |"]
    assert [row[0].split()[1] for row in rows] == [
        "class-sums",
        "arc-first",
        *["generations"] * 2,
        "stacked",
    ]
    assert all(float(row[1].replace(",", "")) > 0 and "×" in row[2] for row in rows)


def test_the_quick_way_to_read_arguments_agrees_with_typer():
    from typer.main import get_command

    from gpu_atsp._cli.application import app
    from gpu_atsp._cli.options import FOR_SOLVE, plain_arguments

    command = get_command(app).commands["solve"]
    simple = [option for option in FOR_SOLVE if option.metavar and option.name != "where"]
    words = ["--open", "m.csv", *(word for option in simple for word in (option.flags[-1], "-7"))]
    quick, by_typer = (
        plain_arguments(words, FOR_SOLVE),
        command.make_context("solve", words[:]).params,
    )
    assert len(quick) == len(simple) + 2
    assert {name: str(by_typer[name]) for name in quick} == {
        name: str(x) for name, x in quick.items()
    }
    for unusual in (
        ["a", "b"],
        ["a", "--seed"],
        ["a", "--seed", "x"],
        ["a", "--seed=1"],
        ["-h"],
        [],
    ):
        assert plain_arguments(unusual, FOR_SOLVE) is None
