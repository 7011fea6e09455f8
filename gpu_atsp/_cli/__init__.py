"""The `gpu-atsp` command. Each command imports NumPy only when it runs, to keep --help quick."""

import gc
import os
import sys
import threading
import warnings
from typing import Annotated

import typer

from .._common.version import VERSION
from .._errors import AtspError, DeviceError, NoTourError
from .batch import batch
from .check import check
from .doctor import doctor
from .inspect import inspect
from .solve import solve
from .terminal import BAD_INPUT, DEVICE_FAILED, FAILED, complain, warn

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (solve, check, inspect, batch, doctor):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gpu-atsp {VERSION}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Solve asymmetric travelling salesman problems on a CUDA GPU or the CPU."""


def _run() -> int:
    try:
        app(prog_name="gpu-atsp")
    except SystemExit as ending:
        return int(ending.code or 0)
    except AtspError as error:
        complain(str(error))
        return {NoTourError: FAILED, DeviceError: DEVICE_FAILED}.get(type(error), BAD_INPUT)
    except MemoryError:
        complain("this machine ran out of memory")
        return DEVICE_FAILED
    except OSError as error:
        complain(str(error))
        return BAD_INPUT
    return 0


def main() -> None:
    # We call no BLAS, and its idle threads would slow the start and compete with ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting among the imports' objects, on the way in and out, outlasts a small solve.
    gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    status = _run()
    # Everything is written by now, and a cancelled bound or warm-up may take seconds to notice.
    if any(thread.name.startswith("gpu-atsp") for thread in threading.enumerate()):
        sys.stdout.flush()
        os._exit(status)
    gc.freeze()
    sys.exit(status)
