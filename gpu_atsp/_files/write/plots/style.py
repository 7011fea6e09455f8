"""What the panels share."""

ROUTE, START, WINDOW, GREY = "#1f62b5", "#c8372d", "#cfe6c8", "#6b6b6b"
MOST_NAMED = 30
_LONGEST_NAME = 28


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
