"""This module holds the Markdown report, which is written again after each step."""

import json
from collections.abc import Sequence
from pathlib import Path

from .running import Outcome
from .steps import Step

_MOST_OUTPUT = 12_000


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


class Report:
    def __init__(self, path: Path, title: str) -> None:
        self._path = path
        self._title = title
        self._verdicts: list[list[str]] = []
        self._rates: list[list[str]] = []
        self._kernels: list[list[str]] = []
        self._outputs: list[str] = []
        self.write("The run has begun.")

    def add(self, step: Step, verdict: str, outcome: Outcome | None) -> None:
        seconds = "" if outcome is None else f"{outcome.seconds:.0f}"
        self._verdicts.append([step.name, verdict, seconds])
        if outcome is not None and step.is_timing and verdict == "passed":
            line = next(line for line in outcome.output.splitlines() if line.startswith('{"rates"'))
            measured = json.loads(line)
            self._rates.append(measured["rates"])
            self._kernels += [
                [step.name.removeprefix("time-"), *row] for row in measured["kernels"]
            ]
        elif outcome is not None:
            output = outcome.output[-_MOST_OUTPUT:].strip()
            self._outputs.append(f"## {step.name}: {verdict}\n\n````text\n{output}\n````")
        self.write("The run has not ended.")

    def write(self, conclusion: str) -> None:
        parts = [f"# {self._title}", conclusion]
        parts.append(_table(["Step", "Result", "Seconds"], self._verdicts))
        if self._rates:
            headings = ["Job", "Kernel", "Launches", "Seconds", "Longest launch, ms", "Mean waves"]
            parts.append(
                "## Speed\n\nCUDA was started, and the kernels loaded, before each timing."
            )
            parts.append(_table(["A second", "All cores", "With the GPU"], self._rates))
            parts.append(_table(headings, self._kernels))
        self._path.write_text("\n\n".join([*parts, *self._outputs]) + "\n", encoding="utf-8")
