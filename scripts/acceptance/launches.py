"""Records every launch on a GPU, and times it there without a wait."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest.mock import patch


class Launch(NamedTuple):
    kernel: str
    blocks: int
    wave: int
    """So many blocks fill the GPU."""
    began: Any
    ended: Any

    @property
    def milliseconds(self) -> float:
        import cupy

        return float(cupy.cuda.get_elapsed_time(self.began, self.ended))


@contextmanager
def recorded_launches() -> Iterator[list[Launch]]:
    """Yields a list that grows with each launch. Their times can be read after the block."""
    import cupy

    from gpu_atsp._devices.gpu.cuda import CudaKernel

    launches: list[Launch] = []
    launch = CudaKernel._launch

    def record(kernel: CudaKernel, blocks: int, *arguments: int) -> None:
        began = cupy.cuda.Event()
        ended = cupy.cuda.Event()
        began.record()
        launch(kernel, blocks, *arguments)
        ended.record()
        launches.append(Launch(kernel.name, blocks, kernel.geometry.wave, began, ended))

    with patch.object(CudaKernel, "_launch", record):
        yield launches
    cupy.cuda.runtime.deviceSynchronize()
