"""This module keeps a batch's results file: one JSON object a line, only ever appended to."""

import json
import os
from pathlib import Path
from typing import Any

from ..._common.errors import InputError
from ..._common.system import is_locked_by_another
from ..._problem.result import FORMAT_VERSION

_LINE_START = b'{"format_version"'
# A line's tour can be large, and the summary does not need it.
_KEPT = ("file", "job", "seed", "n", "cost", "gap", "optimal", "seconds", "error", "final")

Line = dict[str, Any]


class Ledger:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.lines: dict[tuple[str, int | None], Line] = {}
        """The lines are keyed by job and seed. A file that could not be read has the seed None."""
        try:
            self._file = path.open("a+b")
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        try:
            if is_locked_by_another(self._file):
                raise InputError(f"{path}: another batch is writing to it")
            self._load()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def is_done(self, job: str, seed: int | None) -> bool:
        """Returns whether a job needs no further try.

        An error counts only if another try would end the same way.
        """
        line = self.lines.get((job, seed))
        return line is not None and ("error" not in line or line["final"])

    def append(self, line: Line) -> None:
        line = {"format_version": FORMAT_VERSION, **line}
        self._file.write(json.dumps(line).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())
        self._remember(line)

    def _load(self) -> None:
        self._file.seek(0)
        complete = 0
        for number, text in enumerate(self._file, 1):
            try:
                line = json.loads(text) if text.strip() else None
            except (ValueError, RecursionError):
                torn = not text.endswith(b"\n") and text.startswith(_LINE_START[: len(text)])
                if not torn and (text.endswith(b"\n") or not complete):
                    raise self._foreign(number) from None
                self._file.truncate(complete)  # the job that was being written is done again
                return
            if line is not None:
                self._check(line, number)
                self._remember(line)
            complete += len(text)
            if not text.endswith(b"\n"):
                self._file.write(b"\n")
                self._file.flush()
                return

    def _check(self, line: Any, number: int) -> None:
        if not isinstance(line, dict) or not isinstance(line.get("job"), str):
            raise self._foreign(number)
        if line.get("format_version") != FORMAT_VERSION:
            raise InputError(f"{self._path}: line {number} was written by a newer gpu-atsp")

    def _foreign(self, number: int) -> InputError:
        return InputError(
            f"{self._path}: line {number} is not a batch result, so the file was left as it is"
        )

    def _remember(self, line: Line) -> None:
        kept = {key: line[key] for key in _KEPT if key in line}
        kept["maximize"] = bool((line.get("settings") or {}).get("maximize"))
        if (prize := line.get("prize")) is not None:  # which is then what a summary is about
            shortfall = 100 * (line["prize_bound"] - prize)
            kept |= {"cost": prize, "maximize": True, "gap": shortfall / prize if prize else None}
        self.lines[line["job"], line.get("seed")] = kept
