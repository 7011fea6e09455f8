"""This module holds what the user has: a source of costs, and what is known about its stops."""

import copyreg
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._common.arrays import is_foreign, to_host
from .._common.errors import InputError
from .._common.limits import check_count
from .._common.notes import Note
from .._common.pickling import public
from .._common.text import nearest_name
from .._common.types import Array
from .costs.base import CostSource, Matrix, Multiple
from .costs.converting import ROUNDED_TO_FLOAT, as_matrix, from_scipy, with_holes
from .costs.drawing import Drawing
from .costs.graph import Graph
from .costs.points import Points
from .point_stack import PointStack, check_points
from .ruleset import Dormant, Job, Rules


class Roads(NamedTuple):
    source: str
    """This is a map file, or an OSRM server's URL."""
    profile: str | None
    slower: float = 1

    @property
    def is_server(self) -> bool:
        return self.source.lower().startswith(("http://", "https://"))


class Column(NamedTuple):
    heading: str
    role: str
    """This is empty for a column that is not used."""
    reason: str


class Sheet(NamedTuple):
    """This is a sheet of stops as the user wrote it, so that a plan can show each stop's row."""

    headings: list[str]
    packed: list[str]
    """Each column is one string, which takes far less memory than its cells would."""
    rows: Array | None
    """This has each stop's row, unless the rows are the stops or the jobs in their order."""
    done: int | None
    """This column says which stops are done."""

    @staticmethod
    def pack(cells: Iterable[str]) -> str:
        return "\0".join(cell.replace("\0", "") for cell in cells)

    def column(self, at: int) -> list[str]:
        """Returns the cell of each job, or else of each stop."""
        cells = self.packed[at].split("\0")
        return cells if self.rows is None else [cells[row] for row in self.rows.tolist()]


