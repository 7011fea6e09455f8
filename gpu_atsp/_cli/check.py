"""`gpu-atsp check`."""

from typing import Annotated, Any

import typer

from .._common.amounts import amount
from .._common.errors import InputError, NoTourError
from .declaring import with_options
from .options import DAY, READING, ROUTE, split_options
from .terminal import progress_bar, warn


@with_options(*ROUTE, *DAY, *READING)
def check(
    file: Annotated[str, typer.Argument(help="The matrix, as for solve.")],
    tour: Annotated[str, typer.Argument(help="A .tour, .json or .csv, or a plain list of stops.")],
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    **options: Any,
) -> None:
    """Check that a tour visits its stops on allowed arcs and keeps the rules, and price it."""
    from json import dumps

    from .._api.pipeline.checking import checked_cost
    from .._files.read import read_keeping_marker
    from .._files.read.limits import with_limits
    from .._files.read.tours import read_tour
    from .._problem.settings import Settings
    from .._problem.stating import reading_notes, unit_of_objective

    reading, asked = split_options(options)
    if file == tour == "-":
        raise InputError("only one of the matrix and the tour can come from standard input")
    with progress_bar() as update:
        instance = read_keeping_marker(file, report=update, **reading)
    asked = with_limits(asked, instance, reading)
    for warning in reading_notes(instance, Settings(**asked)):
        warn(warning)
    stored = read_tour(tour, instance, asked)
    for warning in stored.warnings:
        warn(warning)
    try:
        cost, n, closed, prize = checked_cost(instance, stored, Settings(**asked))
    except NoTourError as error:
        raise NoTourError(f"{tour}: {error}") from None
    if json:
        print(
            dumps(
                {
                    "valid": True,
                    "cost": cost,
                    "n": n,
                    "closed": closed,
                    **({} if prize is None else {"prize": prize}),
                }
            )
        )
    else:
        kind = "closed tour" if closed else "open path"
        earning = "" if prize is None else f" and earning {amount(prize)}"
        unit = unit_of_objective(instance, Settings(**asked))
        print(f"A valid {kind} of {n} stops, costing {amount(cost, unit)}{earning}")
