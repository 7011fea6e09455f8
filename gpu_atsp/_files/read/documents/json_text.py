"""Loads JSON within bounds."""

import json
import re
from typing import IO, Any

from ...._common.errors import InputError
from ..files.source import BLOCK, check_fits

_BYTES_PER_CHARACTER = 12


def load(text: IO[str]) -> Any:
    blocks = []
    while block := text.read(BLOCK):
        blocks.append(block)
        check_fits(len(blocks) * BLOCK * _BYTES_PER_CHARACTER)
    content = "".join(blocks)
    try:
        if re.match(r"\s*\{[^\n]*\}\s*\n\{", content[:BLOCK]):  # a record a line
            content = "[" + re.sub(r"\}\s*\n\{", "},\n{", content) + "]"
        return json.loads(content, object_pairs_hook=_without_repeats)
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


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    merged = dict(pairs)
    if len(merged) < len(pairs):
        keys = [key for key, _ in pairs]
        repeated = next(
            key for key, kept in zip(keys, [*merged, None], strict=False) if key != kept
        )
        raise InputError(f"the key {repeated!r} stands twice in one object")
    return merged
