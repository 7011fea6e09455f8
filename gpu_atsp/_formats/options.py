"""What a user can say about a file that does not speak for itself."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from .._errors import InputError

_CHOICES = {
    "labels": ("none", "rows", "columns", "both"),
    "layout": ("matrix", "list"),
    "decimal": (".", ","),
}


@dataclass(frozen=True)
class ReadOptions:
    field: str | None = None
    labels: str | None = None
    layout: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing_text: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")

    def choose_field(self, names: Collection[str]) -> str:
        """Among several matrices: the one asked for, else the only one, else the durations."""
        listed = ", ".join(map(repr, list(names)[:20]))
        if self.field is not None:
            matches = [name for name in names if name == self.field] or [
                name for name in names if f".{self.field}." in f".{name}."
            ]
            if not matches:
                raise InputError(f"there is no matrix {self.field!r}; --field can be {listed}")
            names = matches
        for wanted in (r".*", r"(.*\.)?(durations?|times?)([_ ].*)?"):
            matches = [name for name in names if re.fullmatch(wanted, name, re.I | re.S)]
            if len(matches) == 1:
                return matches[0]
        raise InputError(f"there are several matrices; choose one with --field: {listed}")

    def refuse_field(self) -> None:
        if self.field is not None:
            raise InputError(f"there is only one matrix, so --field {self.field} cannot apply")
