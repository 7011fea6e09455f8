"""`gpu-atsp check`."""

from typing import Annotated, Any

import typer

from .._common.text import number
from .._errors import InputError, NoTourError
from .options import READING, ROUTE, split_options, with_options
from .terminal import warn


@with_options(*ROUTE, *READING)
def check(
    file: Annotated[str, typer.Argument(help="The matrix, as for solve.")],
    tour: Annotated[str, typer.Argument(help="A .tour, .json or .csv, or a plain list of stops.")],
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    **options: Any,
) -> None:
    """Check that a tour visits every stop once on allowed arcs, and price it."""
    from json import dumps

    import numpy as np

    from .._common.types import never_stop
    from .._formats import read
    from .._formats.tours import read_tour
    from .._instance import describe_stop
    from .._problem.arcs import Arcs, exact_sum, forbidden_among, plain_number
    from .._problem.costs import integer_costs
    from .._problem.route import Route

    reading, asked = split_options(options)
    if file == tour == "-":
        raise InputError("only one of the matrix and the tour can come from standard input")
    instance = read(file, **reading)
    for warning in instance.warnings:
        warn(warning)
    stops, stored_closed = read_tour(tour, instance)
    closed = asked.get("closed", stored_closed is not False)
    route = Route(instance, closed, asked.get("start"), asked.get("end"))
    route.vertices(stops)  # refuses a path with other ends

    legs, missing = route.leg_costs(np.array(stops)), asked.get("missing")
    if (forbidden := forbidden_among(legs, missing)) is not None:
        leg = int(forbidden.argmax())
        tail, head = (describe_stop(instance, stops[at % len(stops)]) for at in (leg, leg + 1))
        raise NoTourError(f"{tour}: the tour uses the forbidden arc from {tail} to {head}")
    whole = legs.dtype.kind != "f"
    decimal = whole or integer_costs(Arcs(route, missing, never_stop)).decimal
    cost = plain_number(exact_sum(legs, decimal), whole)
    if json:
        print(dumps({"valid": True, "cost": cost, "n": instance.n, "closed": closed}))
    else:
        kind = "closed tour" if closed else "open path"
        print(f"A valid {kind} of {instance.n} stops, costing {number(cost)}")
