"""Builds the CPU back end, once for each level of vector instructions."""

import platform
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from glob import glob
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

COMMON = ["-std=c++17", "-O3", "-g0", "-pthread", "-fvisibility=hidden", "-fno-wrapv"]
# Floats must round as they do on a GPU. Nothing looks at their flags, so loops can be vectors.
COMMON += ["-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno"]
AVX2 = ["-mavx2", "-mbmi", "-mbmi2"]
AVX512 = [*AVX2, "-mavx512f", "-mavx512vl", "-mavx512bw", "-mavx512dq"]
LEVELS: dict[str, list[str]] = {"baseline": []}
if platform.machine() == "x86_64":
    LEVELS |= {"avx2": AVX2, "avx512": AVX512}


class BuildEachLevel(build_ext):
    """The levels share their sources, so each needs its own folder for object files."""

    def build_extensions(self) -> None:
        # One unit for all kernels, so that they can share code as they do under NVRTC.
        kernels = Path(self.build_temp, "kernels.cpp")
        kernels.parent.mkdir(parents=True, exist_ok=True)
        included = ["kernels/cpu/registry.h", *sorted(glob("kernels/*/*.cu"))]
        kernels.write_text(
            "".join(f'#include "{name.removeprefix("kernels/")}"\n' for name in included)
        )
        for extension in self.extensions:
            extension.sources = [*glob("kernels/*/*.cpp"), str(kernels)]
        with ThreadPoolExecutor() as pool:
            list(pool.map(self._build_apart, self.extensions))

    def _build_apart(self, extension: Extension) -> None:
        own = copy(self)
        own.build_temp = str(Path(self.build_temp, extension.name))
        own.build_extension(extension)


setup(
    # The kernels are a package of their own, so that Python started in a checkout still finds
    # the compiled builds.
    packages=[*find_packages(include=["gpu_atsp*"]), "_gpu_atsp_kernels"],
    package_dir={"_gpu_atsp_kernels": "kernels"},
    ext_modules=[
        Extension(
            f"_gpu_atsp_kernels.cpu_{level}",
            sources=sorted(glob("kernels/*/*.cpp")),
            depends=sorted(glob("kernels/*/*.*")),
            include_dirs=["kernels"],
            extra_compile_args=COMMON + flags,
            extra_link_args=["-pthread"],
            language="c++",
            py_limited_api=True,
        )
        for level, flags in LEVELS.items()
    ],
    cmdclass={"build_ext": BuildEachLevel},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
