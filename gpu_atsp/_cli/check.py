"""This module is the command `gpu-atsp check`."""

from typing import Annotated, Any

import typer

from .._common.amounts import amount
from .._common.errors import InputError, NoTourError
from .declaring import with_options
from .options import DAY, READING, ROUTE, split_options
from .process.terminal import progress_bar, warn


@with_options(*ROUTE, *DAY, *READING)
def check(
    file: Annotated[str, typer.Argument(help="Read the costs from this file, as solve does.")],
    tour: Annotated[str, typer.Argument(help="Check this .tour, .json, .csv or list of stops.")],
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    **options: Any,
) -> None:
    """Check that a tour visits its stops on allowed arcs and keeps the rules, and price it."""
    from json import dumps

    from .._api.pipeline.checking import checked_tour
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
        found = checked_tour(instance, stored, Settings(**asked))
    except NoTourError as error:
        raise NoTourError(f"{tour}: {error}") from None
    if json:
        print(dumps({"valid": True, **found}))
    else:
        kind = "closed tour" if found["closed"] else "open path"
        kind = (
            f"plan of {found['routes']} routes and" if found.get("routes", 1) > 1 else f"{kind} of"
        )
        cost = amount(found["cost"], unit_of_objective(instance, Settings(**asked)))
        earning = f" and earning {amount(found['prize'])}" if "prize" in found else ""
        print(f"A valid {kind} {found['n']} stops, costing {cost}{earning}")
