"""`gpu-atsp inspect`."""

from typing import Annotated, Any

import typer

from .declaring import with_options
from .options import READING, split_options


@with_options(*READING)
def inspect(
    file: Annotated[str, typer.Argument(help="A matrix, arcs or places, as for solve.")],
    **options: Any,
) -> None:
    """Show what is read from a file, and solve nothing."""
    from .._formats import read_keeping_marker
    from .._output.overview import overview
    from .._problem.settings import Settings
    from .._problem.stating import reading_notes

    reading, solving = split_options(options)
    instance, missing = read_keeping_marker(file, **reading), solving.get("missing")
    print(overview(instance, missing, reading_notes(instance, Settings(missing=missing))), end="")
