"""A JSON list of objects, as a table."""

import re
from typing import Any

from ..._common.text import counted
from ..numbers import is_number
from ..tables.columns import end_named
from ..tables.records import Table, as_cell, table_of

_FAILED = re.compile(r"(has|is)?_?(error|failed|unreachable|no_?route)", re.I)
_SUCCEEDED = re.compile(r"(is|has)?_?(ok|success|reachable|found|valid|route_?found)", re.I)
_STATUS = re.compile(r"status|state|condition|result", re.I)
_BAD_STATUS = re.compile(r"err|fail|no.?route|not.?found|zero.?res|unreach", re.I)


def records_table(records: list[dict[str, Any]]) -> tuple[Table, list[str]]:
    """An arc that is flagged as failed has no costs, which the warning counts."""
    rows = list(map(flattened, records))
    keys = list(dict.fromkeys(key for row in rows for key in row))
    ends = [key for key in keys if end_named(key)]
    flags = [key for key in keys if any(k.fullmatch(key) for k in (_FAILED, _SUCCEEDED, _STATUS))]
    failed = [row for row in rows if any(_says_failed(key, row.get(key)) for key in flags)]
    if len(ends) < 2:
        failed = []
    else:
        keys = [key for key in keys if not _FAILED.fullmatch(key)]
    for row in failed:
        row.update(
            {key: "null" for key in keys if key not in ends and is_number(as_cell(row.get(key)))}
        )
    notes = [f"{counted(len(failed), 'record')} flagged as failed, and taken as no arc"]
    return table_of(([row.get(key) for key in keys] for row in rows), keys), notes[: len(failed)]


def _says_failed(key: str, value: Any) -> bool:
    if _STATUS.fullmatch(key):
        return isinstance(value, str) and bool(_BAD_STATUS.search(value))
    return bool(value) if _FAILED.fullmatch(key) else value is False


def flattened(record: dict[str, Any]) -> dict[str, Any]:
    """Objects within it give their values under dotted keys; lists of names are joined."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict) and not _FAILED.fullmatch(key):
            flat |= {
                f"{key}.{inner}": x for inner, x in value.items() if not isinstance(x, dict | list)
            }
        else:
            flat[key] = "; ".join(map(as_cell, value)) if isinstance(value, list) else value
    return flat
