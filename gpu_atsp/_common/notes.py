"""Warnings that a later stage may act on. It goes by their topic, and never by their words."""

from collections.abc import Iterable
from typing import Literal

Topic = Literal[
    "rounded",
    "unlisted arcs",
    "missing -1",
    "missing 0",
    "maximize",
    "fleet",
    "prizes",
    "service",
    "deliveries",
]


class Note(str):
    topic: Topic


def note(topic: Topic, text: str) -> Note:
    made = Note(text)
    made.topic = topic
    return made


def prefixed(prefix: str, text: str) -> str:
    """It keeps its topic."""
    return note(text.topic, prefix + text) if isinstance(text, Note) else prefix + text


def fleet_note(vehicles: int) -> Note:
    return note(
        "fleet", f"the file is made for a fleet of {vehicles:,} vehicles, and one is routed"
    )


def has_note(warnings: Iterable[str], *topics: str) -> bool:
    return any(isinstance(warning, Note) and warning.topic in topics for warning in warnings)


def without(warnings: Iterable[str], *topics: str) -> list[str]:
    return [warning for warning in warnings if not has_note([warning], *topics)]
