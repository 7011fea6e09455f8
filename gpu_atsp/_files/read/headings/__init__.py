"""This package reads what the heading of a column says that it holds."""

import re
import unicodedata
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

from ..units import seconds_in, unit_named, words_of
from .spellings import SPELLINGS, WORDS, Role

NEEDS_COORDINATES = (
    "it has addresses, but gpu-atsp needs coordinates: add the columns lat and lon, which a "
    "geocoder such as Nominatim can find"
)
TOTALS = re.compile(
    r"((grand|row|col|column|sub) ?)?(totals?|sums?|summe|gesamt|totaal|totale|suma|somme"
    r"|итого|合计|合計|Σ|all|average|avg|mean|min|max|minimum|maximum|count)[:.]?",
    re.I,
)


AXES = ("lat", "lon", "lat lon", "lon lat", "x y", "x", "y", "x1", "y1", "x2", "y2")
_KINDS_OF_COORDINATES = (
    ("lat", "lon"),
    ("lat lon",),
    ("lon lat",),
    ("x1", "y1", "x2", "y2"),
    ("x", "y"),
    ("x y",),
)


class Heading(NamedTuple):
    role: Role
    rank: int
    """The rank is 0 for the manual's own word, which is never taken for anything else."""


def bare(text: str) -> str:
    """Returns the text without its accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(4096)
def bare_words(heading: str) -> tuple[str, ...]:
    """Returns a heading's words. Scripts that use no spaces also end a word at a Latin letter."""
    spaced = re.sub(r"[\u2e80-\ud7af]+", r" \g<0> ", unicodedata.normalize("NFKC", heading))
    return tuple(map(bare, words_of(spaced)))


@cache
def words_for(*kinds: str) -> frozenset[str]:
    return frozenset(word for kind in kinds for word in bare(WORDS[kind]).split())


def has_word(heading: str, *kinds: str) -> bool:
    return not words_for(*kinds).isdisjoint(bare_words(heading))


@cache
def _headings() -> dict[str, list[Heading]]:
    known: dict[str, list[Heading]] = {}
    for role, spellings in SPELLINGS.items():
        for rank, spelling in enumerate(bare(spellings).split()):
            choices = (part.split("|") for part in re.split(r"[()]", spelling))
            for word in map("".join, product(*choices)):
                known.setdefault(word, []).append(Heading(role, rank))
    return known


def _spelled(words: list[str]) -> list[Heading]:
    """An umlaut may be written with an e."""
    spelling = "".join(words)
    return _headings().get(spelling) or _headings().get(re.sub("([aou])e", r"\1", spelling), [])


@lru_cache(4096)
def meanings(heading: str) -> list[Heading]:
    """Returns what a column of this name may hold. Its cells have the last word."""
    words = " ".join(bare_words(heading)).replace(" m 3", " m3").split()
    if {"tw", "window", "timewindow"} & set(words):  # the first of several
        words = [word for word in words if word != "1"]
    if len(words) > 1 and words[-1] in words_for("load unit"):
        loads = meanings(" ".join(words[:-1]))
        return [meaning for meaning in loads if meaning.role in ("delivery", "pickup")]
    while len(words) > 1 and words[0] in words_for("estimate"):
        words.pop(0)
    is_time = False
    while len(words) > 1 and not _spelled(words):
        if not (unit_named(words[-1]) or words[-1] in words_for("format")):
            break
        is_time |= bool(seconds_in(words.pop()))
    return _as_service(heading, words, is_time) or _spelled(words)


def _as_service(heading: str, words: list[str], is_time: bool) -> list[Heading]:
    """Finds the service in such as `stop_minutes` and `Museum visit time`."""
    endings = [[*words[-1:], "time"]] if is_time else []
    endings += [words[-2:]] if len(words) > 2 else []
    found = [each for ending in endings for each in _spelled(ending) if each.role == "service"]
    is_own = any(meaning.role == "service" for meaning in _spelled(words))
    return [] if is_own or has_word(heading, "travel") else found[:1]


def guessed_role(heading: str) -> Role | None:
    """Returns what the longest known part of a heading would mean alone."""
    words = list(bare_words(heading))[:8]
    for size in range(len(words), 0, -1):
        for first in range(len(words) - size, -1, -1):
            for meaning in _spelled(words[first : first + size]):
                return meaning.role
    return None


