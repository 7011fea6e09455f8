"""Loads JSON within bounds."""

import json
import re
from functools import partial
from typing import IO, Any

from ...._common.errors import InputError
from ...._common.text import listed
from ...._problem.instance import Instance, amended
from ..files.source import BLOCK, check_fits

_BYTES_PER_CHARACTER = 12


def load(text: IO[str], repeated: list[str] | None = None) -> Any:
    """Keys with two plain values are added to `repeated`, and without that are refused."""
    blocks = []
    while block := text.read(BLOCK):
        blocks.append(block)
        check_fits(len(blocks) * BLOCK * _BYTES_PER_CHARACTER)
    content = "".join(blocks).replace("\x1e", "")  # which opens each record of a sequence
    try:
        if re.match(r"\s*\{[^\n]*\}\s*\n\{", content[:BLOCK]):  # a record a line
            content = "[" + re.sub(r"\}\s*\n\{", "},\n{", content) + "]"
        return json.loads(content, object_pairs_hook=partial(_without_repeats, repeated))
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: invalid JSON: {error.msg}"
        ) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply to be a matrix") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds a number with thousands of digits") from None


def _without_repeats(repeated: list[str] | None, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    merged = dict(pairs)
    for key, value in pairs if len(merged) < len(pairs) else ():
        if value != merged[key]:
            if repeated is None or isinstance(value, dict | list):
                raise _twice(key)
            repeated.append(key)
    return merged


def _twice(key: str) -> InputError:
    return InputError(f"the key {key!r} stands twice in one object")


def despite_repeats(instance: Instance, repeated: list[str]) -> Instance:
    """Allows a key to have had two values only if it is a place's name or a mere remark."""
    keys = list(dict.fromkeys(repeated))
    used = [x.heading.rpartition(".")[2] for x in instance.roles if x.role not in ("", "name")]
    for key in keys:
        if instance.coordinates is None or not instance.roles or key in used:
            raise _twice(key)
    note = f"a key stands twice in one object, and its last value was taken: {listed(keys)}"
    return amended(instance, warnings=[note]) if keys else instance
