"""A script that compiles one file: `nvrtc.py SOURCE RESULT OPTION…`. It needs no GPU.

It removes the source when it is done, whatever the outcome.
"""

import os
import sys
from pathlib import Path

# A longer message might fill the pipe to a parent that is busy elsewhere.
_LONGEST_MESSAGE = 2000


def compiled(source: str, options: list[str]) -> bytes:
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(source, "gpu_atsp.cu", [], [])
    try:
        nvrtc.compileProgram(program, options)
    except nvrtc.NVRTCError:
        raise RuntimeError(nvrtc.getProgramLog(program)) from None
    is_for_hardware = any(option.startswith("-arch=sm") for option in options)
    return bytes((nvrtc.getCUBIN if is_for_hardware else nvrtc.getPTX)(program))


def main(source: Path, result: Path, options: list[str]) -> None:
    try:
        unfinished = result.with_suffix(f".{os.getpid()}")
        unfinished.write_bytes(compiled(source.read_text("ascii"), options))
        unfinished.replace(result)
    except Exception as error:
        sys.exit(str(error)[:_LONGEST_MESSAGE])
    finally:
        source.unlink(missing_ok=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
