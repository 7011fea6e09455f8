"""This module makes text for people to read."""

import math
import unicodedata
from collections.abc import Iterable, Sequence

YES = frozenset("1 true yes y x ja j si sí oui wahr да".split())
"""A cell with one of these words says yes."""

# These reorder or break what a terminal shows. Joiners, which some scripts need, do not.
_DIRECTION_CONTROLS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\u2028\u2029"


def printable(text: str) -> str:
    """Spells out control characters, so that a label cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cs") or character in _DIRECTION_CONTROLS
        else character
        for character in text
    )


def folded(name: str) -> str:
    """Returns what is left of a name when letter case and spacing do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def nearest_name(wanted: str, names: Iterable[str], likeness: float = 0.4) -> str:
    """Returns the end of a message about a name that does not exist."""
    from difflib import get_close_matches

    spellings = {folded(name): name for name in names}
    nearest = get_close_matches(folded(wanted), spellings, 1, likeness)
    return f"; the nearest is {spellings[nearest[0]]!r}" if nearest else ""


def devices_used(shares: dict[str, float]) -> str:
    """Returns such as "cuda:0 (82%) and cpu (18%)", or one name if the others come to 0%."""
    percents = {name: round(100 * share) for name, share in shares.items() if share > 0.005}
    if len(percents) == 1:
        return next(iter(percents))
    return " and ".join(f"{name} ({percent}%)" for name, percent in percents.items())


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def number(value: float) -> str:
    return str(value).removesuffix(".0")


def clock_time(seconds: float, with_seconds: bool) -> str:
    """Hours go on past 24."""
    step = 1 if with_seconds else 60
    minutes, rest = divmod(abs(rounded := math.floor(seconds / step + 0.5) * step), 60)
    return f"{'-' if rounded < 0 else ''}{minutes // 60:02}:{minutes % 60:02}" + (
        f":{rest:02}" if with_seconds else ""
    )


def percent_at_most(gap: float) -> str:
    """Returns two significant digits, rounded up so that the claim stays true."""
    places = max(0, 1 - math.floor(math.log10(max(gap, 1e-9))))
    return f"{math.ceil(max(gap, 1e-9) * 10**places) / 10**places:.{places}f}%"


def headed(lines: dict[str, str]) -> str:
    return "".join(f"{name + ':':8} {text}\n" for name, text in lines.items())


def aligned(rows: list[list[str]]) -> str:
    """Returns a plain table: names on the left, figures on the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if column else cell.ljust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
