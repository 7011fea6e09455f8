"""Installs the checkout, and only what this Python lacks, into a folder of its own.

`install.py FOLDER EXTRA [WHEELS]` leaves the user's environment as it is. EXTRA is the extra that
has CuPy, which is used only if there is no CuPy. With WHEELS, it needs no network.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent.parent
_PIP = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
_BUILT_FROM = ["gpu_atsp", "kernels", "LICENSE", "README.md", "pyproject.toml", "setup.py"]


def _requirements(extra: str) -> list[str]:
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    wanted = [*settings["build-system"]["requires"], *settings["project"]["dependencies"], "pytest"]
    if find_spec("cupy") is None:
        wanted += settings["project"]["optional-dependencies"][extra]
    if not any(map(shutil.which, ("g++", "clang++", "c++"))) or sys.platform == "win32":
        wanted.append("ziglang==0.17.*")
    return wanted


def _missing(requirement: str, source: list[str]) -> list[str]:
    """Returns what pip would install for it. If pip cannot, some steps may still work."""
    command = [*_PIP, *source, "--dry-run", "--report", "-", requirement]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    if done.returncode:
        print(f"{requirement} cannot be installed: {done.stderr.strip()}", flush=True)
        return []
    packages = [each["metadata"] for each in json.loads(done.stdout)["install"]]
    return [f"{each['name']}=={each['version']}" for each in packages]


def main(folder: str, extra: str, wheels: str | None = None) -> None:
    """The folder must be on PYTHONPATH, so that the build finds what is put there."""
    source = ["--no-index", "--find-links", wheels] if wheels else []
    install = [*_PIP, *source, "--no-deps", "--no-compile", "--target", folder]
    missing = sorted({pin for each in _requirements(extra) for pin in _missing(each, source)})
    if missing:
        subprocess.run([*install, *missing], check=True)
    # A copy, so that the build leaves nothing in the checkout.
    with tempfile.TemporaryDirectory() as copy:
        for name in _BUILT_FROM:
            if (ROOT / name).is_dir():
                built = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
                shutil.copytree(ROOT / name, Path(copy, name), ignore=built)
            else:
                shutil.copy(ROOT / name, copy)
        subprocess.run([*install, "--no-build-isolation", copy], check=True)
    print(f"Installed {', '.join(['gpu-atsp', *missing])}")


if __name__ == "__main__":
    main(*sys.argv[1:])
