"""This module is the command `gpusort` of vpype, which loads it through an entry point."""

from typing import Any

import click
import vpype_cli


@click.command(name="gpusort")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Use this much time in all.")
@click.option("--reversible/--no-reversible", default=True, help="A line may be drawn either way.")
@click.option("--inside-first", is_flag=True, help="Cut what lies within a closed line before it.")
@click.option("--home", metavar="X,Y", help="The pen starts here, as in 0,0 or 5mm,5mm.")
@click.option("--seed", type=int, help="Use this seed.")
@click.option(
    "-l",
    "--layer",
    type=vpype_cli.LayerType(accept_multiple=True),
    default="all",
    help="Sort only these layers.",
)
@vpype_cli.global_processor  # type: ignore[untyped-decorator]
def gpusort(
    document: Any, layer: Any, time_limit: float | None, seed: int | None, **reading: Any
) -> Any:
    """Sort the lines for the least travel with the pen up, with gpu-atsp.

    Each layer starts where the last one ended, and a closed line may start at any of its points.
    """
    from .._api.solve import solve
    from .._common.errors import AtspError
    from .._files.read.drawings.polylines import in_order, of_polylines
    from .._files.read.options import ReadOptions

    numbers = sorted(vpype_cli.multiple_to_layer_ids(layer, document))
    layers = {str(x): list(document.layers[x]) for x in numbers if len(document.layers.get(x, ()))}
    if not layers:
        return document
    try:
        instance = of_polylines(layers, ReadOptions(**reading))
        result = solve(instance, time_limit=time_limit, seed=seed)
    except AtspError as error:
        raise click.ClickException(str(error)) from None
    for warning in result.warnings:
        click.echo(f"gpusort: {warning}", err=True)
    for name, lines in in_order(layers, instance, result.tour).items():
        document.replace(lines, int(name))
    return document


gpusort.help_group = "Plugins"  # type: ignore[attr-defined]
