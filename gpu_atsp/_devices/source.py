"""This module holds the kernels' source files, and their text as NVRTC gets it."""

import os
import re
from functools import cache
from pathlib import Path

import _gpu_atsp_kernels

KERNEL_FOLDER = Path(_gpu_atsp_kernels.__file__).parent
# A fused multiply-add would round otherwise than the CPU does.
NVRTC_OPTIONS = ("--std=c++17", "--fmad=false", "--device-as-default-execution-space")


@cache
def source_files() -> list[str]:
    folders = (entry for entry in os.scandir(KERNEL_FOLDER) if entry.is_dir())
    files = (f"{folder.name}/{name}" for folder in folders for name in os.listdir(folder))
    return sorted(file for file in files if file.endswith((".cu", ".cuh", ".cpp")))


def kernel_files() -> list[str]:
    return [file for file in source_files() if file.endswith(".cu")]


@cache
def text_of(file: str) -> str:
    with open(os.path.join(KERNEL_FOLDER, file), encoding="utf-8") as source:
        return source.read()


@cache
def kernel_source(*files: str) -> str:
    """Returns the files' source with our headers inlined, since CuPy's cache ignores what headers
    contain.
    """
    seen: set[str] = set()

    def inline(file: str) -> str:
        if file in seen:
            return ""
        seen.add(file)
        text = text_of(file).replace("#pragma once\n", "")
        return re.sub(r'#include "(.+)"', lambda include: inline(include[1]), text)

    # CuPy writes the source to a file in the locale's encoding. Only comments go beyond ASCII.
    return "".join(map(inline, files)).encode("ascii", "replace").decode()
