"""Counts what the CUDA path does, for docs/gpu.md. It needs no GPU, and measures no GPU's speed."""

import sys
from pathlib import Path

import typer

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))  # for the emulators
from gpu_counts import lanes, longest, resources, stand_ins, wide

app = typer.Typer(add_completion=False, no_args_is_help=True, help=__doc__)
app.command("lanes")(lanes.main)
app.command("longest")(longest.main)
app.command("resources")(resources.main)
app.command("slow-gpu")(stand_ins.slow)
app.command("traffic")(stand_ins.traffic)
app.command("wide")(wide.main)

if __name__ == "__main__":
    app()
