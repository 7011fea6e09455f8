"""Rules on a tour, as users state them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NamedTuple

from .._common.errors import InputError
from .._common.pickling import public


class Job(NamedTuple):
    """A job is a row of a sheet of stops. Several may be at one stop of the matrix."""

    name: str
    stop: int
    row: int


Stop = int | str | Job
Amount = int | float | Fraction
Window = tuple[Amount | None, Amount | None]

MOST_KINDS = 8

Check = Callable[[str, Any], Any]
"""A check takes a place to name in errors and the user's value, and returns that in one form."""


def as_stops(rule: str, stops: Any) -> tuple[Stop, ...]:
    return tuple(_stop(rule, stop) for stop in _items(rule, stops))


def _items(rule: str, value: Any) -> list[Any]:
    if isinstance(value, str | bytes | Mapping | Job) or not isinstance(value, Iterable):
        raise InputError(f"{rule}: expected a list, not {value!r:.60}")
    return sorted(value, key=str) if isinstance(value, set | frozenset) else list(value)


def _stop(rule: str, stop: Any) -> Stop:
    if isinstance(stop, Job | str):
        return stop if isinstance(stop, Job) else str(stop)
    if isinstance(stop, bool) or not isinstance(stop, Integral):
        raise InputError(f"{rule}: a stop is an index or a label, not {stop!r:.60}")
    return int(stop)


def _amount(place: str, value: Any) -> Amount:
    is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool)
    if not is_number or value != value or not abs(value) < 1e300:
        raise InputError(f"{place} must be a finite number, not {value!r:.60}")
    if isinstance(value, Integral):
        return int(value)
    return value if isinstance(value, Fraction) else float(value)


def _size(place: str, value: Any) -> Amount:
    if (amount := _amount(place, value)) < 0:
        raise InputError(f"{place} cannot be negative, and is {value!r:.60}")
    return amount


def _load(place: str, value: Any) -> Amount | tuple[Amount, ...]:
    """A load of several kinds is a list, with a number for each."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return _size(place, value)
    kinds = tuple(_size(place, kind) for kind in _items(place, value))
    if not 0 < len(kinds) <= MOST_KINDS:
        raise InputError(f"{place} must have from 1 to {MOST_KINDS} kinds of load")
    return kinds if len(kinds) > 1 else kinds[0]


def _vehicles(place: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= 5000:
        raise InputError(f"{place} must be a whole number from 1 to 5,000, not {value!r:.60}")
    return int(value)


def _break(rule: str, value: Any) -> tuple[Amount, Amount, Amount]:
    if len(parts := _items(rule, value)) != 3:
        raise InputError(f"{rule} must be (earliest, latest, length), not {value!r:.60}")
    earliest, latest = (_amount(rule, part) for part in parts[:2])
    if latest < earliest:
        raise InputError(f"{rule}: the latest start {latest} is before the earliest, {earliest}")
    return earliest, latest, _size(f"{rule}: a length", parts[2])


def _pair(rule: str, value: Any) -> tuple[Any, ...]:
    parts = _items(rule, value)
    if len(parts) not in (2, 3):
        raise InputError(
            f"pairs must be (first, second) or (first, second, load), not {value!r:.60}"
        )
    return (*as_stops(rule, parts[:2]), *(_load("pairs: a load", load) for load in parts[2:]))


def _windows(place: str, value: Any) -> Window | tuple[Window, ...]:
    """Checks a stop's windows, of which a single one stays a pair."""
    parts = _items(place, value)
    if not parts or not all(isinstance(x, Iterable) and not isinstance(x, str) for x in parts):
        return _window(place, parts)
    windows = tuple(_window(place, part) for part in parts)
    for opens, closes in windows if len(windows) > 1 else ():
        if opens is not None and closes is not None and closes < opens:
            raise InputError(f"{place}: the window ({opens}, {closes}) closes before it opens")
    return windows if len(windows) > 1 else windows[0]


def windows_in(stated: Any) -> list[Window]:
    """Returns the windows of one stop in `Rules.windows`."""
    return list(stated) if isinstance(stated[0], tuple) else [stated]


def _window(place: str, window: Any) -> Window:
    sides = _items(place, window)
    if len(sides) != 2:
        raise InputError(f"{place} must be (earliest, latest), not {window!r:.60}")
    earliest, latest = (
        None if side is None or side == open_side else _amount(place, side)
        for side, open_side in zip(sides, (-float("inf"), float("inf")), strict=True)
    )
    return earliest, latest


def _two_stops(rule: str, stops: Any) -> tuple[Stop, ...]:
    pair = as_stops(rule, stops)
    if len(pair) != 2:
        raise InputError(f"{rule} must be a list of pairs of stops")
    return pair


def _list_of(check: Check) -> Any:
    """Declares a field that is a list, and how to check each item."""

    def check_all(rule: str, items: Any) -> tuple[Any, ...]:
        return tuple(check(rule, item) for item in _items(rule, items or ()))

    return field(default=(), metadata={"check": check_all})


def _by_stop(check: Check, may_be_single: bool = False) -> Any:
    """Declares a field that is a dict with stops as keys, and how to check each value."""

    def check_all(rule: str, values: Any) -> Any:
        if values is None or hasattr(values, "items"):
            items = () if values is None else values.items()
            return {_stop(rule, stop): check(f"{rule}[{stop!r}]", value) for stop, value in items}
        if may_be_single:
            return check(rule, values)
        raise InputError(f"{rule} must be a dict with stops as keys, not {values!r:.60}")

    return field(default_factory=dict, metadata={"check": check_all})


def _single(check: Check) -> Any:
    """Declares a field that is one number or None, and how to check the number."""

    def check_if_given(rule: str, value: Any) -> Any:
        return None if value is None else check(rule, value)

    return field(default=None, metadata={"check": check_if_given})


