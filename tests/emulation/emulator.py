"""Builds emulator.cpp around the product's kernel source, and talks to it."""

import re
import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

from gpu_atsp._devices.source import KERNEL_FOLDER

BUILDS = {
    "plain": ["-O2"],
    "address": ["-O1", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"],
    "thread": ["-O1", "-g1", "-fsanitize=thread"],
}
HERE = Path(__file__).parent


class KernelFault(Exception):
    """The emulator or a sanitizer stopped a kernel."""


class Emulator:
    def __init__(self, build, source):
        self.names = re.findall(r"^\w*KERNEL (\w+)\(", source, re.M)
        self._folder = tempfile.TemporaryDirectory()
        folder = Path(self._folder.name)
        listing = " ".join(f"X({name})" for name in self.names)
        (folder / "source.cu").write_text(f"{source}\n#define FOR_EACH_KERNEL(X) {listing}\n")
        self._program, self._log = folder / "emulator", folder / "log"
        includes = [f"-I{folder}", f"-I{KERNEL_FOLDER}"]
        compiler = [
            "g++",
            "-std=c++17",
            "-fcf-protection=none",
            "-ffp-contract=off",
            "-fno-strict-aliasing",
            *BUILDS[build],
            *includes,
        ]
        subprocess.run([*compiler, HERE / "emulator.cpp", "-o", self._program], check=True)
        self._start()

    def _start(self):
        # TSan cannot map its shadow memory under the wider address randomisation of new kernels.
        fixed = ["setarch", "-R"]
        usable = shutil.which("setarch") and not subprocess.run([*fixed, "true"]).returncode
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                [*(fixed if usable else []), self._program],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={"TSAN_OPTIONS": "halt_on_error=1", "PATH": "/usr/bin:/bin"},
            )
        self.parameter_sizes = {
            name: [self._number() for _ in range(self._number())] for name in self.names
        }

    def _read(self, size):
        data = self._process.stdout.read(size)
        if len(data) < size:
            status = self._process.wait()
            raise KernelFault(f"exit status {status}: {self._log.read_text()[:3000]}")
        return data

    def _number(self):
        return struct.unpack("Q", self._read(8))[0]

    def launch(self, name, blocks, threads, shared, schedule, allocations, values):
        """`values` are (allocation from 1 or 0, value): the Launch's five, then the arguments."""
        if self._process.poll() is not None:
            self._start()
        send = self._process.stdin.write
        header = (self.names.index(name), blocks, threads, shared, schedule, len(allocations))
        send(struct.pack("6Q", *header))
        for allocation in allocations:
            send(struct.pack("Q", len(allocation)))
            send(allocation)
        send(struct.pack("Q", len(values) - 5))
        for value in values:
            send(struct.pack("2Q", *value))
        self._process.stdin.flush()
        self._number()
        for allocation in allocations:
            allocation[:] = self._read(len(allocation))
