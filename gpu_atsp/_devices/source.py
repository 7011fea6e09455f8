"""The kernel source as NVRTC gets it, and the signatures read from it."""

import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import _gpu_atsp_kernels
import numpy as np

KERNEL_FOLDER = Path(_gpu_atsp_kernels.__file__).parent
NVRTC_OPTIONS = ("--std=c++17",)

_C_TYPES = {"u8": "u1", "Vertex": "u2", "int": "i4", "u32": "u4", "i64": "i8", "u64": "u8"}


class Parameter(NamedTuple):
    position: int
    dtype: np.dtype[Any]
    values: range | None
    """What a scalar can hold; None for a pointer."""


@cache
def kernel_source() -> str:
    """All kernels with our headers inlined, since CuPy's cache ignores what headers contain."""
    seen: set[str] = set()

    def inline(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = (KERNEL_FOLDER / name).read_text(encoding="utf-8").replace("#pragma once\n", "")
        return re.sub(r'#include "(.+)"', lambda include: inline(include[1]), text)

    kernels = sorted(path.relative_to(KERNEL_FOLDER) for path in KERNEL_FOLDER.glob("*/*.cu"))
    source = "".join(inline(path.as_posix()) for path in kernels)
    # CuPy writes the source to a file in the locale's encoding. Only comments go beyond ASCII.
    return source.encode("ascii", "replace").decode()


@cache
def signatures() -> dict[str, dict[str, Parameter]]:
    """Each kernel's parameters after the leading `Launch`."""
    return {
        name: {
            parameter: _parameter(position, np.dtype(_C_TYPES[c_type]), bool(star))
            for position, (c_type, star, parameter) in enumerate(
                re.findall(r"(\w+)(\*?) (\w+)(?:,|$)", declared)
            )
        }
        for name, declared in re.findall(
            r"\n\w*KERNEL (\w+)\(Launch launch,([^)]*)\)", kernel_source()
        )
    }


@cache
def is_warp_kernel(name: str) -> bool:
    return f"\nWARP_KERNEL {name}(" in kernel_source()


def _parameter(position: int, dtype: np.dtype[Any], pointer: bool) -> Parameter:
    limits = np.iinfo(dtype)
    return Parameter(position, dtype, None if pointer else range(limits.min, limits.max + 1))
