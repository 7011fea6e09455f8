"""This module is the command `gpu-atsp batch`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from .declaring import with_options
from .options import DAY, READING, ROUTE, SOLVING, split_options
from .terminal import FAILED, complain, progress_bar


@with_options(*ROUTE, *DAY, *SOLVING, *READING)
def batch(
    paths: Annotated[
        list[Path],
        typer.Argument(help="Solve these files, and all in these folders.", readable=False),
    ],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="Add a JSON line here for each job."),
    ] = Path("results.jsonl"),
    seeds: Annotated[int, typer.Option(min=1, metavar="K", help="Use seeds 0 to K-1.")] = 1,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Compare with the known values in this CSV.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the gaps: .png or .svg.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the jobs on a Dask cluster.")
    ] = None,
    **options: Any,
) -> None:
    """Solve many files with many seeds. Run it again to do only what is missing."""
    from .._api.batch import summary
    from .._api.batch.files import Batch, list_files
    from .._api.batch.ledger import Ledger
    from .._files.write import plots as _plots

    if plot is not None:
        _plots.check_plottable(plot)
    known = {} if reference is None else summary.read_reference(reference)
    beside = (output, reference, options["stops"], options["times"], options["roads"])
    files = list_files(paths, [Path(path) for path in beside if path is not None])
    work = Batch(files, seeds, *split_options(options), scheduler)
    with closing(Ledger(output)) as ledger, progress_bar() as update:
        work.run(ledger, update)

    rows = summary.collect(ledger, work.entries, seeds, known)
    print(summary.table(rows, with_reference=bool(known)))
    if plot is not None:
        gaps = {row.file: row.reference_gaps() if known else row.certified_gaps() for row in rows}
        _plots.plot_gaps(gaps, "the known value" if known else "the lower bound", plot)
    for row in rows:
        for error in row.errors:
            complain(error if error.startswith(row.file) else f"{row.file}: {error}")
    if any(row.errors for row in rows):
        raise typer.Exit(FAILED)
