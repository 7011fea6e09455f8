"""The kernel source as NVRTC gets it, and the signatures read from it."""

import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import _gpu_atsp_kernels
import numpy as np

KERNEL_FOLDER = Path(_gpu_atsp_kernels.__file__).parent
# A fused multiply-add would round otherwise than the CPU does.
NVRTC_OPTIONS = ("--std=c++17", "--fmad=false", "--device-as-default-execution-space")

_C_TYPES = {
    "u8": np.uint8,
    "Vertex": np.uint16,
    "int": np.int32,
    "u32": np.uint32,
    "i64": np.int64,
    "u64": np.uint64,
    "void": None,
}


class Parameter(NamedTuple):
    position: int
    dtype: np.dtype[Any] | None
    """None where any array will do. An array of structs is one of 64-bit words."""
    values: range | None
    """What a scalar can hold; None for a pointer."""
    written: bool


class Declaration(NamedTuple):
    file: str
    shape: str
    """WARP, WIDE or nothing, as in block.cuh."""
    parameters: str


@cache
def _text(file: str) -> str:
    return (KERNEL_FOLDER / file).read_text(encoding="utf-8")


@cache
def declarations() -> dict[str, Declaration]:
    files = sorted(f"{path.parent.name}/{path.name}" for path in KERNEL_FOLDER.glob("*/*.cu"))
    return {
        name: Declaration(file, shape, parameters)
        for file in files
        for shape, name, parameters in re.findall(
            r"\n(?:(\w+)_)?KERNEL (\w+)\(Launch launch,([^)]*)\)", _text(file)
        )
    }


def kernel_files() -> list[str]:
    return list(dict.fromkeys(declaration.file for declaration in declarations().values()))


@cache
def kernel_source(*files: str) -> str:
    """With our headers inlined, since CuPy's cache ignores what headers contain."""
    seen: set[str] = set()

    def inline(file: str) -> str:
        if file in seen:
            return ""
        seen.add(file)
        text = _text(file).replace("#pragma once\n", "")
        return re.sub(r'#include "(.+)"', lambda include: inline(include[1]), text)

    # CuPy writes the source to a file in the locale's encoding. Only comments go beyond ASCII.
    return "".join(map(inline, files)).encode("ascii", "replace").decode()


@cache
def signature(kernel: str) -> dict[str, Parameter]:
    """The parameters after the leading `Launch`."""
    declared = re.findall(r"(const )?(\w+)(\*?) (\w+)(?:,|$)", declarations()[kernel].parameters)
    parameters = {}
    for position, (const, c_type, star, name) in enumerate(declared):
        kind = _C_TYPES.get(c_type, np.int64)
        values = None if star or not kind else range(np.iinfo(kind).min, np.iinfo(kind).max + 1)
        dtype = None if kind is None else np.dtype(kind)
        parameters[name] = Parameter(position, dtype, values, bool(star) and not const)
    return parameters


@cache
def constant(file: str, name: str) -> int:
    """A size that the host must know too."""
    (value,) = re.findall(rf"\b{name} = (\d+)[;,]", _text(file))
    return int(value)
