"""This module finds who solves the regions of a large tour: one device, all GPUs, or a cluster."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from ..._devices import may_have_gpu, open_device
from ..._devices.gpu import driver
from ..._engines.regions.crew import Crew, ManyDevices, OneDevice
from ..._model.control.context import Context
from ..._model.spaces.space import Space


@contextmanager
def open_crew(space: Space, context: Context) -> Iterator[Crew]:
    with ExitStack() as opened:
        if context.scheduler is not None:
            from .connection import connect

            cluster = opened.enter_context(connect(context.scheduler))
            from .sweeping import ClusterCrew  # it needs Dask, whose absence `connect` explains

            yield opened.enter_context(closing(ClusterCrew(space, cluster, context)))
        elif len(names := _gpus_for(context.settings.device)) > 1:
            threads = max(1, context.device.threads // len(names))
            devices = [
                opened.enter_context(closing(open_device(name, threads, context.clock.limit)))
                for name in names
            ]
            yield opened.enter_context(closing(ManyDevices(space, devices, context)))
        else:
            yield OneDevice(space, context)


def _gpus_for(device: str) -> list[str]:
    """Returns a name for each GPU of the machine, unless the user has chosen one or none."""
    if device == "cuda" or (device == "auto" and may_have_gpu()):
        return [f"{device}:{index}" for index in range(driver.gpu_count())]
    return []