@public
@dataclass(frozen=True, eq=False)
class Rules:
    """These are the rules on a tour, for `solve(rules=...)`. A stop is an index or a label.

    Attributes:
        legs: Pairs (a, b): b comes straight after a, and both are required.
        zones: Lists of stops. Those of a zone that are visited come in one run.
        one_of: Lists of stops. Exactly one of each is visited.
        optional: Stops that may be skipped, each with the penalty that this adds to the cost.
        before: Pairs (a, b): a comes somewhere before b, if both are visited.
        windows: For a stop, (earliest, latest): when its service may begin. Either may be None.
            A stop that is open several times has a list of those.
        service: For a stop, the time spent there.
        times: A matrix of travel times, where they are not the costs.
        prizes: Stops that may be skipped, each with what a visit earns. The route has the most
            prize, and then the least cost.
        limit: The most that the legs may cost together.
        max_duration: The most that the day may last, with its waits and all its service, even that
            at the start.
        late: For a stop, the price of each unit of time by which it is served after its last
            window. One number holds for all stops.
        pairs: (a, b) or (a, b, load): a comes before b, both or neither are visited, and the load
            is carried from a to b.
        deliveries: For a stop, the load that is on board from the start if it is visited.
        pickups: For a stop, the load that stays on board until the end.
        capacity: The most that may be on board. It and the loads may be lists, with a number for
            each kind, such as weight and volume.
        vehicles: So many routes may leave the start, each with its own clock, load and limits.
        reload: The time that it takes to unload and reload at the start, which a route may then do.
        breaks: (earliest, latest, length): each route that has not ended by the latest takes a
            break between two stops, which begins within those times.
        due: For a stop, the time by which its service should be finished. `late` prices it.
    """

    legs: Sequence[tuple[Stop, Stop]] = _list_of(_two_stops)
    zones: Sequence[Sequence[Stop]] = _list_of(as_stops)
    one_of: Sequence[Sequence[Stop]] = _list_of(as_stops)
    optional: Mapping[Any, Amount] = _by_stop(_amount)
    before: Sequence[tuple[Stop, Stop]] = _list_of(_two_stops)
    windows: Mapping[Any, Any] = _by_stop(_windows)
    service: Mapping[Any, Amount] = _by_stop(_size)
    times: Any = None
    prizes: Mapping[Any, Amount] = _by_stop(_size)
    limit: Amount | None = _single(_amount)
    max_duration: Amount | None = _single(_size)
    late: Mapping[Any, Amount] | Amount = _by_stop(_size, may_be_single=True)
    pairs: Sequence[tuple[Any, ...]] = _list_of(_pair)
    deliveries: Mapping[Any, Any] = _by_stop(_load)
    pickups: Mapping[Any, Any] = _by_stop(_load)
    capacity: Any = _single(_load)
    vehicles: int | None = _single(_vehicles)
    reload: Amount | None = _single(_size)
    breaks: Sequence[tuple[Amount, Amount, Amount]] = _list_of(_break)
    due: Mapping[Any, Amount] = _by_stop(_amount)

    def __post_init__(self) -> None:
        for each in fields(self):
            if check := each.metadata.get("check"):
                vars(self)[each.name] = check(each.name, vars(self)[each.name])

    def __bool__(self) -> bool:
        return bool(names_of(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Loads a pickle, which has fewer fields if an earlier release wrote it."""
        vars(self).update(vars(Rules()) | state)


NO_RULES = Rules()


class Dormant(NamedTuple):
    """This holds what a sheet says that counts only when asked for.

    The keys are the names of rules.
    """

    rules: Rules
    start: int | Job | None
    notes: dict[str, list[str]]
    faults: dict[str, str]
    load_unit: str | None = None
    several_loads: Rules | None = None
    """This has the loads of all the sheet's columns, for a capacity of several kinds."""
    load_units: Sequence[str] = ()
    is_for_a_fleet: bool = False
    """All its rules then count with vehicles or reloads, and none without."""


def names_of(rules: Rules) -> list[str]:
    """Returns the names of the rules that are given."""
    return [each.name for each in fields(rules) if _is_given(vars(rules)[each.name])]


def _is_given(rule: Any) -> bool:
    return bool(rule) if isinstance(rule, tuple | dict) else rule is not None


def joined(one: Rules | None, other: Rules | None) -> Rules | None:
    """Returns the rules of both. Where both give a number for the same key, the second's holds."""
    if not one or not other:
        return one or other or None
    both = {name: vars(one)[name] for name in names_of(one)}
    for name in names_of(other):
        first = both.get(name)
        theirs = vars(other)[name]
        if (
            name == "late"
            and first is not None
            and isinstance(first, dict) != isinstance(theirs, dict)
        ):
            general, by_stop = (theirs, first) if isinstance(first, dict) else (first, theirs)
            theirs = (
                dict.fromkeys([*one.windows, *other.windows, *one.due, *other.due], general)
                | by_stop
            )
        elif name != "times" and isinstance(first, tuple | dict):
            theirs = first + theirs if isinstance(first, tuple) else first | theirs
        both[name] = theirs
    return Rules(**both)


def as_rules(stated: Any) -> Rules:
    """Returns the user's rules as Rules. A result's settings hold them as a dict."""
    defaults = vars(NO_RULES)
    if isinstance(stated, Mapping) and stated.keys() <= defaults.keys():
        listed = (x for x in stated if defaults[x] == {} and isinstance(stated[x], list | tuple))
        return Rules(**{**stated, **{rule: dict(stated[rule]) for rule in listed}})
    if not isinstance(stated, Rules):
        raise InputError(f"rules must be a gpu_atsp.Rules, not {stated!r:.60}")
    return stated
