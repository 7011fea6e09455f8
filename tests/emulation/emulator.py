"""Builds emulator.cpp around the product's kernel source, and talks to it."""

import re
import shutil
import struct
import subprocess
import tempfile
from hashlib import sha256
from pathlib import Path

from gpu_atsp._devices.source import KERNEL_FOLDER

BUILDS = {
    "plain": ["-O2"],
    "address": ["-O1", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"],
    "thread": ["-O1", "-g1", "-fsanitize=thread"],
}
COMMON = ["-std=c++17", "-fcf-protection=none", "-ffp-contract=off", "-fno-strict-aliasing"]
HERE = Path(__file__).parent
PROGRAMS = HERE.parent.parent / "build" / "emulators"


class KernelFault(Exception):
    """The emulator or a sanitizer stopped a kernel."""


def _program(build, source):
    """Built once for all processes, and kept in the checkout's build folder."""
    own = sorted([HERE / "emulator.cpp", *HERE.glob("*.h"), *KERNEL_FOLDER.glob("cpu/*.h")])
    key = repr((BUILDS[build], source, [path.read_bytes() for path in own]))
    program = PROGRAMS / sha256(key.encode()).hexdigest()[:24]
    if not program.exists():
        PROGRAMS.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=PROGRAMS) as folder:
            Path(folder, "source.cu").write_text(source)
            options = [*COMMON, *BUILDS[build], f"-I{folder}", f"-I{KERNEL_FOLDER}"]
            built = Path(folder, "emulator")
            subprocess.run(["g++", *options, HERE / "emulator.cpp", "-o", built], check=True)
            built.replace(program)
    return program


class Emulator:
    def __init__(self, build, source):
        self.names = re.findall(r"^\w*KERNEL (\w+)\(", source, re.M)
        self._folder = tempfile.TemporaryDirectory()
        folder = Path(self._folder.name)
        listing = " ".join(f"X({name})" for name in self.names)
        self._program = _program(build, f"{source}\n#define FOR_EACH_KERNEL(X) {listing}\n")
        self._log = folder / "log"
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
