"""What differs between operating systems. `.ci/platforms` runs these under wine and qemu too."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time

import pytest
from helpers import COMMAND, EXAMPLE, random_costs, run
from numpy._core._multiarray_umath import __cpu_features__

import gpu_atsp
from gpu_atsp._api.batch.helpers import _Helper
from gpu_atsp._api.batch.ledger import Ledger
from gpu_atsp._common import system
from gpu_atsp._common.limits import machine_memory
from gpu_atsp._devices import native


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("it never happened")


@pytest.mark.skipif("GPU_ATSP_VECTORS" in os.environ, reason="a level is forced")
def test_the_best_vector_level_is_chosen_and_loaded():
    """NumPy asks the processor with code of its own."""
    has_avx512 = all(__cpu_features__.get(f"AVX512{part}") for part in ("F", "VL", "BW", "DQ"))
    best = (
        ("avx512", 64)
        if has_avx512
        else ("avx2", 32)
        if __cpu_features__.get("AVX2")
        else ("baseline", 8)
    )
    assert (native.vector_level(), native.host.vector_bytes()) == best


def test_the_memory_is_a_plausible_size():
    assert 2**28 < machine_memory() < 2**46


def test_a_batch_s_file_is_locked_against_writers_and_not_readers(tmp_path):
    results = tmp_path / "results.jsonl"
    ledger = Ledger(results)
    ledger.append({"job": "one", "seed": 0})
    assert "another batch is writing" in run("batch", EXAMPLE, "-o", results).stderr
    assert json.loads(results.read_bytes())["job"] == "one"
    ledger.close()
    assert run("batch", EXAMPLE, "-o", results).returncode == 0
    assert len(results.read_bytes().splitlines()) == 2


def test_a_batch_names_files_with_slashes(tmp_path):
    (folder := tmp_path / "my data" / "Köln").mkdir(parents=True)
    shutil.copy(EXAMPLE, folder / "a.csv")
    (tmp_path / "known.csv").write_text("file,value\nKöln/a.csv,47\nelse/a.csv,1\n", "utf-8")
    done = run("batch", "my data", "--reference", "known.csv", cwd=tmp_path, encoding="utf-8")
    assert "0.000%" in done.stdout
    assert json.loads((tmp_path / "results.jsonl").read_bytes())["file"] == "my data/Köln/a.csv"


def test_piped_output_is_utf_8(tmp_path):
    (file := tmp_path / "北京.csv").write_text("name,x,y\nŁódź,0,0\n北京,3,4\n", "utf-8")
    assert "Łódź > 北京 > Łódź" in run("solve", file, text=False).stdout.decode("utf-8")


def test_a_reader_that_has_left_is_no_fault():
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "solve", EXAMPLE], **streams) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 1


def test_a_helper_process_solves_and_ends_with_its_caller():
    helper, costs = _Helper(), random_costs(30, 0)
    try:
        wait_for(helper.is_ready)
        assert helper.solve(costs, {"seed": 1}).tour == gpu_atsp.solve(costs, seed=1).tour
        endless = costs, {"method": "sample", "runs": 10**15}
        helper.process.stdin.write(pickle.dumps(endless))
        helper.process.stdin.close()
        wait_for(lambda: helper.process.poll() is not None)
    finally:
        helper.close()


@pytest.mark.parametrize(
    ("ending", "status"), [(signal.SIGINT, 130), (system.TERMINATING_SIGNALS[-1], 143)]
)
def test_ctrl_c_keeps_the_best_tour(ending, status):
    """The command signals itself from another thread, as Windows' console does."""
    script = (
        "import signal, threading, gpu_atsp._cli as cli, gpu_atsp._model.control.best as best\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "offer = best.Best.offer\n"
        "def first(*given):\n"
        "    best.Best.offer = offer\n"
        f"    threading.Timer(0.5, signal.raise_signal, [{int(ending)}]).start()\n"
        "    return offer(*given)\n"
        "best.Best.offer = first\n"
        "cli.main()"
    )
    endless = ["solve", EXAMPLE, "--method", "sample", "--runs", str(10**15), "--json"]
    done = subprocess.run(
        [sys.executable, "-c", script, *endless], capture_output=True, timeout=120
    )
    assert done.returncode == status, done.stderr
    assert json.loads(done.stdout)["stopped_by"] == "interrupt"
