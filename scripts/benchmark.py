"""Rebuilds the tables of docs/benchmarks.md, beside the peers. `all` runs every one."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer
from benchmarks import (
    bounds,
    drawings,
    fixed_time,
    large,
    optimum,
    scaling,
    spreading,
    stacks,
    throughput,
)
from benchmarks.instances.published import DATA_VARIABLE
from benchmarks.ruled import days, fleets, rules

TABLES: dict[str, Callable[..., None]] = {
    "optimum": optimum.time_to_optimum,
    "gap-over-time": fixed_time.gap_over_time,
    "medium": fixed_time.medium,
    "plateau": fixed_time.plateau,
    "large": large.published,
    "large-lkh": large.beside_lkh,
    "large-timed": large.timed,
    "cluster": spreading.cluster,
    "drawings": drawings.beside_vpype,
    "inside-first": drawings.inside_first,
    "large-drawings": drawings.large,
    "size": scaling.size,
    "threads": scaling.threads,
    "bounds": bounds.strength,
    "proofs": bounds.prove,
    "hard-proofs": bounds.hard_proofs,
    "stacks": stacks.stacks,
    "proved-stacks": stacks.proved_stacks,
    "rules": rules.published,
    "generated-rules": rules.generated,
    "days": days.published,
    "generated-days": days.generated,
    "fleets": fleets.published,
    "generated-fleets": fleets.generated,
    "fleet-limits": fleets.limits,
    "strokes": rules.strokes,
    "windows": rules.windows,
    "samplers": throughput.samplers,
    "reading": throughput.reading,
}
PICTURES = {"optimum": "time-to-optimum.png", "gap-over-time": "gap-over-time.png"}

app = typer.Typer(add_completion=False, no_args_is_help=True, help=__doc__)
for name, table in TABLES.items():
    app.command(name)(table)


@app.callback()
def find_data(
    data: Annotated[
        Path, typer.Option(envvar=DATA_VARIABLE, help="This folder has the published instances.")
    ] = Path("data"),
) -> None:
    os.environ[DATA_VARIABLE] = str(data)  # which the peers' processes inherit


@app.command("all")
def every_table(pictures: Path | None = None) -> None:
    """Print every table with its default options, and the pictures if a folder is given."""
    for name, table in TABLES.items():
        print(f"\n## {name}\n")
        table(**{"plot": pictures / PICTURES[name]} if pictures and name in PICTURES else {})


if __name__ == "__main__":
    app()
