"""Builds the CPU back end, once for each level of vector instructions."""

import platform
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from glob import glob
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

COMMON = ["-std=c++17", "-O3", "-g0", "-pthread", "-fvisibility=hidden", "-fno-wrapv"]
AVX2 = ["-mavx2", "-mbmi", "-mbmi2"]
AVX512 = [*AVX2, "-mavx512f", "-mavx512vl", "-mavx512bw", "-mavx512dq"]
LEVELS: dict[str, list[str]] = {"baseline": []}
if platform.machine() == "x86_64":
    LEVELS |= {"avx2": AVX2, "avx512": AVX512}


class BuildEachLevel(build_ext):
    """The levels share their sources, so each needs its own folder for object files."""

    def build_extensions(self) -> None:
        with ThreadPoolExecutor() as pool:
            list(pool.map(self._build_apart, self.extensions))

    def _build_apart(self, extension: Extension) -> None:
        own = copy(self)
        own.build_temp = str(Path(self.build_temp, extension.name))
        own.build_extension(extension)


setup(
    ext_modules=[
        Extension(
            f"_gpu_atsp_kernels.cpu_{level}",
            sources=sorted(glob("kernels/cpu/*.cpp")),
            depends=sorted(glob("kernels/*.cu*") + glob("kernels/cpu/*.h")),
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
