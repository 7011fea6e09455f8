"""Finds a table among its titles and padding, and whether it is a matrix or a list of arcs."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

from ..._errors import InputError
from ..._instance import Instance
from ..numbers import HOLES, Notation, detect_decimal, looks_numeric
from ..options import ReadOptions
from .arc_list import find_end_columns, read_arc_list
from .grid import Frame, read_grid
from .labelling import as_matrix
from .records import Record, Table

_SAMPLE_CELLS = 50_000
_FEWEST_SAMPLED = 8
_GLANCE = 40

_Body = tuple[Record | None, list[Record], int]
"""The header, the records under it, and the empty columns to their left."""


def read_table(table: Table, options: ReadOptions) -> Instance:
    sample, complete = _sample(table.records)
    if not sample:
        raise InputError("it is empty")
    if (
        options.layout != "list"
        and len(sample) == 1 == len(sample[0].cells)
        and _is_number(sample[0].cells[0])
    ):
        return Instance([[0]])  # type: ignore[arg-type]

    width = _usual_width(sample)
    header, data, margin = _named_list(sample, width) or _find_body(
        table, sample, width, complete, options
    )
    is_list = _is_list(header, data, margin, complete, options)
    skipped = margin + (2 if is_list else 1)
    decimal = options.decimal or detect_decimal(
        ((record.line, cell) for record in data for cell in record.cells[skipped:]),
        commas_likely=table.delimiter == ";",
    )
    records = chain(data, table.records)
    frame = Frame(table, records, header, width, margin, Notation(decimal, options.missing_text))
    if is_list:
        return read_arc_list(frame, data, options)
    options.refuse_field()
    return as_matrix(read_grid(frame), options.labels)


def _named_list(sample: list[Record], width: int) -> _Body | None:
    """A header that says from and to, unless those are the names of a matrix's stops."""
    for i, record in enumerate(sample[:-1][:_GLANCE]):
        if len(record.cells) == width and (ends := find_end_columns(record.cells)):
            data = sample[i + 1 :]
            margin = _left_margin([record, *data], complete=True)
            stops = {cell for row in data for cell in row.cells[margin : margin + 1]}
            if stops.isdisjoint(record.cells[end] for end in ends) and not _has_diagonal(
                data, margin
            ):
                return record, data, margin
    return None


def _has_diagonal(data: list[Record], margin: int) -> bool:
    """Whether it starts like a matrix with no row labels: one value down the diagonal."""
    rows = [record.cells[margin:] for record in data]
    if not 3 <= len(rows) <= min(map(len, rows)):
        return False
    return len({row[i] for i, row in enumerate(rows)}) == 1 and looks_numeric(rows[0][0])


def _find_body(
    table: Table, sample: list[Record], width: int, complete: bool, options: ReadOptions
) -> _Body:
    first_data = next(
        (i for i, record in enumerate(sample) if _is_data(record, width, options)), None
    )
    if first_data is None:
        raise InputError(
            f"{table.row_word} {sample[0].line}: found no table of numbers, "
            "and it is neither TSPLIB nor JSON"
        )
    data = sample[first_data:]
    margin = _left_margin(data, complete)
    header = _header(table, sample[:first_data], width, margin)
    if header is None and not _is_row_of_arcs(data[0], data[1:], margin, options):
        header, data = data[0], data[1:]
    return header, data, margin


def _sample(records: Iterator[Record]) -> tuple[list[Record], bool]:
    """The first records, and whether they are all there are."""
    sample, cells = [], 0
    for record in records:
        sample.append(record)
        cells += len(record.cells)
        if cells > _SAMPLE_CELLS and len(sample) >= _FEWEST_SAMPLED:
            return sample, False
    return sample, True


def _is_number(cell: str) -> bool:
    return cell.lower() not in HOLES and looks_numeric(cell)


def _usual_width(sample: list[Record]) -> int:
    numeric = [record for record in sample if any(map(_is_number, record.cells[1:]))]
    widths = Counter(len(record.cells) for record in numeric or sample)
    return max(widths, key=lambda width: (widths[width], width))


def _is_data(record: Record, width: int, options: ReadOptions) -> bool:
    """Generous, so that a first row with a typing error is reported and not passed over."""
    cells = record.cells
    if len(cells) != width:
        return False
    filled = [cell for cell in cells if cell][:_GLANCE]
    numbers = sum(looks_numeric(cell) or cell == options.missing_text for cell in filled)
    return numbers >= max(1, (len(filled) - 2) / 2) and (
        any(map(_is_number, filled)) or numbers >= max(2, len(filled) - 1)
    )


def _is_row_of_arcs(first: Record, rest: list[Record], margin: int, options: ReadOptions) -> bool:
    """False for a header in which some labels are numbers or read like holes."""
    labels = {record.cells[margin] for record in rest if len(record.cells) > margin}
    labels.discard(options.missing_text or "")
    words = [cell for cell in first.cells[margin + 1 :] if not looks_numeric(cell)]
    is_list = all(
        not looks_numeric(record.cells[margin + 1])
        for record in rest[:3]
        if len(record.cells) > margin + 1
    )
    return is_list or not any(word in labels for word in words)


def _left_margin(data: list[Record], complete: bool) -> int:
    """Empty columns left of the table. In a large bare matrix they may only be holes so far."""
    margin = min(next((i for i, cell in enumerate(record.cells) if cell), 0) for record in data)
    labelled = not all(looks_numeric(record.cells[margin]) for record in data if any(record.cells))
    return margin if complete or labelled else 0


def _header(table: Table, above: list[Record], width: int, margin: int) -> Record | None:
    """The last record above the numbers, unless it is only a title."""
    for record in above:
        numbers = sum(map(_is_number, record.cells[:_GLANCE]))
        is_header = record is above[-1] and len(record.cells) == width - 1
        if numbers > max(1, len(record.cells[:_GLANCE]) / 2) and not is_header:
            raise InputError(
                f"{table.row_word} {record.line} has {len(record.cells)} cells, not {width}"
            )
    if not above:
        return None
    cells = above[-1].cells
    filled = [i for i, cell in enumerate(cells) if cell]
    is_title = filled in ([], [margin], [0]) and not width - margin == 2 == len(cells) + 1
    return None if is_title or len(cells) < (width + 1) // 2 else above[-1]


def _is_list(
    header: Record | None, data: list[Record], margin: int, complete: bool, options: ReadOptions
) -> bool:
    if options.layout or options.labels:
        return options.layout == "list"
    rows = [record.cells[margin:] for record in data]
    names = header.cells[margin:] if header else []
    stops = {row[0] for row in rows if row}
    if any(name in stops for name in names[1:] if name):
        return False
    if find_end_columns(names) and not _has_diagonal(data, margin):
        return True
    seconds = [row[1] for row in rows if len(row) > 2]
    if not any(map(looks_numeric, seconds[:5])) and not stops.isdisjoint(seconds):
        return True
    columns = max(max((i for i, cell in enumerate(row) if cell), default=0) for row in rows) + 1
    return columns == 3 and (not complete or len(rows) > 4 or (len(rows) == 4 and bool(header)))
