"""This module is the command `gpu-atsp batch`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from .._common.errors import InputError
from .declaring import with_options
from .options import DAY, READING, ROUTE, SOLVING, split_options
from .process.terminal import FAILED, complain, progress_bar


@with_options(*ROUTE, *DAY, *SOLVING, *READING)
def batch(
    paths: Annotated[
        list[Path],
        typer.Argument(help="Solve these files, and all in these folders.", readable=False),
    ],
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Add a JSON line here for each job. A text set can go to a .txt file instead. "
            "[default: results.jsonl]",
        ),
    ] = None,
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
    from .._files.read.tsplib.sets import holds_text_set
    from .._files.write import plots as _plots

    output, *others = outputs or [Path("results.jsonl")]
    if others:
        raise InputError("batch writes one file of results, so give --output once")
    if plot is not None:
        _plots.check_plottable(plot)
    known = {} if reference is None else summary.read_reference(reference)
    beside = (output, reference, options["stops"], options["times"], options["roads"])
    files = list_files(paths, [Path(path) for path in beside if path is not None])
    if output.suffix.lower() == ".txt" and any(map(holds_text_set, files)):
        unused = {"seeds": seeds if seeds > 1 else None, "reference": reference, "plot": plot}
        return _label_set(files, output, options, unused | {"scheduler": scheduler})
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


def _label_set(
    files: list[Path], output: Path, options: dict[str, Any], others: dict[str, Any]
) -> None:
    """Writes a text set again, with the best tours that are found."""
    from .stack import solve_stack

    if len(files) > 1:
        raise InputError(f"{output} can hold one text set; give the files one at a time")
    reading, solving = split_options(options)
    given = {name: x for name, x in (reading | solving | others).items() if x is not None}
    solve_stack(str(files[0]), None, [output], False, given | {"seed": 0})
