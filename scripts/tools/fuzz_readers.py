"""Feeds the readers damaged files. Only InputError may escape, within bounded time and memory."""

import random
import resource
import signal
import tempfile
import traceback
import warnings
from pathlib import Path
from time import perf_counter
from typing import Annotated, Any

import typer

import gpu_atsp
from gpu_atsp._files.read.tours import read_tour

_SECONDS_A_FILE = 5
_MOST_MEMORY = 4 << 30
_SPLINTERS = (
    *(bytes([byte]) for byte in b'\n,;"\t []{}:|*#=<>-.0x\0\xff'),
    *b"-1 1e999 nan null [] {} EOF _SECTION true := Total from to lat min 1:30 \xc2\xb2".split(),
    b"9" * 30,
)
_OPTIONS: list[dict[str, Any]] = [
    {"transpose": True},
    {"symmetric": True},
    {"layout": "list"},
    {"layout": "places"},
    {"labels": "both"},
    {"missing": 0},
    {"from_": "2"},
    {"where": "from=Depot"},
    {"reversible": True},
    {"time_unit": "minutes"},
    {"field": "weight"},
    {"decimal": ","},
]


def damaged(rng: random.Random, samples: list[bytes]) -> bytes:
    data = bytearray(rng.choice(samples))
    for _ in range(rng.randint(1, 5)):
        at = rng.randrange(len(data) + 1)
        donor = rng.choice((data, data, rng.choice(samples)))
        copied = bytes(donor[rng.randrange(len(donor) + 1) :][: rng.randint(1, 60)])
        length = rng.choice((0, 0, 1, 1, 2, 5, 40, 400))
        data[at : at + length] = rng.choice((b"", copied, *rng.sample(_SPLINTERS, 3)))
    return bytes(data)


def _too_slow(*_: object) -> None:
    raise RuntimeError("too slow")


def main(
    folders: list[Path],
    seconds: float = 60,
    seed: int = 0,
    keep: Annotated[Path, typer.Option(help="Gets a file for each kind of fault.")] = Path(),
) -> None:
    """FOLDERS hold small sample files, such as tests/files/read/cases and examples."""
    files = sorted(path for folder in folders for path in folder.iterdir() if path.is_file())
    samples = [path.read_bytes() for path in files]
    rng = random.Random(seed)
    resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    signal.signal(signal.SIGALRM, _too_slow)
    warnings.simplefilter("error")
    faults = set[str]()
    tried = 0
    started = perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        matrix = Path(folder, "matrix")
        matrix.write_text(",Depot,Bakery,Clinic\nDepot,0,1,2\nBakery,3,0,4\nClinic,5,6,0\n")
        while perf_counter() - started < seconds:
            path.write_bytes(damaged(rng, samples))
            role = rng.random()
            options = rng.choice(_OPTIONS) if rng.random() < 0.3 else {}
            signal.alarm(_SECONDS_A_FILE)
            try:
                if role < 0.05:
                    read_tour(path, gpu_atsp.read(matrix))
                elif role < 0.2:
                    gpu_atsp.read(matrix, stops=path, **options)
                else:
                    gpu_atsp.read(path, **options)
            except gpu_atsp.InputError:
                pass
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                last = [frame for frame in frames if "gpu_atsp" in frame.filename][-1]
                if (place := f"{Path(last.filename).name}-{last.lineno}") not in faults:
                    faults.add(place)
                    (keep / place).write_bytes(path.read_bytes())
                    print(f"{place} {options}: {error!r:.200}", flush=True)
            signal.alarm(0)
            tried += 1
    print(f"{tried:,} files, {len(faults)} kinds of fault")
    raise typer.Exit(bool(faults))


if __name__ == "__main__":
    typer.run(main)
