"""This module writes all of a solve's files, whatever goes wrong with one of them."""

from collections.abc import Callable, Mapping
from pathlib import Path

from .._common.errors import InputError
from .._problem.instance import Instance, amended
from .process.signals import signals
from .process.terminal import warn

Save = Callable[[Path], object]


def save_all(files: Mapping[Path, Save]) -> None:
    """Raises the faults only once every file has been tried."""
    faults = []
    for path, save in files.items():
        try:
            save(path)
        except InputError as fault:
            faults.append(str(fault))
    if faults:
        raise InputError("; ".join(faults))


class Maps:
    """A map waits for its streets, unless a signal comes. It then gets straight lines."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    def saver(self, save: Callable[[Instance, Path], object]) -> Save:
        def save_map(path: Path) -> None:
            if self._instance.roads is not None:
                try:
                    with signals.allowed():
                        save(self._instance, path)
                    return
                except KeyboardInterrupt:
                    warn("the route is drawn in straight lines, since it was interrupted")
                    self._instance = amended(self._instance, roads=None)
            save(self._instance, path)

        return save_map
