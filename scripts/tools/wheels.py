"""Builds every platform's wheel, on any one of them: `python scripts/tools/wheels.py [TARGET…]`.

pip fetches the compiler, Zig. Its first build for a platform takes a few minutes.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TARGETS = ("linux-x86_64", "linux-aarch64", "windows-x86_64", "darwin-aarch64")
_SOURCES = ("gpu_atsp", "kernels"), ("setup.py", "pyproject.toml", "README.md", "LICENSE")


def build(target: str, folder: Path) -> None:
    """Builds a wheel from a copy, so that nothing left by an earlier build gets into the wheel."""
    with tempfile.TemporaryDirectory() as scratch:
        for name in _SOURCES[0]:
            built = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
            shutil.copytree(ROOT / name, Path(scratch, name), ignore=built)
        for name in _SOURCES[1]:
            shutil.copy(ROOT / name, scratch)
        command = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", str(folder)]
        subprocess.run(
            [*command, scratch], env=os.environ | {"GPU_ATSP_TARGET": target}, check=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(TARGETS)}; by default all")
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="the wheels' folder")
    asked = parser.parse_args()
    for target in asked.targets or TARGETS:
        print(f"building for {target}", flush=True)
        build(target, asked.output)
    print(*sorted(asked.output.glob("*.whl")), sep="\n")


if __name__ == "__main__":
    main()
