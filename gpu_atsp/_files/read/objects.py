"""This module reads what `solve` takes beside matrices: data frames, dicts and graphs.

No library is imported.
"""

import sys
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np

from ..._common.errors import InputError
from ..._problem.costs.converting import check_shape
from ..._problem.instance import Instance, amended, points
from ..._problem.point_stack import PointStack
from .options import ReadOptions


def as_instance(costs: Any, weight: str | None = None) -> Instance:
    if all(hasattr(costs, name) for name in ("is_directed", "is_multigraph", "nodes", "edges")):
        return _from_graph(costs, weight)
    if weight is not None:
        raise InputError("weight names an attribute of a graph's edges, and the costs are no graph")
    if isinstance(costs, Instance):
        return costs
    if isinstance(costs, PointStack):
        raise InputError(f"these are {len(costs):,} instances of points; give them to solve_batch")
    if type(costs) is np.ndarray:
        return Instance(costs)
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(costs, pandas.Series) and costs.index.nlevels == 2:
        return _from_list(costs.to_frame("cost").reset_index(allow_duplicates=True), pandas)
    if pandas is not None and isinstance(costs, pandas.DataFrame):
        return _from_frame(costs, pandas)
    if (
        isinstance(costs, Mapping)
        and costs
        and all(isinstance(row, Mapping) for row in costs.values())
    ):
        from .documents.json_documents import read_document
        from .headings import coordinate_columns

        nested = {
            str(tail): {str(head): x for head, x in row.items()} for tail, row in costs.items()
        }
        first = list(next(iter(nested.values())))
        if coordinate_columns(first) and nested.keys().isdisjoint(first):
            places = [row | {"name": name} for name, row in nested.items()]
            return read_document(places, ReadOptions())
        return read_document(nested, ReadOptions(transpose=False))
    if isinstance(costs, Mapping) and costs and all(map(_is_pair, costs.values())):
        return _from_coordinates(costs)
    return Instance(costs)


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and len(value) == 2


def _from_coordinates(places: Mapping[Any, Any]) -> Instance:
    instance: Instance = points(places)
    sizes = abs(np.asarray(instance.coordinates))
    # A town's degrees lie close together, and far from zero.
    if (sizes % 1).any() and sizes.max() <= 180 and np.ptp(sizes, axis=0).max() < sizes.max() / 2:
        note = (
            "the pairs were taken as x and y; if they are degrees, put the longitude first and "
            "use gpu_atsp.points(places, geographic=True)"
        )
        return amended(instance, warnings=[note])
    return instance


def _from_graph(graph: Any, weight: str | None) -> Instance:
    from .arcs import GraphKind
    from .documents.graphs import from_edges

    stops = list(map(str, graph.nodes))
    if len(set(stops)) < len(stops):
        raise InputError("two nodes of the graph have names that print alike")
    about = GraphKind(stops, graph.is_directed(), graph.is_multigraph(), ordered=True)
    try:
        return from_edges(list(graph.edges(data=True)), about, ReadOptions(field=weight))
    except InputError as error:
        raise InputError(str(error).replace("--field", "weight=")) from None


