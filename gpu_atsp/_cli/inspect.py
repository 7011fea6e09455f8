"""This module is the command `gpu-atsp inspect`."""

from typing import Annotated, Any

import typer

from .declaring import with_options
from .options import READING, split_options
from .process.terminal import as_shown, progress_bar


@with_options(*READING)
def inspect(
    file: Annotated[str, typer.Argument(help="Read this file, as solve does.")],
    **options: Any,
) -> None:
    """Show what is read from a file, and solve nothing."""
    from .._files.read import read_keeping_marker
    from .._files.write.overview import overview
    from .._problem.settings import Settings
    from .._problem.stating import reading_notes

    reading, solving = split_options(options)
    with progress_bar() as update:
        instance = read_keeping_marker(file, report=update, **reading)
    missing = solving.get("missing")
    notes = reading_notes(instance, Settings(missing=missing))
    print(overview(instance, missing, list(map(as_shown, notes))), end="")
