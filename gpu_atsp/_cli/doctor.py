"""This module is the command `gpu-atsp doctor`."""

from typing import Annotated

import typer

from .process.terminal import FAILED


def doctor(
    size: Annotated[int, typer.Option(min=4, max=2000, help="Test with so many stops.")] = 300,
    benchmark: Annotated[
        bool, typer.Option("--benchmark", help="Time every device, for about a minute.")
    ] = False,
) -> None:
    """List the devices, compare every kernel with the CPU, and time the samplers."""
    from .checkup.diagnosis import Diagnosis

    diagnosis = Diagnosis(size, benchmark)
    for line in diagnosis.lines():
        print(line, flush=True)
    if diagnosis.failed:
        raise typer.Exit(FAILED)
