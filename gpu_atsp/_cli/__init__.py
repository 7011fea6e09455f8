"""This package is the `gpu-atsp` command.

Each command imports NumPy only when it runs, to keep --help quick.
"""

import gc
import os
import signal
import sys
import threading
import warnings

from .._common.errors import AtspError, DeviceError, NoTourError
from .._common.system import TERMINATING_SIGNALS, is_closed_pipe, output_encoding
from .options import FOR_SOLVE, plain_arguments
from .solve import solve
from .terminal import BAD_INPUT, DEVICE_FAILED, FAILED, INTERRUPTED, TERMINATED, complain, warn


def _run() -> int:
    try:
        if sys.argv[1:2] == ["solve"] and (arguments := plain_arguments(sys.argv[2:], FOR_SOLVE)):
            solve(**arguments)
        else:
            from .application import app

            app(prog_name="gpu-atsp")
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
        if is_closed_pipe(error):  # its reader has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return FAILED
        complain(str(error))
        return BAD_INPUT
    return 0


def main() -> None:
    # We call no BLAS, and its idle threads would slow the start and compete with ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting among the imports' objects, on the way in and out, outlasts a small solve.
    gc.set_threshold(200_000)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding=output_encoding(), errors="backslashreplace")  # type: ignore[union-attr]
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    terminated = threading.Event()

    def as_ctrl_c(*_: object) -> None:
        terminated.set()
        raise KeyboardInterrupt

    for ending in TERMINATING_SIGNALS:
        signal.signal(ending, as_ctrl_c)
    status = _run()
    if status == INTERRUPTED and terminated.is_set():
        status = TERMINATED
    # Everything is written by now, and a cancelled bound or warm-up may take seconds to notice.
    if any(thread.name.startswith("gpu-atsp") for thread in threading.enumerate()):
        sys.stdout.flush()
        os._exit(status)
    gc.freeze()
    sys.exit(status)