def unnumbered(heading: str) -> str:
    """Returns what the headings of a stop's several windows have in common."""
    return " ".join(word for word in words_of(heading) if word not in set("123456789"))


def may_hold(heading: str, *roles: str) -> bool:
    return any(meaning.role in roles for meaning in meanings(heading))


def is_called_depot(name: str) -> bool:
    return name[:1] in "dDдДデ" and bare(name) in words_for("depot")


def marks_a_depot(word: str) -> bool:
    """Returns whether a word marks a depot, as a cell in a column of kinds, or as a key beside a
    list of stops.
    """
    words = set(bare_words(word)) - {"location", "point", "node", "id", "index"}
    return bool(words) and {each.removesuffix("s") for each in words} <= words_for("like a depot")


def end_named(name: str) -> str | None:
    """Returns "from" or "to" if a heading names that end of an arc."""
    words = set(bare_words(name))
    if (
        words & {"tw", "window", "open"}
        or has_word(name, "cost", "lat", "lon")
        or any(unit_named(word) for word in words if len(word) > 1)
    ):
        return None
    is_tail = has_word(name, "from")
    return None if is_tail == has_word(name, "to") else "from" if is_tail else "to"


def names_an_address(name: str) -> bool:
    return has_word(name, "address")


def _axis_words(name: str) -> list[str]:
    """Returns a heading's words, with the short name of each axis among them."""
    name = re.sub(r"(?i)(lat)(lon|lng)|(lon|lng)(lat)", r"\1 \2\3 \4", name)
    words = re.sub(r"\b([xy])(coord|pos)", r"\1 \2", " ".join(bare_words(name))).split()
    axes = ("lat", "lon", "x", "y")
    return [next((axis for axis in axes if word in words_for(axis)), word) for word in words]


def axis_named(name: str) -> str | None:
    """Returns the one of AXES that a heading names."""
    words = _axis_words(name)
    if angles := [word for word in words if word in ("lat", "lon")]:
        return " ".join(angles)
    core = [w for w in words if w not in words_for("beside an axis") and not unit_named(w)]
    if core in (["x", "y"], ["xy"]):
        return "x y"
    if len(core) == 2:
        core = ["1" if w in words_for("from") else "2" if w in words_for("to") else w for w in core]
    axis = "".join(sorted(core, reverse=True))
    return axis if re.fullmatch(r"[xy][12]?", axis) else None


def coordinate_columns(names: list[str]) -> dict[str, int]:
    """Returns each axis's column, for the one kind of coordinates that the names offer, or else
    nothing.
    """
    axes = [axis_named(name) for name in names]
    for kind in _KINDS_OF_COORDINATES:
        if all(axes.count(axis) == 1 for axis in kind):
            return {axis: axes.index(axis) for axis in kind}
    return {}


def are_coordinates(axes: dict[str, int]) -> bool:
    return any(axes.keys() == set(kind) for kind in _KINDS_OF_COORDINATES)


def coordinate_pairs(names: list[str]) -> dict[str, dict[str, int]]:
    """Returns the columns whose headings differ only in their axis, by what they have in common."""
    pairs: dict[tuple[str, bool], dict[str, int]] = {}
    for column, name in enumerate(names):
        words = _axis_words(name)
        if len(axes := [word for word in words if word in ("lat", "lon", "x", "y")]) == 1:
            stem = " ".join(word for word in words if word != axes[0])
            pairs.setdefault((stem, axes[0] in "xy"), {}).setdefault(axes[0], column)
    by_kind = sorted(pairs, key=lambda key: not key[1])  # so that degrees replace x and y
    return {key[0]: pairs[key] for key in by_kind if len(pairs[key]) == 2}


def names_a_serial(name: str) -> bool:
    words = bare_words(name)
    return name.strip() == "#" or not words_for("serial").isdisjoint(words[:1] + words[-1:])


def names_no_stop(name: str) -> bool:
    """Returns whether a matrix's column of this name, which has no row, is plainly
    something else.
    """
    words = set(bare_words(name))
    is_plain = bool(words) and words <= words_for("serial", "remark")
    return name == "#" or is_plain or bool(axis_named(name))
