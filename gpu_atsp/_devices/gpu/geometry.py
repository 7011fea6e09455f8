"""Chooses a kernel's block size and the home of its arrays from a GPU's attributes."""

from dataclasses import dataclass

from ..declarations import kernels, resumable_from
from ..native import workspace_bytes

WARP = 32
BLOCK_SIZES = (32, 64, 128, 256, 512)
STATIC_SHARED = 1024
"""So many bytes cover the collectives' own scratch in block.cuh."""

# Fewer threads than this on a multiprocessor hide less latency than shared memory saves.
_FEWEST_RESIDENT_THREADS = 128


@dataclass(frozen=True)
class Attributes:
    multiprocessors: int
    threads_per_block: int
    threads_per_multiprocessor: int
    blocks_per_multiprocessor: int
    registers_per_multiprocessor: int
    shared_per_block: int
    """A block can have so many bytes if it opts in."""
    shared_per_multiprocessor: int
    shared_reserved_per_block: int


@dataclass(frozen=True)
class Geometry:
    threads: int
    workspace: int
    """One block's arrays take so many bytes."""
    in_shared: bool
    resident: int
    """One multiprocessor holds so many blocks at once."""
    wave: int
    pauses: bool
    """This says whether a job may take several launches. Its arrays are then in global memory."""

    @property
    def shared_bytes(self) -> int:
        return self.workspace if self.in_shared else 0


def plan(kernel: str, n: int, device: Attributes, registers: int) -> Geometry:
    """Returns the smallest block that keeps the most threads busy, with up to eight vertices for
    each.
    """
    fixed = {"WARP": [WARP], "TEAM": [4 * WARP], "WIDE": BLOCK_SIZES[-1:]}
    by_size = [size for size in BLOCK_SIZES if 8 * size >= n] or BLOCK_SIZES[-1:]
    largest = max(size for size in BLOCK_SIZES if size <= device.threads_per_block)
    plans = (
        _plan_for(min(size, largest), kernel, n, device, -(-max(registers, 1) // 8) * 8)
        for size in fixed.get(kernels()[kernel].shape, by_size)
    )
    return max(plans, key=lambda each: each.resident * each.threads)


def _plan_for(threads: int, kernel: str, n: int, device: Attributes, registers: int) -> Geometry:
    workspace = workspace_bytes(kernel, n, threads // WARP)
    resident = min(
        device.blocks_per_multiprocessor,
        device.threads_per_multiprocessor // threads,
        device.registers_per_multiprocessor // (threads * registers),
    )
    shared = workspace + STATIC_SHARED
    by_shared = device.shared_per_multiprocessor // (shared + device.shared_reserved_per_block)
    pauses = n >= resumable_from(kernel)
    in_shared = not pauses and (
        shared <= device.shared_per_block and by_shared * threads >= _FEWEST_RESIDENT_THREADS
    )
    if in_shared:
        resident = min(resident, by_shared)
    wave = device.multiprocessors * max(1, resident)
    return Geometry(threads, workspace, in_shared, resident, wave, pauses)
