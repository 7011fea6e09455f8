"""This module holds what the panels share."""

ROUTE = "#1f62b5"
START = "#c8372d"
WINDOW = "#cfe6c8"
GREY = "#6b6b6b"
MOST_NAMED = 30
_LONGEST_NAME = 28


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
