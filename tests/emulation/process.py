"""Runs tests in one separate process that has the mock GPU, so the others never see it."""

import functools
import gc
import importlib
import inspect
import multiprocessing
import os
import platform
import sys
import tempfile
import traceback
from concurrent.futures import ProcessPoolExecutor

import pytest

from . import mock_gpu

EMULATED = [
    pytest.mark.emulated,
    pytest.mark.skipif(
        (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="needs Linux on x86-64"
    ),
]


def on_mock_gpu(test):
    """The test's first parameter gets a fresh Hardware."""

    @functools.wraps(test)
    def run_there(**arguments):
        _worker().submit(_run, test.__module__, test.__name__, arguments).result()

    signature = inspect.signature(test)
    run_there.__signature__ = signature.replace(parameters=[*signature.parameters.values()][1:])
    return pytest.mark.xdist_group("mock")(run_there)


@functools.cache
def _worker():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@functools.cache
def _installed():
    cache = tempfile.TemporaryDirectory()
    os.environ["CUPY_CACHE_DIR"] = cache.name
    return mock_gpu.install(), cache


def _run(module, name, arguments):
    gpu, _ = _installed()
    import cupy

    from gpu_atsp import _devices

    _devices.may_have_gpu.cache_clear()
    pool = cupy.get_default_memory_pool()
    cupy.cuda.set_allocator(pool.malloc)
    gc.collect()  # what an earlier test left in cycles would count as used
    pool.free_all_blocks()
    gpu.hardware = hardware = mock_gpu.Hardware()
    try:
        getattr(importlib.import_module(module), name).__wrapped__(hardware, **arguments)
    except BaseException as error:  # pytest's own failures do not survive pickling
        line = traceback.extract_tb(error.__traceback__)[-1].line
        raise AssertionError(f"{error!r} at {line}; the mock saw {hardware.fault!r}") from error
