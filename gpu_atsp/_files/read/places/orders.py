"""This module turns a table with a row for each order into one with a row for each of its ends."""

from collections.abc import Iterable, Iterator

from ..headings import bare_words, coordinate_pairs, has_word, may_hold, names_a_serial, words_for
from ..tables.records import Record

_SIDES = {"pickup": ("pickup", "origin"), "delivery": ("dropoff", "destination")}
ORDERS_NOTE = "each row was read as an order, with a pickup and then a delivery"


def order_ends(names: list[str]) -> dict[str, dict[str, int]]:
    """Returns the coordinates of the pickup and of the delivery, if the headings have both."""
    ends = [(_side(stem), pair) for stem, pair in coordinate_pairs(names).items() if _side(stem)]
    is_alike = len(ends) == 2 and ends[0][1].keys() == ends[1][1].keys()
    by_side = {side: pair for side in _SIDES for named, pair in ends if named == side}
    return by_side if is_alike and len(by_side) == 2 else {}


def _side(name: str) -> str | None:
    """A heading's first word tells, since `pickup_window_end` has words of both sides."""
    for word in bare_words(name):
        for side, kinds in _SIDES.items():
            if word in words_for(*kinds):
                return side
    return None


def as_stops(header: Record, rows: Iterable[Record]) -> Iterator[Record]:
    """Yields a new header and two rows for each order."""
    names = header.cells
    ends = order_ends(names)
    sources = {axis: {side: ends[side][axis] for side in _SIDES} for axis in ends["pickup"]}
    axes = {column for pair in ends.values() for column in pair.values()}
    title = next((at for at, name in enumerate(names) if _names_an_order(name)), None)
    for column, name in enumerate(names):
        if column not in axes and column != title:
            heading, sides = _split(name)
            heading = heading if heading not in ("name", "type", "pair") else f"{heading} of it"
            sources.setdefault(heading, {}).update(dict.fromkeys(sides, column))
    added = ["name", "type", "pair"]
    yield Record(header.line, cells=[*added, *sources])
    placed = list(enumerate(sources.values(), len(added)))
    origins = {side: {at: each[side] for at, each in placed if side in each} for side in _SIDES}
    for number, row in enumerate(rows, 1):
        cells = [*row.cells, *[""] * len(names)]
        order = (title is not None and cells[title]) or f"order {number}"
        for side in _SIDES:
            own = (cells[each[side]] if side in each else "" for each in sources.values())
            stop = Record(row.line, cells=[f"{order} {side}", side, f"pair {number}", *own])
            stop.origins = origins[side]
            yield stop


def _names_an_order(name: str) -> bool:
    is_title = may_hold(name, "name", "id", "pair") or names_a_serial(name)
    return (is_title and not _side(name)) or bare_words(name) in (("order",), ("trip",))


def _split(name: str) -> tuple[str, list[str]]:
    """Returns a column's heading for a stop, and the ends of an order that it is about."""
    words = bare_words(name)
    if len(words) > 1 and has_word(words[0], "pickup", "dropoff"):
        rest = name[len(words[0]) :].strip(" _-.")
        return rest, [_side(words[0]) or ""]
    if may_hold(name, "earliest"):
        return name, ["pickup"]
    return name, ["delivery"] if may_hold(name, "latest", "window", "prize") else list(_SIDES)
