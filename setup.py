"""Builds the CPU back end, once for each level of vector instructions.

It takes this machine's C++ compiler, or else the one in the package ziglang. GPU_ATSP_TARGET names
another platform to build for, as a key of TARGETS. With GPU_ATSP_VECTORS=baseline it builds only
that level, which is quicker, and then runs only with the same setting.
"""

import os
import platform
import shlex
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from importlib.util import find_spec
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

# Zig's name for each platform, and the wheel's.
TARGETS = {
    "linux-x86_64": ("x86_64-linux-gnu.2.17", "manylinux_2_17_x86_64"),
    "linux-aarch64": ("aarch64-linux-gnu.2.17", "manylinux_2_17_aarch64"),
    "windows-x86_64": ("x86_64-windows-gnu", "win_amd64"),
    "darwin-aarch64": ("aarch64-macos.11.0", "macosx_11_0_arm64"),
}
COMMON = ["-std=c++17", "-O3", "-g0", "-fPIC", "-pthread", "-fvisibility=hidden", "-Ikernels"]
# Floats must round as they do on a GPU. Nothing looks at their flags, so loops can be vectors.
COMMON += ["-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno"]
AVX2 = ["-mavx2", "-mbmi", "-mbmi2"]
AVX512 = [*AVX2, "-mavx512f", "-mavx512vl", "-mavx512bw", "-mavx512dq"]
X86_LEVELS = {"avx2": AVX2, "avx512": AVX512}

FOREIGN = os.environ.get("GPU_ATSP_TARGET")
if FOREIGN and FOREIGN not in TARGETS:
    sys.exit(f"GPU_ATSP_TARGET must be one of {', '.join(TARGETS)}")
# On Windows the machine may be another than the one that Python was built for.
MACHINE = sysconfig.get_platform()[4:] if os.name == "nt" else platform.machine()
MACHINE = {"amd64": "x86_64", "arm64": "aarch64"}.get(MACHINE, MACHINE)
TARGET = FOREIGN or f"{platform.system().lower()}-{MACHINE}"
LEVELS: dict[str, list[str]] = {"baseline": []}
if TARGET.endswith("x86_64") and os.environ.get("GPU_ATSP_VECTORS") != "baseline":
    LEVELS |= X86_LEVELS


def own_compiler() -> list[str] | None:
    """The first that works. Microsoft's lacks the extensions that the kernels use."""
    if FOREIGN or os.name == "nt":
        return None
    for name in filter(None, (os.environ.get("CXX"), "g++", "clang++", "c++")):
        trial = [*shlex.split(name), "-std=c++17", "-fsyntax-only", "-xc++", "-"]
        try:
            subprocess.run(trial, input=b"#include <cstring>", capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            continue
        return shlex.split(name)
    return None


def zig_compiler() -> list[str]:
    package = find_spec("ziglang")
    if package is None:
        sys.exit("there is no C++ compiler: install g++, or run `pip install ziglang`")
    # Other C libraries than GNU's are left for Zig to find.
    is_musl = not FOREIGN and "musl" in (sysconfig.get_config_var("HOST_GNU_TYPE") or "")
    is_known = TARGET in TARGETS and not is_musl
    target = ["-target", TARGETS[TARGET][0]] if is_known else ["-mcpu=baseline"]
    return [str(Path(package.origin).with_name("zig")), "c++", "-w", *target]


OWN_COMPILER = own_compiler()


class BuildLibraries(build_ext):
    """They are loaded with ctypes, and need neither Python's headers nor its compiler."""

    def get_ext_filename(self, fullname: str) -> str:
        return os.path.join(*fullname.split(".")) + (".pyd" if "windows" in TARGET else ".so")

    def run(self) -> None:
        self._compiler = OWN_COMPILER or zig_compiler()
        folder = Path(self.build_temp)
        folder.mkdir(parents=True, exist_ok=True)
        # One unit for all kernels, so that they can share code as they do under NVRTC.
        included = [Path("kernels/cpu/registry.h"), *sorted(Path("kernels").glob("*/*.cu"))]
        lines = [f'#include "{path.parent.name}/{path.name}"\n' for path in included]
        (folder / "kernels.cpp").write_text("".join(lines))
        sources = [folder / "kernels.cpp", *sorted(Path("kernels").glob("*/*.cpp"))]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = {
                level: pool.map(lambda source, at=level: self._compile(source, at, folder), sources)
                for level in LEVELS
            }
            for level, files in objects.items():
                self._link(list(files), self.get_ext_fullpath(f"_gpu_atsp_kernels.cpu_{level}"))

    def _compile(self, source: Path, level: str, folder: Path) -> Path:
        made = folder / f"{level}-{source.parent.name}-{source.stem}.o"
        extra = shlex.split(os.environ.get("CXXFLAGS", "")) if OWN_COMPILER else []
        self._call(*extra, *COMMON, *LEVELS[level], "-c", source, "-o", made)
        return made

    def _link(self, objects: list[Path], library: str) -> None:
        """Without the level's flags, for which Zig would build its C++ library once more."""
        Path(library).parent.mkdir(parents=True, exist_ok=True)
        linked = objects[0].with_suffix(".library")  # Zig leaves other files beside it
        extra = shlex.split(os.environ.get("LDFLAGS", "")) if OWN_COMPILER else ["-O3", "-s"]
        self._call(*extra, "-shared", "-pthread", *objects, "-o", linked)
        # A running program may have the old one mapped, and one of another suffix would hide this.
        for old in Path(library).parent.glob(f"{Path(library).stem}.*"):
            old.unlink()
        self.copy_file(str(linked), library)

    def _call(self, *arguments: object) -> None:
        subprocess.run([*self._compiler, *map(str, arguments)], check=True)


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", TARGETS[TARGET][1] if FOREIGN else super().get_tag()[2]


setup(
    # The kernels are a package of their own, so that Python started in a checkout still finds
    # the compiled builds.
    packages=[*find_packages(include=["gpu_atsp*"]), "_gpu_atsp_kernels"],
    package_dir={"_gpu_atsp_kernels": "kernels"},
    ext_modules=[
        Extension(f"_gpu_atsp_kernels.cpu_{level}", sorted(glob("kernels/*/*.cpp")))
        for level in LEVELS
    ],
    setup_requires=[] if OWN_COMPILER else ["ziglang==0.17.*"],
    cmdclass={"build_ext": BuildLibraries, "bdist_wheel": WheelForAnyPython},
    options={"build": {"build_base": f"build/{TARGET}"}},
)
