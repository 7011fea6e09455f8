"""Messages, exit statuses and the progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from .._common.text import printable

FAILED = 1
BAD_INPUT = 2
DEVICE_FAILED = 3
INTERRUPTED = 130
TERMINATED = 143
_QUIET_SECONDS = 0.5


def complain(message: str) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)


def warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[float | None, str], None]]:
    """Yields update(fraction done or None, text). It draws only on a terminal, for long work."""
    started = perf_counter()
    bar: Any = None

    def update(fraction: float | None, text: str) -> None:
        nonlocal bar
        seconds = perf_counter() - started
        if seconds < _QUIET_SECONDS or not sys.stderr.isatty():
            return
        if bar is None:
            bar = _start_bar()
        clock = (
            f"{_clock(seconds / fraction - seconds)} left"
            if fraction
            else f"{_clock(seconds)} so far"
        )
        bar.update(
            bar.task_ids[0],
            description=f"{clock}  {text}",
            completed=fraction or 0,
            total=None if fraction is None else 1,
        )

    try:
        yield update
    finally:
        if bar is not None:
            bar.stop()


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _start_bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(25), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task("", total=None)
    bar.start()
    return bar
