"""This script compiles one file: `nvrtc.py SOURCE RESULT OPTION…`. It needs no GPU.

The result is the image followed by its digest. The source is removed, whatever the outcome.
"""

import hashlib
import os
import sys
from pathlib import Path

# A longer message might fill the pipe to a parent that is busy elsewhere.
_LONGEST_MESSAGE = 2000
_DIGEST_BYTES = hashlib.sha256().digest_size


def compile_image(source: str, options: list[str]) -> bytes:
    """Returns the whole cubin, or the PTX with the zero byte that ends it."""
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(source, "gpu_atsp.cu", [], [])
    try:
        nvrtc.compileProgram(program, options)
    except nvrtc.NVRTCError:
        raise RuntimeError(nvrtc.getProgramLog(program)) from None
    is_for_hardware = any(option.startswith("-arch=sm") for option in options)
    image = nvrtc.getCUBIN(program) if is_for_hardware else nvrtc.getPTX(program)
    # CuPy drops the last byte, a zero, which in a cubin is a part of the last header.
    return bytes(image) + b"\0"


def read_image(result: Path) -> bytes | None:
    """Returns the image in a result, or None if the file is missing or damaged."""
    try:
        content = result.read_bytes()
    except OSError:
        return None
    image = content[:-_DIGEST_BYTES]
    is_whole = hashlib.sha256(image).digest() == content[-_DIGEST_BYTES:]
    return image if is_whole else None


def main(source: Path, result: Path, options: list[str]) -> None:
    try:
        image = compile_image(source.read_text("ascii"), options)
        unfinished = result.with_suffix(f".{os.getpid()}")
        unfinished.write_bytes(image + hashlib.sha256(image).digest())
        unfinished.replace(result)
    except Exception as error:
        sys.exit(str(error)[:_LONGEST_MESSAGE])
    finally:
        source.unlink(missing_ok=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
