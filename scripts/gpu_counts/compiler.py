"""Calls either release of NVRTC that we offer, with the product's options. It needs no GPU."""

import ctypes
import os
from functools import cache
from glob import glob
from importlib.metadata import distribution

from gpu_atsp._devices.source import NVRTC_OPTIONS, kernel_files, kernel_source


def folder_of(release: int) -> str | None:
    """Returns the folder of a release of NVRTC.

    CuPy would take 13 from its own environment, so that is in a folder that NVRTC_13 names.
    """
    if release == 13:
        return os.environ.get("NVRTC_13")
    return str(distribution("nvidia-cuda-nvrtc-cu12").locate_file("nvidia/cuda_nvrtc"))


@cache
def _library(release: int) -> ctypes.CDLL:
    paths = glob(f"{folder_of(release)}/**/libnvrtc*", recursive=True)
    builtins, nvrtc = (
        next(path for path in paths if f"/{name}.so." in path)
        for name in ("libnvrtc-builtins", "libnvrtc")
    )
    ctypes.CDLL(builtins)
    return ctypes.CDLL(nvrtc)


def _compile(source: str, release: int, wanted: str, *options: str) -> str:
    nvrtc = _library(release)
    program = ctypes.c_void_p()

    def text(kind: str) -> str:
        getattr(nvrtc, f"nvrtcGet{kind}Size")(program, ctypes.byref(size := ctypes.c_size_t()))
        getattr(nvrtc, f"nvrtcGet{kind}")(program, found := ctypes.create_string_buffer(size.value))
        return found.value.decode()

    words = [option.encode() for option in (*NVRTC_OPTIONS, *options)]
    nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), b"gpu_atsp.cu", 0, None, None)
    try:
        if nvrtc.nvrtcCompileProgram(program, len(words), (ctypes.c_char_p * len(words))(*words)):
            raise RuntimeError(text("ProgramLog"))
        return text(wanted)
    finally:
        nvrtc.nvrtcDestroyProgram(ctypes.byref(program))


def compile_log(architecture: int, *names: str, release: int = 12) -> str:
    """Returns NVRTC's report on each file, compiled alone as the product does; by
    default on all.
    """
    options = f"-arch=sm_{architecture}", "--ptxas-options=-v"
    sources = map(kernel_source, names or kernel_files())
    return "".join(_compile(source, release, "ProgramLog", *options) for source in sources)


@cache
def ptx_of(source: str) -> str:
    return _compile(source, 12, "PTX", "-arch=compute_80")
