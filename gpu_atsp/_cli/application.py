"""This module declares the commands as Typer knows them, with their help."""

from typing import Annotated, Any

import typer

from .._common.version import VERSION
from .batch import batch
from .check import check
from .declaring import GroupedCommand, with_options
from .doctor import doctor
from .inspect import inspect
from .options import FOR_SOLVE
from .solve import solve as run_solve


@with_options(*FOR_SOLVE)
def solve(
    file: Annotated[
        str, typer.Argument(help="Read a matrix, arcs or places from here; - is stdin.")
    ],
    **options: Any,
) -> None:
    """Find a cheap tour, and say how good it is.

    \b
    Examples:
      gpu-atsp solve costs.csv
      gpu-atsp solve places.csv --roads city.osm.pbf --plot route.png -o route.gpx
      gpu-atsp solve big.atsp --time-limit 60 --json
    """
    run_solve(file, **options)


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (solve, check, inspect, batch, doctor):
    app.command(cls=GroupedCommand)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gpu-atsp {VERSION}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Solve asymmetric travelling salesman problems on a CUDA GPU or the CPU.

    \b
    Examples:
      gpu-atsp solve costs.csv
      gpu-atsp solve places.csv --roads city.osm.pbf --plot route.png -o route.gpx
      gpu-atsp batch instances/ --seeds 5
    """
