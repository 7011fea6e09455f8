"""Prints each file's time to compile, and each kernel's registers, memory and occupancy."""

import re
from time import process_time
from typing import NamedTuple

import typer

from gpu_atsp._common.text import aligned
from gpu_atsp._devices.gpu.geometry import Attributes, plan
from gpu_atsp._devices.source import kernel_files

from .compiler import compile_log

# From the CUDA programming guide's table of compute capabilities.
GPUS = {
    75: Attributes(40, 1024, 1024, 16, 65536, 64 << 10, 64 << 10, 0),
    80: Attributes(108, 1024, 2048, 32, 65536, 163 << 10, 164 << 10, 1024),
    86: Attributes(84, 1024, 1536, 16, 65536, 99 << 10, 100 << 10, 1024),
    89: Attributes(128, 1024, 1536, 24, 65536, 99 << 10, 100 << 10, 1024),
    90: Attributes(132, 1024, 2048, 32, 65536, 227 << 10, 228 << 10, 1024),
}


class Resources(NamedTuple):
    registers: int
    static_shared: int
    spilled: int


def resources(log: str) -> dict[str, Resources]:
    def total(pattern: str, text: str) -> int:
        return sum(map(int, re.findall(pattern, text)))

    reports = re.split(r"Compiling entry function '(\w+)'", log)[1:]
    return {
        name: Resources(
            total(r"Used (\d+) registers", report),
            total(r"(\d+) bytes smem", report),
            total(r"(\d+) bytes spill", report),
        )
        for name, report in zip(reports[::2], reports[1::2], strict=True)
    }


def occupancy(kernel: str, n: int, architecture: int, registers: int) -> float:
    gpu = GPUS[architecture]
    geometry = plan(kernel, n, gpu, registers)
    return geometry.resident * geometry.threads / gpu.threads_per_multiprocessor


def main(architecture: int = 80) -> None:
    if architecture not in GPUS:
        raise typer.BadParameter(f"choose one of {list(GPUS)}")
    rows = [["kernel", "n", "threads", "registers", "spilled", "shared", "global", "occupancy"]]
    for kernel, used in sorted(resources(compile_log(architecture)).items()):
        for n in (100, 1000, 10_000):
            geometry = plan(kernel, n, GPUS[architecture], used.registers)
            shared = used.static_shared + geometry.shared_bytes
            figures = (n, geometry.threads, used.registers, used.spilled, shared)
            share = occupancy(kernel, n, architecture, used.registers)
            in_global = geometry.workspace - geometry.shared_bytes
            rows.append([kernel, *map(str, figures), str(in_global), f"{share:.0%}"])
    seconds = []
    for file in kernel_files():
        began = process_time()
        compile_log(architecture, file)
        seconds.append([file, f"{process_time() - began:.1f}"])
    print(aligned([["file", "seconds to compile"], *seconds]), end="\n\n")
    print(f"sm_{architecture}; memory in bytes a block\n{aligned(rows)}")