def _from_frame(frame: Any, pandas: Any) -> Instance:
    from .headings import coordinate_columns, end_named
    from .labels import labelled_instance
    from .review import reviewed
    from .tables.margins import count_totals

    names = [str(name) for name in frame.columns]
    echoed = not set(names).isdisjoint(map(str, frame.index))
    if frame.index.nlevels == 2 and frame.shape[0] != frame.shape[1]:
        return _from_list(frame.reset_index(allow_duplicates=True), pandas)
    has_words = [_holds_words(frame.iloc[:, at]) for at in range(min(2, frame.shape[1]))]
    if (
        frame.shape[1] == frame.shape[0] + 1
        and has_words == [True, False]
        and not (coordinate_columns(names) and set(names).isdisjoint(frame.iloc[:, 0]))
    ):
        frame = frame.set_index(frame.columns[0])
    elif not echoed and len(frame):
        is_named = {"from", "to"} <= set(map(end_named, names)) or coordinate_columns(names)
        is_square = frame.shape[0] == frame.shape[1]
        if any(has_words) or (is_named and not (is_square and _has_diagonal(frame))):
            keeps_index = frame.index.dtype.kind not in "iu" and not any(has_words)
            return _from_list(frame.reset_index(drop=not keeps_index), pandas)

    rows = _labels(frame.index, frame.columns)
    columns = _labels(frame.columns, frame.index)
    frame, unit = _in_seconds(frame, pandas)
    costs = frame.to_numpy()
    notes = list[str]()
    if costs.dtype == object:
        costs = frame.astype(object).where(frame.notna(), None).to_numpy()
    elif costs.dtype.kind in "iuf" and any(totals := count_totals(costs, rows, columns, notes)):
        height = len(rows) - totals[0]
        width = len(columns) - totals[1]
        costs = costs[:height, :width]
        rows = rows[:height]
        columns = columns[:width]
        notes.append("the totals at the matrix's edge were left out")
    check_shape(costs.shape)
    # A default index names nothing, unless the other side has the same numbers in another order.
    unnamed = [str(i) for i in range(len(rows))]
    edges: list[list[str] | None] = [rows, columns]
    if rows == columns or sorted(rows) != sorted(columns):
        edges = [None if edge == unnamed else edge for edge in edges]
    instance = amended(labelled_instance(costs, edges[0], edges[1], notes), unit=unit)
    ends = end_named(str(frame.index.name)), end_named(str(frame.columns.name))
    if ends in (("to", "from"), (None, "from"), ("to", None)):
        note = "the frame's axes are named so that its columns are origins, and were read so"
        return reviewed(
            amended(instance, warnings=[note]), ReadOptions(transpose=True), can_ask=False
        )
    return reviewed(instance, ReadOptions(), can_ask=False)


def _holds_words(column: Any) -> bool:
    return len(column) > 0 and all(isinstance(cell, str) for cell in column.iloc[:20])


def _has_diagonal(frame: Any) -> bool:
    return len({str(frame.iat[i, i]) for i in range(len(frame))}) == 1


def _labels(index: Any, other: Any) -> list[str]:
    """Returns the labels.

    Of a MultiIndex it takes the level that names the stops, since pivoting leaves others of one
    value.
    """
    if index.nlevels == 1:
        return list(map(str, index))
    levels = [list(map(str, index.get_level_values(level))) for level in range(index.nlevels)]
    varied = [level for level in levels if len(set(level)) > 1] or levels[-1:]
    if other.nlevels == 1:
        varied = [level for level in varied if set(level) == set(map(str, other))][:1] or varied
    return varied[0] if len(varied) == 1 else list(map(str, zip(*varied, strict=True)))


def _in_seconds(frame: Any, pandas: Any) -> tuple[Any, str | None]:
    """Converts columns of timedeltas, which may each count in another unit, to seconds."""
    timed = [
        at
        for at, dtype in enumerate(frame.dtypes)
        if dtype.kind == "m"
        or (dtype.kind == "O" and any(isinstance(cell, timedelta) for cell in frame.iloc[:, at]))
    ]
    if not timed:
        return frame, None
    frame = frame.copy()
    for at in timed:
        column = frame.iloc[:, at]
        if column.dtype.kind == "O" and any(
            isinstance(x, int | float) and x == x != 0 for x in column
        ):
            raise InputError(f"the column {frame.columns[at]!r} mixes timedeltas and plain numbers")
        try:
            frame.isetitem(at, pandas.to_timedelta(column).dt.total_seconds())
        except (TypeError, ValueError) as error:
            raise InputError(f"the column {frame.columns[at]!r}: {error}") from None
    if frame.shape[0] == frame.shape[1] > 3 and len(timed) < frame.shape[1]:
        plain = frame.iloc[:, [at for at in range(frame.shape[1]) if at not in timed]]
        if plain.select_dtypes("number").fillna(0).to_numpy().any():
            raise InputError("the frame mixes columns of timedeltas and of plain numbers")
    return frame, "seconds"


def _from_list(frame: Any, pandas: Any) -> Instance:
    from .review import reviewed
    from .tables.records import table_of
    from .tables.table import read_table

    frame, unit = _in_seconds(frame, pandas)
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    names = [f"column {name}" if isinstance(name, int) else name for name in frame.columns]
    options = ReadOptions(decimal=".")
    instance = reviewed(read_table(table_of(rows, names), options), options, can_ask=False)
    return amended(instance, unit=instance.unit or unit)
