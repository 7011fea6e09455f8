"""This module holds what a user can say about a file that does not speak for itself."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from dataclasses import field as attribute
from typing import Any, Literal, get_args

from ..._common.errors import InputError
from ..._common.types import Report, tell_nobody
from ..._problem.instance import Instance, Roads
from .units import length_in, speed_in

Labels = Literal["none", "rows", "columns", "both"]
Layout = Literal["matrix", "list", "places"]
DecimalMark = Literal[".", ","]
TimeUnit = Literal["seconds", "minutes", "hours", "s", "min", "h"]
Profile = Literal["car", "bike", "foot"]

_CHOICES = {
    "labels": get_args(Labels),
    "layout": get_args(Layout),
    "time_unit": get_args(TimeUnit),
    "transpose": (True, False),
    "symmetric": (True, False),
    "decimal": get_args(DecimalMark),
}
_PROFILES = get_args(Profile)


def road_options(source: object, profile: str | None, field: object) -> dict[str, Any]:
    """Returns the fields of ReadOptions that concern roads.

    Any other `field` is left to choose a workbook's sheet.
    """
    if profile not in (None, *_PROFILES):
        raise InputError(f"profile must be {' or '.join(map(repr, _PROFILES))}, not {profile!r}")
    if source is None:
        if profile is not None:
            raise InputError("--profile needs --roads, with a map file or an OSRM server's URL")
        return {}
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"roads must be a map file or a URL, not {source!r}")
    roads = Roads(os.fspath(source), profile)
    quantity = str(field).lower().removesuffix("s")
    cleared = {"field": None} if quantity in ("duration", "distance") else {}
    return {"roads": roads, "by_distance": quantity == "distance", **cleared}


@dataclass(frozen=True)
class ReadOptions:
    field: str | None = None
    labels: Labels | None = None
    layout: Layout | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    missing: float | str | None = None
    transpose: bool | None = None
    symmetric: bool | None = None
    from_: str | None = None
    to: str | None = None
    where: Any = None
    columns: dict[str, list[str]] = attribute(default_factory=dict)
    """These are the headings that the user gives to each role."""
    reversible: bool | None = None
    home: Any = None
    inside_first: bool = False
    layers_in_order: bool = False
    ignore_rules: bool = False
    time_unit: TimeUnit | None = None
    speed: str | None = None
    roads: Roads | None = None
    by_distance: bool = False
    """This says whether the roads' costs are metres, and not seconds."""
    report: Report = tell_nobody
    has_stops: bool = False
    """This says whether a sheet of stops is given beside the file."""
    times: Instance | None = None
    """These are travel times beside the costs, already read."""
    heeded: set[str] = attribute(default_factory=set)
    """These are the options about columns that a reader has applied, so that none is dropped in
    silence.
    """

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
        for name in ("field", "encoding", "from_", "to", "speed"):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} must be a string, not {value!r}")
        self.conditions()
        if self.speed is not None:
            speed_in(self.speed)

    @property
    def missing_text(self) -> str | None:
        return self.missing if isinstance(self.missing, str) else None

    def conditions(self) -> list[tuple[str, str]]:
        """Returns `where` as (column, value) pairs."""
        if isinstance(self.where, Mapping):
            return [(str(column), str(value)) for column, value in self.where.items()]
        stated = self.where if isinstance(self.where, list | tuple) else [self.where]
        conditions = []
        for condition in stated if self.where is not None else ():
            if not isinstance(condition, str) or "=" not in condition:
                raise InputError(f"--where takes COLUMN=VALUE, not {condition!r}")
            column, _, value = condition.partition("=")
            conditions.append((column.strip(), value.strip()))
        return conditions

    def refuse_unheeded(self) -> None:
        for flag, value in (("from", self.from_), ("to", self.to), ("where", self.where)):
            if value and flag not in self.heeded:
                raise InputError(f"it has no named columns, so --{flag} cannot apply")
        if self.columns and "columns" not in self.heeded:
            raise InputError(
                f"it has no column for a stop or an arc, so --column {next(iter(self.columns))} "
                "cannot apply; give a sheet of stops with --stops"
            )
        if self.reversible and "reversible" not in self.heeded:
            raise InputError("--reversible needs a list of strokes, with x1, y1, x2 and y2")
        for name in ("home", "inside_first", "layers_in_order"):
            if (
                vars(self)[name] is not None
                and vars(self)[name] is not False
                and name not in self.heeded
            ):
                files = "an SVG" if name == "inside_first" else "an SVG or a drill file"
                raise InputError(f"--{name.replace('_', '-')} needs {files}")

    def home_in(self, unit: str | None) -> tuple[float, float] | None:
        """Returns where the pen starts, in a drawing's unit."""
        if self.home is None:
            return None
        try:
            parts = self.home.split(",") if isinstance(self.home, str) else self.home
            x, y = (length_in(str(part), unit) for part in parts)
        except (TypeError, ValueError):
            raise InputError(
                f"--home takes X,Y, such as 0,0 or 5mm,5mm, not {self.home!r}"
            ) from None
        return x, y

    def choose_field(self, names: Collection[str]) -> str:
        """Chooses among several matrices: the one asked for, else the only one, else
        the durations.
        """
        listed = ", ".join(map(repr, list(names)[:20]))
        if self.field is not None:
            matches = [name for name in names if name == self.field] or [
                name for name in names if f".{self.field}." in f".{name}."
            ]
            if not matches:
                raise InputError(f"there is no matrix {self.field!r}; --field can be {listed}")
            names = matches
        for wanted in (
            r".*",
            r"(.*\.)?(durations?|times?)([_ ].*)?",
            r".*(duration|travel_?time).*",
        ):
            matches = [name for name in names if re.fullmatch(wanted, name, re.I | re.S)]
            if len(matches) == 1:
                return matches[0]
        raise InputError(f"there are several matrices; choose one with --field: {listed}")

    def refuse_field(self) -> None:
        if self.field is not None and self.roads is not None:
            raise InputError(f"with --roads, --field is durations or distances, not {self.field!r}")
        if self.field is not None:
            raise InputError(f"there is only one matrix, so --field {self.field} cannot apply")
