"""This module reads what the C++ declares for Python: kernels, host routines, shared structs and
constants.

All of it is read from the source that was compiled, so nothing is stated twice.
"""

import math
import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .source import kernel_files, source_files, text_of

_NUMBERS = {
    "u8": np.uint8,
    "u16": np.uint16,
    "Vertex": np.uint16,
    "int": np.int32,
    "u32": np.uint32,
    "i64": np.int64,
    "u64": np.uint64,
    "double": np.float64,
}


class Parameter(NamedTuple):
    position: int
    c_type: str
    dtype: np.dtype[Any] | None
    """This is None where any array will do, and for a class that Python holds only by a pointer."""
    is_pointer: bool
    written: bool
    values: range | None
    """A whole number of this type can hold these values."""

    def takes(self, value: Any, array_type: type) -> bool:
        if self.values is not None:
            return isinstance(value, int) and value in self.values
        if not self.is_pointer:
            return isinstance(value, float)
        return value is None or (
            isinstance(value, array_type)
            and (self.dtype is None or value.dtype == self.dtype)  # type: ignore[attr-defined]
            and value.flags.c_contiguous  # type: ignore[attr-defined]
        )

    def refusal(self, function: str, name: str) -> TypeError:
        wanted = f"a C-order array of {self.c_type}" if self.is_pointer else f"one {self.c_type}"
        return TypeError(f"{function}: {name} must be {wanted}")


class Declaration(NamedTuple):
    file: str
    shape: str
    """The shape is WARP, TEAM, WIDE or nothing, as in block.cuh."""
    parameters: str


@cache
def kernels() -> dict[str, Declaration]:
    return {
        name: Declaration(file, shape, parameters)
        for file in kernel_files()
        for shape, name, parameters in re.findall(
            r"\n(?:(\w+)_)?KERNEL (\w+)\(Launch launch,([^)]*)\)", text_of(file)
        )
    }


@cache
def resumable_from(kernel: str) -> float:
    """Returns the least n at which a kernel's jobs may pause on a GPU."""
    found = re.search(rf"\nRESUMABLE\({kernel}, (\d+)\)", text_of(kernels()[kernel].file))
    return int(found[1]) if found else math.inf


@cache
def signature(kernel: str) -> dict[str, Parameter]:
    """Returns the parameters after the leading `Launch`."""
    return parameters_of(kernels()[kernel].parameters)


def routine(name: str) -> tuple[Parameter | None, dict[str, Parameter]]:
    """Returns a host routine's result, unless it is void, and its parameters."""
    result, parameters = _routines()[name]
    returned = None if result == "void" else parameters_of(f"{result} result")["result"]
    return returned, parameters_of(parameters)


@cache
def _routines() -> dict[str, tuple[str, str]]:
    found = re.findall(r"\nEXPORT ([\w *]+) (\w+)\(([^)]*)\)", _code())
    return {name: (result, parameters) for result, name, parameters in found}


def parameters_of(declared: str) -> dict[str, Parameter]:
    parameters: dict[str, Parameter] = {}
    for text in filter(None, map(str.strip, declared.split(","))):
        if not (parts := re.fullmatch(r"(const )?(\w+)(\*?)\s+(\w+)", text)):
            raise TypeError(f"the parameter {text!r} cannot be passed from Python")
        const, c_type, star, name = parts.groups()
        dtype = None if star and (c_type == "void" or is_opaque(c_type)) else layout(c_type)
        values = None
        if dtype is not None and not star and dtype.kind in "iu":
            values = range(np.iinfo(dtype).min, np.iinfo(dtype).max + 1)
        written = bool(star) and not const
        parameters[name] = Parameter(len(parameters), c_type, dtype, bool(star), written, values)
    return parameters


@cache
def is_opaque(c_type: str) -> bool:
    return c_type not in _NUMBERS and f"\nOPAQUE({c_type});" in _code()


@cache
def layout(c_type: str) -> np.dtype[Any]:
    """Returns the NumPy type of a number, or of a struct that a SHARE line follows."""
    if c_type in _NUMBERS:
        return np.dtype(_NUMBERS[c_type])
    if f"\nSHARE({c_type});" not in _code():
        raise TypeError(f"Python does not know the type {c_type}; a struct needs a SHARE line")
    body = _code().partition(f"\nstruct {c_type} {{")[2]
    body = re.sub(r"//.*|static constexpr [^;]*;", "", body[: body.index("\n};")])
    fields: list[tuple[str, Any, tuple[int, ...]]] = []
    # The fields end where the first method begins.
    for statement in body.partition("(")[0].split(";")[:-1]:
        kind, names = statement.split(maxsplit=1)
        dtype = np.uint64 if kind.endswith("*") else layout(kind)
        for name, count in re.findall(r"(?:^|,)\s*(\w+)(?:\[(.+?)\])?", names):
            fields.append((name, dtype, (_value(count),) if count else ()))
    return np.dtype(fields, align=True)


@cache
def constant(name: str) -> int:
    (expression,) = re.findall(rf" {name} = ([^;,]+)[;,]", _code())
    return _value(expression)


def enumerators(name: str) -> list[str]:
    (listed,) = re.findall(rf"\nenum {name} \{{([^}}]*)\}}", _code())
    return [each.strip().lower() for each in listed.split(",")]


def _value(expression: str) -> int:
    """Sums and shifts of numbers and constants read the same in Python."""
    numbers = re.sub(r"\b[A-Z][A-Z_]+\b", lambda name: str(constant(name[0])), expression)
    return int(eval(numbers.replace("LL", ""), {"__builtins__": {}}))


@cache
def _code() -> str:
    return "".join(map(text_of, source_files()))
