"""This package is the `gpu-atsp` command.

Each command imports NumPy only when it runs, to keep --help quick.
"""

import gc
import os
import sys
import threading
import warnings

from .._common.errors import AtspError, DeviceError, NoTourError
from .._common.system import is_closed_pipe
from .options import FOR_SOLVE, plain_arguments
from .process.signals import signals
from .process.terminal import (
    BAD_INPUT,
    DEVICE_FAILED,
    FAILED,
    INTERRUPTED,
    complain,
    discard,
    prepare_streams,
    warn,
)
from .solve import solve


def _run_command() -> None:
    if sys.argv[1:2] == ["solve"] and (arguments := plain_arguments(sys.argv[2:], FOR_SOLVE)):
        solve(**arguments)
    else:
        from .application import app

        app(prog_name="gpu-atsp")


def _run() -> int:
    try:
        try:
            _run_command()
        finally:
            sys.stdout.flush()
    except SystemExit as ending:
        return int(ending.code or 0)
    except AtspError as error:
        complain(str(error))
        return {NoTourError: FAILED, DeviceError: DEVICE_FAILED}.get(type(error), BAD_INPUT)
    except KeyboardInterrupt:
        return INTERRUPTED
    except MemoryError:
        complain("this machine ran out of memory")
        return DEVICE_FAILED
    except OSError as error:
        discard(sys.stdout)  # or else what it holds would fail again on the way out
        if is_closed_pipe(error):  # its reader has seen enough
            return FAILED
        complain(str(error))
        return BAD_INPUT
    return 0


def main() -> None:
    # We call no BLAS, and its idle threads would slow the start and compete with ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting among the imports' objects, on the way in and out, outlasts a small solve.
    gc.set_threshold(200_000)
    prepare_streams()
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    signals.listen()
    status = signals.status(_run())
    # Everything is written by now, and a cancelled bound or warm-up may take seconds to notice.
    if any(thread.name.startswith("gpu-atsp") for thread in threading.enumerate()):
        sys.stdout.flush()
        os._exit(status)
    gc.freeze()
    sys.exit(status)
