"""This module decides when Ctrl-C and SIGTERM may stop the command, so that no route is lost."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from ..._common.system import TERMINATING_SIGNALS
from .terminal import INTERRUPTED, TERMINATED

# So many signals come from someone who would rather lose the route than wait.
_INSISTENT = 5


class _Signals:
    """A signal raises KeyboardInterrupt once. Later ones wait, since the route is being saved."""

    def __init__(self) -> None:
        self._received: list[int] = []
        self._is_held = False

    def listen(self) -> None:
        for number in TERMINATING_SIGNALS:
            signal.signal(number, self._receive)
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # or else it is ignored
            signal.signal(signal.SIGINT, self._receive)

    def _receive(self, number: int, _: object) -> None:
        self._received.append(number)
        if not self._is_held or len(self._received) >= _INSISTENT:
            self._is_held = True
            raise KeyboardInterrupt

    def hold(self) -> None:
        """From now on, a signal only changes the exit status."""
        self._is_held = True

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """Lets a signal stop some slow work that can be done without."""
        try:
            self._is_held = False
            yield
        finally:
            self._is_held = True

    def status(self, usual: int) -> int:
        if usual not in (0, INTERRUPTED) or not self._received:
            return usual
        return INTERRUPTED if set(self._received) == {signal.SIGINT} else TERMINATED


signals = _Signals()
