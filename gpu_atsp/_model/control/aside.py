"""This module holds a bound's own thread, which works beside the search."""

from collections.abc import Callable
from threading import Thread

from ..._common.types import Tick
from ..._devices.base import Device
from .clock import Halt

_POLL_SECONDS = 0.02


class Aside:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._thread: Thread | None = None
        self._failure: BaseException | None = None
        self._cancelled = False

    @property
    def has_started(self) -> bool:
        return self._thread is not None

    def start(self, work: Callable[[], None]) -> None:
        """Starts the work. The device lends it a thread until it ends, if it has two."""

        def guarded() -> None:
            try:
                work()
            except Halt:
                pass
            except BaseException as error:
                self._failure = error
            finally:
                self._device.lent_threads = 0

        self._thread = Thread(target=guarded, name="gpu-atsp-bound")
        self._device.lent_threads = min(1, self._device.threads - 1)
        self._thread.start()

    def wait(self, tick: Tick) -> None:
        while self._thread is not None and self._thread.is_alive():
            self._thread.join(_POLL_SECONDS)
            tick()

    def raise_failure(self) -> None:
        """Raises the work's failure, if any, in the caller's thread, and only once."""
        if self._failure is not None:
            failure = self._failure
            self._failure = None
            raise failure

    def cancel(self) -> None:
        """Cancels the work. The work ends by itself, at its next tick."""
        self._cancelled = True

    def tick(self) -> None:
        """Halts the work if it was cancelled. The work calls this between its steps."""
        if self._cancelled:
            raise Halt("cancelled")
