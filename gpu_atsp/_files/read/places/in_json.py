"""This module finds the records that hold coordinates in a JSON document, under any keys.

The largest list or object of them holds the stops. A place that stands alone is one too.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...._common.text import listed
from ..documents.envelope import is_constraint
from ..documents.json_values import flattened, with_items
from ..headings import bare_words, coordinate_pairs, has_word, marks_a_depot, may_hold
from ..headings.stated import OF_A_PLACE, Stated, as_path, column_called
from .shapes import middle_of, parts_of

Record = dict[str, Any]

_DEEPEST = 8
_RECORDS_SEEN = 20


class FoundPlaces(NamedTuple):
    records: list[Record]
    path: str
    keys: list[str]
    """These are the document's own keys under which the places lie."""
    notes: list[str]


def found_places(document: Any, stated: Stated) -> FoundPlaces | None:
    finder = _Finder(stated)
    groups = dict(finder.groups(document, ()))
    if not groups:
        return None
    path = max(groups, key=lambda path: len(groups[path]))
    stops = groups.pop(path)
    is_fleet = any(map(is_constraint, path[-1:])) and "vehicle" in path[-1].lower()
    alone = {at: records[0] for at, records in groups.items() if len(records) == 1}
    if len(stops) + len(alone) < 2 or is_fleet:
        return None
    depots: list[Record] = []
    taken = [path]
    for at in sorted(alone, key=lambda at: not any(map(marks_a_depot, at))):
        record = _with_keys_of(alone[at], stops[0])
        taken.append(at)
        if _spot(record) not in map(_spot, depots):
            depots.append(record)
    notes = []
    if depots:
        stops = [record for record in stops if record != depots[0]]
        depots[0]["stop_type"] = "depot"
        notes.append(f"the place under {'.'.join(taken[1])!r} was taken as the depot")
    if others := [repr(".".join(at)) for at in groups if at not in taken]:
        notes.append(f"the places under {listed(others)} are not used")
    keys = [at[0] for at in taken if at]
    return FoundPlaces([*depots, *stops], ".".join(path), keys, notes)


class _Finder:
    def __init__(self, stated: Stated) -> None:
        self._wanted = [heading for role in OF_A_PLACE for heading in stated.get(role, ())]

    def groups(
        self, value: Any, path: tuple[str, ...]
    ) -> Iterator[tuple[tuple[str, ...], list[Record]]]:
        if len(path) > _DEEPEST or not isinstance(value, dict | list) or not value:
            return
        items = list(value.items() if isinstance(value, dict) else enumerate(value))
        seen = [self._place(item, path) for _, item in items[:_RECORDS_SEEN]]
        is_collection = isinstance(value, list) or len(items) > 2
        if is_collection and 2 * sum(x is not None for x in seen) > len(seen):
            if isinstance(value, list) or not any(map(_holds_a_collection, value.values())):
                yield path, [self._member(key, item, path) for key, item in items]
                return
        for key, item in items if isinstance(value, dict) else items[:_RECORDS_SEEN]:
            inner = dict(self.groups(item, (*path, str(key))))
            record = self._place(item, (*path, str(key)))
            if record is not None and not inner:
                yield (*path, str(key)), [record]
            yield from inner.items()

    def _member(self, key: str | int, item: Any, path: tuple[str, ...]) -> Record:
        """A member with no coordinates is kept, so that it is refused and not lost."""
        record = self._place(item, path) or (flattened(item) if isinstance(item, dict) else {})
        has_name = any("name" in bare_words(name) or may_hold(name, "name") for name in record)
        return {"key" if has_name else "name": key} | record if isinstance(key, str) else record

    def _place(self, item: Any, path: tuple[str, ...]) -> Record | None:
        """Returns a record with its coordinates under keys that say so, if it has any."""
        if _is_pair(item):
            is_other = path and is_constraint(path[-1]) and not marks_a_depot(path[-1])
            return None if is_other or self._wanted else {"position": item[:2]}
        if not isinstance(item, dict):
            return None
        flat = flattened(item)
        if self._wanted:
            names = list(with_items(dict(flat), list(map(as_path, self._wanted))))
            found = (x.isdecimal() or column_called(names, x) is not None for x in self._wanted)
            return flat if all(found) else None
        if len(coordinate_pairs(list(flat))) > 0:
            return flat
        spots = dict(_spots(item))
        keys = [key for key in spots if may_hold(key.rpartition(".")[2], "position")] or list(spots)
        if len(keys) != 1:
            return None
        stem = keys[0].rpartition(".")[0]
        rest = {key: x for key, x in flat.items() if key not in (keys[0], f"{stem}.type")}
        return rest | {"position": spots[keys[0]]}


def _is_pair(value: Any) -> bool:
    is_short = isinstance(value, list) and len(value) in (2, 3)
    return is_short and all(type(x) in (int, float) for x in value)


def _holds_a_collection(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value[:1])


def _spots(record: Record, prefix: str = "") -> Iterator[tuple[str, list[float]]]:
    """Yields the pairs of numbers that may be a record's position, and the middles of shapes."""
    for key, value in record.items():
        if is_constraint(key) or has_word(key, "cost"):
            continue
        if _is_pair(value):
            yield prefix + key, value[:2]
        elif isinstance(value, dict) and prefix.count(".") < 3:
            yield from _spots(value, f"{prefix}{key}.")
        elif isinstance(value, list) and (key == "coordinates" or "polygon" in key.lower()):
            try:
                yield prefix + key, list(middle_of(parts_of(value)))
            except (ValueError, TypeError, LookupError):
                continue


def _spot(record: Record) -> list[Any]:
    names = list(record)
    pairs = coordinate_pairs(names).values()
    return [record[names[at]] for pair in pairs for _, at in sorted(pair.items())] or [
        record.get("position")
    ]


def _with_keys_of(record: Record, model: Record) -> Record:
    """Renames a lone place's keys as the stops have them, such as `lat` to `location.lat`."""

    def last_of(key: str) -> str:
        return key.rpartition(".")[2]

    renamed = {last_of(key): key for key in model}
    for keys in (list(record), list(model)):
        for pair in list(coordinate_pairs(keys).values())[:1]:
            renamed |= {axis: keys[at] for axis, at in pair.items()}
    own = list(record)
    axes = {own[at]: axis for x in coordinate_pairs(own).values() for axis, at in x.items()}
    return {renamed.get(axes.get(key, last_of(key)), key): value for key, value in record.items()}
