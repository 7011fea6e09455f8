"""A compile, once begun, is kept, and no job waits for one past its time. NVRTC is the real one."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
import time
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pytest
from benchmarks.instances.families import generate
from emulation.mock_gpu import is_whole
from emulation.process import EMULATED, on_mock_gpu

import gpu_atsp
from gpu_atsp._devices import open_cuda
from gpu_atsp._devices.declarations import kernels
from gpu_atsp._devices.gpu import compiling
from gpu_atsp._devices.source import kernel_files

pytestmark = EMULATED
FILE = "search/local_search.cu"


@contextlib.contextmanager
def cold_cache(compiler=None):
    import cupy

    from gpu_atsp._devices.gpu import loading

    cupy.clear_memo()
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("CUPY_CACHE_DIR", folder)
        if compiler is not None:
            patch.setattr(compiling, "_COMPILER", script := Path(folder, "compiler.py"))
            script.write_text(compiler)
        loading.kernel_file.cache_clear()
        try:
            yield Path(folder)
        finally:
            loading.kernel_file.cache_clear()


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
print(Compilation({FILE!r}, "sm_80", "12.9").image(), flush=True)
{ending}"""
    assert subprocess.check_output([sys.executable, "-c", job], text=True) == "None\n"
    monkeypatch.setattr(subprocess, "Popen", None)  # the next job must not begin it again
    again = compiling.Compilation(FILE, "sm_80", "12.9")
    assert eventually(again.image)
    assert is_whole(again.image())
    assert eventually(lambda: list(tmp_path.iterdir()) == [again.result])


def test_a_compile_that_was_killed_is_begun_again(tmp_path, monkeypatch):
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
    compilation = compiling.Compilation("sampling/cheapest.cu", "compute_80", "12.9")
    (claim := compilation.result.with_suffix(".cu")).touch()
    os.utime(claim, (0, 0))
    assert eventually(compilation.image)
    assert b".entry cheapest" in compilation.image()
    assert compilation.image().endswith(b"\0")


@on_mock_gpu
def test_cuda_keeps_a_time_limit_while_it_waits_for_the_compiler(hardware):
    costs = generate("crane", 300, 0)
    never_done = "import os, sys, time\nwhile os.path.exists(sys.argv[1]): time.sleep(0.1)"
    with cold_cache(never_done), pytest.warns(RuntimeWarning, match="still being compiled"):
        result = gpu_atsp.solve(costs, device="cuda", time_limit=0.5)
    assert (result.device, hardware.launches) == ("cpu", [])
    assert result.generations > 3


def loaded_afresh():
    """Loads the smallest file as a new process would. Returns it, once a launch has worked."""
    from gpu_atsp._devices.gpu import loading

    loading.kernel_file.cache_clear()
    device = open_cuda(0)
    costs, winner = device.upload(np.array([7, 3, 9])), device.zeros(2, np.int64)
    device.kernel("cheapest", 3, tour_costs=costs, winner=winner).launch(1)
    assert device.download(winner).tolist() == [3, 1]
    return device.file_of("cheapest")


@on_mock_gpu
def test_the_mock_refuses_an_image_that_is_short(hardware):
    import cupy

    with cold_cache() as folder:
        loaded_afresh()
        (image,) = hardware.images
        (short := folder / "short.cubin").write_bytes(image[:-1])
        with pytest.raises(cupy.cuda.driver.CUDADriverError):
            cupy.RawModule(path=str(short)).get_function("cheapest")
    with pytest.raises(cupy.cuda.driver.CUDADriverError):
        cupy.cuda.Module().load(image[:-2])


@pytest.mark.parametrize("kept", [0, 100, -1, -33])
@on_mock_gpu
def test_a_cache_entry_that_is_cut_short_is_rebuilt(hardware, kept):
    with cold_cache() as folder:
        loaded_afresh()
        (entry,) = folder.glob("*.cubin")
        whole = entry.read_bytes()
        entry.write_bytes(whole[:kept])
        assert loaded_afresh().fallback_cause is None
        assert entry.read_bytes() == whole
    assert len(hardware.images) == 2


@on_mock_gpu
def test_a_cache_entry_that_the_driver_refuses_is_rebuilt(hardware):
    with cold_cache() as folder:
        loaded_afresh()
        (entry,) = folder.glob("*.cubin")
        os.utime(entry, (0, 0))
        hardware.refuses = lambda _: len(hardware.images) == 2
        assert loaded_afresh().fallback_cause is None
        assert entry.stat().st_mtime > 0


@pytest.mark.parametrize("compiler", [None, "raise SystemExit('no NVRTC here')", "pass"])
@on_mock_gpu
def test_cupy_compiles_what_we_cannot_load(hardware, compiler):
    if compiler is None:
        hardware.refuses = lambda _: len(hardware.images) <= 2
    with cold_cache(compiler):
        assert loaded_afresh().fallback_cause


@on_mock_gpu
def test_an_image_that_nothing_can_load_is_an_error_that_names_the_file(hardware):
    hardware.refuses = lambda _: True
    with cold_cache(), pytest.raises(gpu_atsp.DeviceError, match=r"cheapest\.cu does not load"):
        loaded_afresh()


@on_mock_gpu
def test_a_cache_may_have_any_name(hardware):
    with cold_cache() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("CUPY_CACHE_DIR", str(folder / "Zoë 张"))
        assert loaded_afresh().fallback_cause is None


def assert_nvdisasm_reads(images, capability, folder):
    tool = next(
        file for file in distribution("nvidia-cuda-nvdisasm").files if file.stem == "nvdisasm"
    )
    found = set()
    for image in images:
        (path := folder / "image.cubin").write_bytes(image)
        listing = subprocess.check_output([tool.locate(), "--no-dataflow", path], text=True)
        assert re.search(rf"sm_?{capability}", listing, re.I)
        found.update(re.findall(r"^\.text\.(\w+):", listing, re.M))
    assert found == set(kernels())
    path.write_bytes(image[:-1])
    assert subprocess.run([tool.locate(), path], capture_output=True).returncode


@on_mock_gpu
def test_nvidia_s_disassembler_reads_what_the_driver_gets(hardware):
    with cold_cache() as folder:
        assert not open_cuda(0).is_compiled
        assert open_cuda(0).load_all() == {}
        assert len(hardware.images) == len(kernel_files())
        assert_nvdisasm_reads(hardware.images, 80, folder)
        assert open_cuda(0).is_compiled


@pytest.mark.skipif("NVRTC_13" not in os.environ, reason=".ci/run shows how to set NVRTC_13")
def test_nvidia_s_disassembler_reads_what_cupy_for_cuda_13_would_load(tmp_path, monkeypatch):
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
    folder = Path(os.environ["NVRTC_13"])
    monkeypatch.setenv("PYTHONPATH", str(folder))
    # CuPy would otherwise find this environment's NVRTC 12 first.
    libraries = [*folder.rglob("libnvrtc-builtins.so.13*"), *folder.rglob("libnvrtc.so.13")]
    monkeypatch.setenv("LD_PRELOAD", " ".join(map(str, libraries)))
    images = []
    for file in kernel_files():
        compilation = compiling.Compilation(file, "sm_90", "13")
        assert eventually(compilation.image)
        images.append(compilation.image())
    monkeypatch.delenv("LD_PRELOAD")
    assert all(b"release 13." in image for image in images)
    assert_nvdisasm_reads(images, 90, tmp_path)
