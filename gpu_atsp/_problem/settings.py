"""This module holds and checks the options of a solve."""

import math
import os
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal, get_args

from .._common.errors import InputError
from .ruleset import Rules, Stop, as_rules, as_stops

Method = Literal["search", "sample", "regions"]
SamplerName = Literal["class-sums", "arc-first"]
BoundKind = Literal["none", "assignment", "held-karp"]
ObjectiveName = Literal["cost", "finish", "duration", "longest", "lateness"]

DEFAULT_ETA = 0.1
LARGEST_POPULATION = 8192
_MOST_THREADS = 1024
_LARGEST = sys.float_info.max
# The abstract types alone are slow to test.
_WHOLE = (int, Integral)
_REAL = (float, int, Real)


@dataclass(frozen=True)
class Settings:
    """These are the options of a solve, which `solve` describes."""

    method: Method = "search"
    sampler: SamplerName | None = None
    r: float = 1.0
    eta: float = DEFAULT_ETA
    runs: int | None = None
    confidence: float | None = None
    seed: int | None = None
    time_limit: float | None = None
    device: str = "auto"
    threads: int | None = None
    target: float | None = None
    initial_tour: Sequence[int] | None = None
    generations: int | None = None
    population: int | Sequence[int] | None = None
    bound: BoundKind | None = None
    gap: float | None = None
    prove: bool = False
    closed: bool = True
    start: int | str | None = None
    end: int | str | None = None
    missing: float | None = None
    rules: Rules | None = None
    only: Sequence[Stop] | None = None
    revisit: bool = False
    maximize: bool = False
    objective: ObjectiveName = "cost"
    weight: str | None = None
    from_plan: Any = None
    now: Any = None
    keep_order: bool = False
    keep_times: Any = None

    def __post_init__(self) -> None:
        self._choice("method", *get_args(Method))
        self._choice("objective", *get_args(ObjectiveName))
        self._choice("sampler", None, *get_args(SamplerName))
        self._choice("bound", None, *get_args(BoundKind))
        for name in ("prove", "closed", "revisit", "maximize", "keep_order"):
            self._choice(name, True, False)
        if not isinstance(self.weight, str | None):
            raise InputError(f"weight must be the name of an attribute, not {self.weight!r}")
        if self.rules is not None:
            self._keep("rules", as_rules(self.rules))
        if self.only is not None:
            self._keep("only", as_stops("only", self.only))
        if not isinstance(self.device, str) or not re.fullmatch(
            r"cpu|(auto|cuda)(:[0-9]{1,4})?", self.device
        ):
            raise InputError(
                f"device must be auto, cpu, cuda, auto:N or cuda:N, not {self.device!r}"
            )

        self._keep("r", _real("r", self.r, "of 0 or more", lambda r: 0 <= r < math.inf))
        self._keep("eta", _real("eta", self.eta, "from 0 to below 1", lambda eta: 0 <= eta < 1))
        self._optional(_real, "confidence", "between 0 and 1", lambda chance: 0 < chance < 1)
        self._optional(_real, "time_limit", "above 0", lambda seconds: 0 < seconds < math.inf)
        self._optional(_real, "gap", "of 0 or more", lambda percent: 0 <= percent < math.inf)
        self._optional(_number, "target", "that is finite", lambda cost: abs(cost) <= _LARGEST)
        self._optional(_number, "missing", "that a float can hold", _fits_float)
        self._optional(_whole, "runs", "from 1 to 2^62", lambda runs: 1 <= runs <= 1 << 62)
        self._optional(_whole, "seed", "from 0 to 2^64 - 1", lambda seed: 0 <= seed < 1 << 64)
        self._optional(_whole, "generations", "of 0 or more", lambda count: count >= 0)
        self._optional(
            _whole, "threads", f"from 1 to {_MOST_THREADS}", lambda n: 1 <= n <= _MOST_THREADS
        )
        for name in ("start", "end"):
            if not isinstance(getattr(self, name), str):
                self._optional(_whole, name, "or a label", lambda _: True)
        if self.population is not None:
            self._keep("population", self.population_sizes())
        self._check_combinations()

    def seeded(self) -> "Settings":
        """Returns the settings with a seed drawn, if none was given."""
        return self if self.seed is not None else replace(self, seed=int.from_bytes(os.urandom(4)))

    @property
    def wants_held_karp(self) -> bool:
        return self.bound in (None, "held-karp")

    @property
    def insists_on_bound(self) -> bool:
        return self.prove or self.gap is not None or self.bound == "held-karp"

    def population_sizes(self) -> list[int]:
        population = self.population
        sizes = (
            population
            if isinstance(population, Sequence)
            else []
            if population is None
            else [population]
        )
        wanted = f"from 2 to {LARGEST_POPULATION}"
        return [
            _whole("population", size, wanted, lambda size: 2 <= size <= LARGEST_POPULATION)
            for size in sizes
        ]

    def _keep(self, name: str, checked: object) -> None:
        object.__setattr__(self, name, checked)

    def _choice(self, name: str, *choices: object) -> None:
        value = getattr(self, name)
        if value not in choices:
            listed = " or ".join(str(choice) for choice in choices if choice is not None)
            raise InputError(f"{name} must be {listed}, not {value!r}")
        self._keep(name, choices[choices.index(value)])

    def _optional(
        self, convert: Callable[..., Any], name: str, wanted: str, valid: Callable[[Any], bool]
    ) -> None:
        if (value := getattr(self, name)) is not None:
            self._keep(name, convert(name, value, wanted, valid))

    def _check_combinations(self) -> None:
        if self.runs is not None and self.confidence is not None:
            raise InputError("give runs or confidence, not both")
        keeps = self.keep_order or self.keep_times is not None
        if self.from_plan is None and (keeps or self.now is not None):
            raise InputError("--now, --keep-order and --keep-times need --from-plan (from_plan=)")
        if self.from_plan is not None and self.now is None:
            raise InputError("--from-plan needs the time, as in --now 11:22 (now=)")
        if self.from_plan is not None and self.initial_tour is not None:
            raise InputError("give from_plan or initial_tour, not both")
        if self.bound == "none" and (self.prove or self.gap is not None):
            raise InputError("prove and gap need a lower bound, so bound cannot be none")
        if self.method == "regions" and self.prove:
            raise InputError("method regions gives a bound, but no proof")
        if self.method != "sample":
            return
        for name in ("initial_tour", "generations", "population", "gap"):
            if getattr(self, name) is not None:
                raise InputError(f"{name} needs method search: sample only draws tours")
        if self.objective != "cost":
            raise InputError("an objective needs method search: sample only draws tours")
        if self.prove or self.bound not in (None, "none"):
            raise InputError("bounds and proofs need method search: sample only draws tours")


def _fits_float(value: float) -> bool:
    return not _LARGEST < abs(value) < math.inf


def _number(name: str, value: Any, wanted: str, valid: Callable[[Any], bool]) -> float:
    """Keeps an int as an int, since a float may not hold it."""
    if isinstance(value, bool) or not isinstance(value, _REAL) or not valid(value):
        raise InputError(f"{name} must be a number {wanted}, not {value!r}")
    return int(value) if isinstance(value, _WHOLE) else float(value)


def _real(name: str, value: Any, wanted: str, valid: Callable[[Any], bool]) -> float:
    return float(_number(name, value, wanted, valid))


def _whole(name: str, value: Any, wanted: str, valid: Callable[[Any], bool]) -> int:
    if isinstance(value, bool) or not isinstance(value, _WHOLE) or not valid(value):
        raise InputError(f"{name} must be a whole number {wanted}, not {value!r}")
    return int(value)