@public
@dataclass(frozen=True, eq=False)
class Instance:
    """An instance has stops and the costs between them, as `read` returns them and `solve` takes
    them.

    Attributes:
        costs: `costs[i, j]` is the cost from stop i to stop j. NaN and infinity forbid an arc, and
            the diagonal is ignored. A network or a list of places makes this matrix only when it
            is asked for.
        labels: The stops' names, or None.
        coordinates: An (x, y) or a (longitude, latitude) for each stop, for plots and maps.
        name: A title.
        warnings: What reading left out or had to assume.
        geographic: Whether the coordinates are longitude and latitude.
        unit: Of the costs, where the file says: "seconds", "minutes", "metres" and so on.
        how_read: Where in the file the costs and the names were found.
        rules: Those that came with the file. `solve` keeps them.
        jobs: The rows of a sheet of stops, where those are not simply the matrix's own stops.
        path: The first and last stop, where the file asks for an open path. None is a free end.
        strokes: For each stop of a drawing x1, y1, x2, y2, and 1 if it is drawn backwards.
        clock: The seconds in a unit of time, where windows were written as times of day.
        start: The stop or the job that the file marks as its depot.
        dormant: A sheet's prizes, loads and service, which count only under a limit, a capacity or
            an objective in time.
        roads: The map or server that gave the costs, and the profile. Maps follow its streets.
        roles: The heading of each column of a list, the role that it got, and the reason.
        drawing: The layers and loops of an SVG or a drill file, which `solve` keeps.
        midnight: The moment from which times count, where the windows have dates.
        sheet: The cells of a sheet of stops, which come back in the files that are written.
    """

    costs: Array
    labels: Sequence[str] | None = None
    coordinates: Array | None = None
    name: str = ""
    warnings: Sequence[str] = ()
    # Each later field has a default, which is what an instance pickled before it reads as.
    geographic: bool = False
    unit: str | None = None
    how_read: Sequence[str] = ()
    rules: Rules | None = None
    jobs: Sequence[Job] | None = None
    path: tuple[int | Job | None, int | Job | None] | None = None
    strokes: Array | None = None
    clock: int | None = None
    start: int | Job | None = None
    dormant: Dormant | None = None
    roads: Roads | None = None
    roles: Sequence[Column] = ()
    drawing: Drawing | None = None
    midnight: datetime | None = None
    sheet: Sheet | None = None

    def __post_init__(self) -> None:
        costs = from_scipy(self.costs) if hasattr(self.costs, "tocoo") else self.costs
        if isinstance(costs, CostSource) and not isinstance(costs, Matrix):
            vars(self)["_source"] = costs
            del vars(self)["costs"]
        else:
            matrix = costs.costs if isinstance(costs, Matrix) else costs
            vars(self)["costs"], notes = as_matrix(matrix)
            vars(self)["warnings"] = (*self.warnings, *notes)
        vars(self).update(warnings=tuple(self.warnings), how_read=tuple(self.how_read))
        if self.labels is not None:
            object.__setattr__(self, "labels", tuple(map(str, self.labels)))
            if len(self.labels) != self.n:
                raise InputError(f"there are {len(self.labels)} labels for {self.n} stops")
        if not isinstance(self.rules, Rules | None):
            raise InputError(f"rules must be a gpu_atsp.Rules, not {self.rules!r:.60}")
        if self.coordinates is not None and np.shape(self.coordinates) != (self.n, 2):
            raise InputError(f"the coordinates must have shape ({self.n}, 2)")

    @property
    def n(self) -> int:
        """Returns the number of stops."""
        return source_of(self).n

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Loads a pickle.

        Earlier releases pickled a graph under another name, and notes without their topic.
        """
        vars(self).update({name.replace("_sparse", "_source"): x for name, x in state.items()})
        known = {str(ROUNDED_TO_FLOAT): ROUNDED_TO_FLOAT}
        vars(self)["warnings"] = tuple(known.get(text, text) for text in self.warnings)

    @classmethod
    def _part(cls, kind: str, items: Any, attributes: dict[str, Any]) -> Any:
        """Makes one of the private objects that an instance holds. Pickles name this method."""
        part = _PARTS[kind](*items) if items else object.__new__(_PARTS[kind])
        if attributes:
            vars(part).update(attributes)
        return part

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Array:
            if name != "costs" or "_source" not in vars(self):
                raise AttributeError(f"'Instance' object has no attribute {name!r}")
            return vars(self).setdefault("costs", source_of(self).matrix())


def _reduce_part(part: Any) -> tuple[Any, ...]:
    """Tells pickle how to make a part again without naming the module that it lives in."""
    items: tuple[Any, ...] = ()
    if isinstance(part, tuple | str):
        items = tuple(part) if isinstance(part, tuple) else (str(part),)
    attributes = {
        name: x for name, x in getattr(part, "__dict__", {}).items() if name != "document"
    }
    return Instance._part, (type(part).__name__, items, attributes)


_PARTS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (Column, Dormant, Drawing, Graph, Job, Matrix, Multiple, Note, Points, Roads, Sheet)
}
for _kind in _PARTS.values():
    copyreg.pickle(_kind, _reduce_part)


def points(xy: Any, geographic: bool = False) -> Any:
    """Returns an `Instance` whose costs are the distances between points. It makes no matrix.

    Args:
        xy: An (n, 2) array with x and y for each stop, up to five million of them, or a dict
            from each stop's name to its pair. A (B, n, 2) array gives a stack for `solve_batch`.
        geographic: They are longitudes and latitudes, in that order, and the costs are metres
            along great circles.
    """
    labels, xy = (list(xy), list(xy.values())) if isinstance(xy, Mapping) else (None, xy)
    try:
        places = to_host(xy) if is_foreign(xy) else xy
        # A stack may be larger than memory, and so is not copied.
        if not (isinstance(places, np.ndarray) and places.ndim == 3 and places.dtype.kind == "f"):
            places = np.array(places, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("points must be an (n, 2) array of numbers") from None
    if places.ndim not in (2, 3) or places.shape[-1] != 2 or not places.shape[-2]:
        raise InputError(f"points must have shape (n, 2) or (B, n, 2), not {places.shape}")
    check_count(places.shape[-2])
    check_points(places, geographic)
    if places.ndim == 3:
        return PointStack(places, bool(geographic))
    source: Any = Points("great circle" if geographic else "straight", places)
    unit = "metres" if geographic else None
    return Instance(source, labels, places, geographic=bool(geographic), unit=unit)


def of_drawing(drawing: Drawing, **fields: Any) -> Instance:
    """Its costs are those between the strokes as they are written, and then reversed."""
    strokes = np.column_stack((*drawing.ends(drawing.as_written()), np.zeros(drawing.count)))
    if drawing.may_reverse:
        backwards = np.column_stack((strokes[:, [2, 3, 0, 1]], np.ones(drawing.count)))
        strokes = np.vstack((strokes, backwards))
    check_count(len(strokes))
    source: Any = Points("straight", strokes[:, :2], None if drawing.are_holes else strokes[:, 2:4])
    fields |= {} if drawing.are_holes else {"strokes": strokes}
    return Instance(source, None, strokes[:, :2], drawing=drawing, **fields)


def is_drawing(instance: Instance) -> bool:
    """Returns whether it is solved layer by layer, as an open route."""
    return instance.drawing is not None and instance.drawing.keeps_layers


def source_of(instance: Instance) -> CostSource:
    """Returns the source of the costs.

    That is the matrix once there is one, since its owner may have changed it.
    """
    held = vars(instance)
    source: CostSource = Matrix(held["costs"]) if "costs" in held else held["_source"]
    return source


def time_unit_of(instance: Instance, rules: Rules | None = None) -> str | None:
    """Returns the unit of the travel times, where it is known.

    `rules` are those given beside the instance's own.
    """
    times = [each.times for each in (rules, instance.rules) if each and each.times is not None]
    stated = getattr(times[0] if times else instance, "unit", None)
    return stated or {1: "seconds", 60: "minutes", 3600: "hours"}.get(instance.clock or 0)


def cost_unit_of(instance: Instance) -> str | None:
    has_own_times = instance.rules is not None and instance.rules.times is not None
    return instance.unit if has_own_times else time_unit_of(instance)


def amended(
    instance: Instance, *facts: str, warnings: Sequence[str] = (), **changes: Any
) -> Instance:
    """Returns a copy with more said about it, which makes no matrix."""
    told: dict[str, Any] = {
        "costs": source_of(instance),
        "how_read": (*instance.how_read, *facts),
        "warnings": (*instance.warnings, *warnings),
    }
    return replace(instance, **told | changes)


def describe_stop(instance: Instance, stop: int) -> str:
    if instance.labels is None:
        return f"stop {stop}"
    return f"{instance.labels[stop]!r} (stop {stop})"


def find_stop(instance: Instance, wanted: int | str, role: str) -> int:
    """Returns a stop's index. An int is an index. A string is a label, or else an index."""
    if isinstance(wanted, str):
        matches = [i for i, label in enumerate(instance.labels or ()) if label == wanted]
        if len(matches) > 1:
            raise InputError(f"{role}: stops {matches} are all called {wanted!r}; give an index")
        if matches:
            return matches[0]
        if not wanted.removeprefix("#").isdecimal():
            hint = nearest_name(wanted, instance.labels or ())
            raise InputError(f"{role}: no stop is called {wanted!r}{hint}")
        wanted = int(wanted.removeprefix("#"))
    if not 0 <= wanted < instance.n:
        raise InputError(f"{role}: {wanted} is not an index from 0 to {instance.n - 1}")
    return wanted


def forbid(instance: Instance, missing: float) -> Instance:
    if isinstance(graph := source_of(instance), Graph):
        return amended(instance, costs=graph.kept(graph.values != missing))
    costs, notes = with_holes(instance.costs, instance.costs == missing)
    return amended(instance, costs=costs, warnings=notes)
