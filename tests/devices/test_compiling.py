"""A compile, once begun, is kept, and no job waits for one past its time. NVRTC is the real one."""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from benchmarks.instances.families import generate
from emulation.process import EMULATED, on_mock_gpu

import gpu_atsp
from gpu_atsp._cli.application import app
from gpu_atsp._devices import open_cuda
from gpu_atsp._devices.gpu import compiling
from gpu_atsp._devices.source import kernel_files

pytestmark = EMULATED
FILE = "search/local_search.cu"


@contextlib.contextmanager
def cold_cache(compiler=None):
    from gpu_atsp._devices.gpu import cuda

    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("CUPY_CACHE_DIR", folder)
        if compiler is not None:
            patch.setattr(compiling, "_COMPILER", script := Path(folder, "compiler.py"))
            script.write_text(compiler)
        cuda._compilation.cache_clear()
        try:
            yield Path(folder)
        finally:
            cuda._compilation.cache_clear()


def eventually(condition):
    for _ in range(3000):
        if condition():
            return True
        time.sleep(0.02)
    return False


@pytest.mark.parametrize("ending", ["os._exit(0)", "pass"])
def test_a_compile_outlives_the_job_that_began_it(tmp_path, monkeypatch, ending):
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
    job = f"""
import os
from gpu_atsp._devices.gpu.compiling import Compilation
print(Compilation({FILE!r}, "sm_80", "12.9").is_done(), flush=True)
{ending}"""
    assert subprocess.check_output([sys.executable, "-c", job], text=True) == "False\n"
    monkeypatch.setattr(subprocess, "Popen", None)  # the next job must not begin it again
    again = compiling.Compilation(FILE, "sm_80", "12.9")
    assert eventually(again.is_done)
    assert again.result.read_bytes().startswith(b"\x7fELF")
    assert eventually(lambda: list(tmp_path.iterdir()) == [again.result])


def test_a_compile_that_was_killed_is_begun_again(tmp_path, monkeypatch):
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
    compilation = compiling.Compilation("sampling/cheapest.cu", "compute_80", "12.9")
    (claim := compilation.result.with_suffix(".cu")).touch()
    os.utime(claim, (0, 0))
    assert eventually(compilation.is_done)
    assert b".entry cheapest" in compilation.result.read_bytes()


@on_mock_gpu
def test_cuda_keeps_a_time_limit_while_it_waits_for_the_compiler(hardware):
    costs = generate("crane", 300, 0)
    never_done = "import os, sys, time\nwhile os.path.exists(sys.argv[1]): time.sleep(0.1)"
    with cold_cache(never_done), pytest.warns(RuntimeWarning, match="still being compiled"):
        result = gpu_atsp.solve(costs, device="cuda", time_limit=0.5)
    assert (result.device, hardware.launches) == ("cpu", [])
    assert result.generations > 3


@on_mock_gpu
def test_doctor_fills_the_cache(hardware):
    hardware.devices = hardware.multiprocessors = 1
    with cold_cache() as folder:
        assert not open_cuda(0).is_compiled
        with contextlib.redirect_stdout(io.StringIO()), pytest.raises(SystemExit):
            app(["doctor", "--size", "8"])
        assert len(list(folder.glob("*.cubin"))) == len(kernel_files())
        assert open_cuda(0).is_compiled
