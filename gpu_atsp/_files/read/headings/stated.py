"""This module reads the roles that the user gives to columns, and words our guesses as such."""

import re
import shlex
from collections.abc import Mapping
from typing import get_args

from ...._common.errors import InputError
from ...._common.text import folded, nearest_name
from . import AXES, axis_named, bare, meanings
from .spellings import Role

OF_A_LIST = ("from", "to", "cost")
OF_A_PLACE = (*AXES, "position")
ROLES = (*get_args(Role), *AXES, *OF_A_LIST)

BY_USER = "--column says so"
BY_HEADING = "its heading says so"
BY_VALUES = "its values suggest it"

Stated = dict[str, list[str]]
"""This has each role's headings, of which a role that is set to none has none."""


def stated_columns(columns: object) -> Stated:
    """Reads "role=heading", a list of such, or a dict."""
    if isinstance(columns, Mapping):
        several = {role: x if isinstance(x, list | tuple) else [x] for role, x in columns.items()}
        pairs = [(str(role), heading) for role, each in several.items() for heading in each]
    else:
        pairs = list(map(_parted, columns if isinstance(columns, list | tuple) else [columns]))
    stated: Stated = {}
    for word, heading in pairs:
        headings = stated.setdefault(role := _role_called(word), [])
        if heading is not None and (text := str(heading).strip()) not in ("", "none", *headings):
            headings.append(text)
        if len(headings) > 1 and role not in ("earliest", "latest", "window", "delivery", "pickup"):
            raise InputError(f"--column gives {role} two columns: {' and '.join(headings)}")
    return stated


def _parted(text: object) -> tuple[str, str]:
    if not isinstance(text, str) or "=" not in text:
        raise InputError(f"--column takes ROLE=HEADING, such as lat=North, not {text!r}")
    role, _, heading = text.partition("=")
    return role, heading


def _role_called(word: str) -> str:
    """A role goes by its own name, or by any heading that it has."""
    word = {"late": "lateness"}.get(folded(word), folded(word))
    role = word if word in ROLES else axis_named(word) or next((x.role for x in meanings(word)), "")
    if role not in ROLES:
        hint = nearest_name(word, ROLES)
        raise InputError(f"--column: there is no role {word!r}{hint}. They are {', '.join(ROLES)}")
    return role


def as_path(name: str) -> str:
    """Returns a JSON path such as `$.stops[*].at[0]` with plain dots, as `stops.at.0`."""
    return ".".join(part for part in re.split(r"[.\[\]/]", name) if part not in ("", "*", "$"))


def column_called(names: list[str], wanted: str) -> int | None:
    """Returns the column that has this name, or this path in a document."""
    for tidy in (str, folded, bare):
        if tidy(wanted) in (tidied := list(map(tidy, names))):
            return tidied.index(tidy(wanted))
    path = f".{as_path(wanted)}"
    within = [at for at, name in enumerate(names) if name and path.endswith(f".{name}")]
    ending = [at for at, name in enumerate(names) if name.endswith(path)]
    longest = max(within, key=lambda at: len(names[at]), default=None)
    return ending[0] if len(ending) == 1 else longest


def find_column(names: list[str], wanted: str, flag: str) -> int:
    """Returns a column, found by its name, or else by its number from 1."""
    is_number = wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(names)
    if is_number and wanted not in names:
        return int(wanted) - 1
    if (column := column_called(names, wanted)) is None:
        raise InputError(f"{flag}: there is no column {wanted!r}{nearest_name(wanted, names)}")
    return column


def resolved(stated: Stated, names: list[str]) -> dict[str, list[int]]:
    return {
        role: [find_column(names, heading, f"--column {role}") for heading in headings]
        for role, headings in stated.items()
    }


def are_among(stated: Stated, names: list[str]) -> bool:
    """Returns whether a row has the headings that are given by name, of which there is one."""
    named = [heading for each in stated.values() for heading in each if not heading.isdecimal()]
    return bool(named) and all(column_called(names, heading) is not None for heading in named)


def as_flags(names: list[str], columns: Mapping[str, int]) -> str:
    """Returns the options that give columns these roles."""
    words = []
    for role, column in columns.items():
        name = "".join(names[column : column + 1])
        is_plain = name.isprintable() and name not in ("", "none") and names.count(name) == 1
        words += ["--column", f"{role}={name if is_plain else column + 1}"]
    return shlex.join(words)
