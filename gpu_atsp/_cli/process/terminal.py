"""Messages, exit statuses and the progress bar."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import Any, TextIO

from ..._common.notes import with_command
from ..._common.system import output_encoding
from ..._common.text import printable

FAILED = 1
BAD_INPUT = 2
DEVICE_FAILED = 3
INTERRUPTED = 130
TERMINATED = 143
_QUIET_SECONDS = 0.5


def prepare_streams() -> None:
    """A standard stream that is closed becomes one that discards, so no file takes its place."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding=output_encoding(), errors="backslashreplace")  # type: ignore[union-attr]


def discard(stream: TextIO) -> None:
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def complain(message: str) -> None:
    _tell(f"error: {as_shown(message)}")


def warn(message: str) -> None:
    _tell(f"warning: {as_shown(message)}")


def as_shown(message: str) -> str:
    return printable(with_command(message, ["gpu-atsp", *sys.argv[1:]]))


def _tell(line: str) -> None:
    """A message that cannot be shown must not cost the work."""
    try:
        print(line, file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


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
