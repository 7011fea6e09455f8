"""Solves files with several seeds, doing only what the ledger does not hold yet."""

import hashlib
import json
import multiprocessing
import os
import signal
from collections.abc import Collection, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Thread
from typing import Any, NamedTuple

from ..._common.errors import AtspError, DeviceError, InputError, NoTourError
from ..._common.system import MOST_POOL_WORKERS, TERMINATING_SIGNALS
from ..._common.types import Report
from ..._files.read import read_keeping_marker
from ..._files.read.limits import FLAGS, with_limits
from ..._files.read.tours import read_tour
from ..._files.read.tsplib.sets import holds_text_set, set_lines
from ..._files.roads.local import map_stamp
from ..._problem.instance import Instance, Roads
from ..._problem.result import Result
from ..._problem.settings import Settings
from ..cluster.connection import connect, lost_workers
from ..dispatch import Workers, dispatch, local_slots, on_cluster
from .ledger import Ledger

_NOT_MATRICES = {".md", ".tour", ".png", ".svg", ".jsonl", ".py", ".pbf"}


class Entry(NamedTuple):
    file: str
    job: str
    """This is a digest of the file's place and content and of the options: all but the seed."""


def list_files(paths: list[Path], leave_out: Collection[Path]) -> list[Path]:
    seen = {Path(os.path.realpath(path)) for path in leave_out}
    files = []
    for path in paths:
        for file in _inside(path) if path.is_dir() else [path]:
            if (real := Path(os.path.realpath(file))) not in seen:
                seen.add(real)
                files.append(file)
    if not files:
        raise InputError(f"there are no files to solve in {', '.join(map(str, paths))}")
    return files


def _inside(folder: Path) -> list[Path]:
    return sorted(
        file
        for file in folder.rglob("*")
        if file.is_file()
        and file.suffix.lower() not in _NOT_MATRICES
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
    )


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        return str(error.strerror)


@dataclass
class Batch:
    files: list[Path]
    seeds: int
    reading: dict[str, Any]
    solving: dict[str, Any]
    """The options' `initial_tour` is a file's name."""
    scheduler: str | None

    def __post_init__(self) -> None:
        self._settings = Settings(**{k: v for k, v in self.solving.items() if k not in FLAGS})
        self._entries = {file: self._identify(file) for file in self.files}

    @property
    def entries(self) -> list[Entry]:
        return [entry for entries in self._entries.values() for entry in entries]

    def _identify(self, file: Path) -> list[Entry]:
        """A text set has an entry for each line, unless it cannot be read."""
        options = {**self.reading, **self.solving}
        for name in options.keys() & {"initial_tour", "stops", "times"}:
            options[name] = _digest(Path(options[name]))
        if "roads" in options and not Roads(options["roads"], None).is_server:
            options["roads"] = map_stamp(Path(options["roads"]))
        place = file
        with suppress(RuntimeError):  # a loop of links, which its job will report
            place = file.resolve()
        facts = json.dumps([place.as_posix(), _digest(file), options], sort_keys=True)
        endings = [""]
        if holds_text_set(file):
            with suppress(InputError):
                endings = [f":{line.number}" for line in set_lines(file)]
        return [
            Entry(file.as_posix() + end, hashlib.sha256((facts + end).encode()).hexdigest()[:32])
            for end in endings
        ]

    def run(self, ledger: Ledger, report: Report) -> None:
        total = sum(len(self._missing_seeds(ledger, entry)) for entry in self.entries)
        if not total:
            return
        with (
            self._workers(total) as workers,
            closing(dispatch(workers, self._jobs(ledger, report))) as finished,
        ):
            for done, ((entry, seed), future) in enumerate(finished, 1):
                ledger.append({**_outcome(future), **entry._asdict(), "seed": seed})
                report(done / total, f"{done} of {total} jobs")

    def _missing_seeds(self, ledger: Ledger, entry: Entry) -> list[int]:
        if ledger.is_done(entry.job, None):
            return []
        return [seed for seed in range(self.seeds) if not ledger.is_done(entry.job, seed)]

    def _jobs(
        self, ledger: Ledger, report: Report
    ) -> Iterator[tuple[tuple[Entry, int], Instance, dict[str, Any]]]:
        """Files are read here, so workers need no shared file system."""
        for file in self.files:
            if not any(self._missing_seeds(ledger, entry) for entry in self._entries[file]):
                continue
            # It may have changed while the files before it were being solved.
            entries = self._entries[file] = self._identify(file)
            instances = self._instances(file, report, has_lines=entries[0].file != file.as_posix())
            for entry in entries:
                try:
                    instance = next(instances)
                    options = self._options_for(instance)
                except InputError as error:
                    ledger.append({**entry._asdict(), "error": str(error), "final": True})
                    break
                for seed in self._missing_seeds(ledger, entry):
                    yield (entry, seed), instance, options | {"seed": seed}

    def _instances(self, file: Path, report: Report, has_lines: bool) -> Iterator[Instance]:
        if not holds_text_set(file):
            yield read_keeping_marker(file, report=report, **self.reading)
            return
        for name in self.reading.keys() - {"missing"}:
            flag = name.rstrip("_").replace("_", "-")
            raise InputError(f"{file} is a text set, for which --{flag} has no use")
        lines = set_lines(file)
        # A set that got no entry for each line has a bad one, which reading it all will name.
        yield from (line.instance() for line in (lines if has_lines else list(lines)))

    def _options_for(self, instance: Instance) -> dict[str, Any]:
        options = with_limits(dict(self.solving), instance, self.reading)
        if "initial_tour" in options:
            options["initial_tour"] = read_tour(options["initial_tour"], instance, options).stops
        return options

    @contextmanager
    def _workers(self, jobs: int) -> Iterator[Workers]:
        if self.scheduler is not None:
            with connect(self.scheduler) as cluster:
                yield on_cluster(cluster, self._settings)
            return
        slots = local_slots(self._settings.device, self._settings.threads, jobs)[:MOST_POOL_WORKERS]
        # Not forked: CUDA and HiGHS do not survive that.
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(len(slots), context, _follow_parent) as pool:
            try:
                yield Workers(pool, slots)
            except BaseException as error:
                for worker in multiprocessing.active_children():
                    worker.kill()
                if isinstance(error, BrokenExecutor):
                    raise DeviceError(
                        "a worker died, perhaps for lack of memory; run the batch again to go on"
                    ) from None
                raise


def _follow_parent() -> None:
    """Leaves Ctrl-C to the parent, and ends with it even if it is killed."""
    for ending in (signal.SIGINT, *TERMINATING_SIGNALS):
        signal.signal(ending, signal.SIG_IGN)

    def watch() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    Thread(target=watch, daemon=True).start()


def _outcome(future: "Future[Result]") -> dict[str, Any]:
    if (failure := future.exception()) and lost_workers(failure):
        return {"error": "the job killed its workers, perhaps for lack of memory", "final": False}
    try:
        return future.result().to_dict()
    except (AtspError, MemoryError) as error:
        final = isinstance(error, InputError | NoTourError)
        return {"error": str(error) or "out of memory", "final": final}
