"""Warnings that a later stage may act on. It goes by their topic, and never by their words."""

import shlex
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
    "left out",
    "late",
    "kinds",
    "weights",
    "first job",
]


_ADVICE = "; try adding "


class Note(str):
    topic: Topic


def note(topic: Topic, text: str) -> Note:
    made = Note(text)
    made.topic = topic
    return made


def prefixed(prefix: str, text: str) -> str:
    """It keeps its topic."""
    return note(text.topic, prefix + text) if isinstance(text, Note) else prefix + text


def with_advice(text: str, flags: str) -> str:
    """Ends a message with the options that should settle it, if there are any."""
    return f"{text}{_ADVICE}{flags}" if flags else text


def with_command(text: str, words: list[str]) -> str:
    """Turns a message's advice into a whole command, given the words of the one that was run."""
    told, mark, flags = text.rpartition(_ADVICE)
    try:
        # A file's own text may hold the same words, and must not end up in a command.
        is_ours = mark and flags.startswith("--") and shlex.join(shlex.split(flags)) == flags
    except ValueError:
        is_ours = False
    return f"{told}; try: {shlex.join(words)} {flags}" if is_ours else text


def fleet_note(vehicles: int) -> Note:
    return note(
        "fleet", f"the file is made for a fleet of {vehicles:,} vehicles, and one is routed"
    )


def has_note(warnings: Iterable[str], *topics: str) -> bool:
    return any(isinstance(warning, Note) and warning.topic in topics for warning in warnings)


def without(warnings: Iterable[str], *topics: str) -> list[str]:
    return [warning for warning in warnings if not has_note([warning], *topics)]
