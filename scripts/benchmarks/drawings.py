"""Drawings, beside vpype. Times are of whole commands, and vpype's reader measures all travel."""

import gzip
import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

import gpu_atsp

from .instances.published import known_instances
from .report import print_columns, print_header, print_row

# Starting and writing take about so long, and lie outside a time limit.
_OVERHEAD_SECONDS = 0.5
_LEAST_SECONDS = 2


def _svg(path: Path, shapes: list[str]) -> Path:
    page = 'xmlns="http://www.w3.org/2000/svg" width="1100" height="1100"'
    path.write_text(f'<svg {page} fill="none" stroke="red">{"".join(shapes)}</svg>')
    return path


def scribbles(path: Path, count: int, curved: bool = False) -> Path:
    rng = np.random.default_rng(0)
    steps = rng.normal(0, 700 / count**0.5, (count, 4, 2)).cumsum(axis=1)
    strokes = (50 + 1000 * rng.random((count, 1, 2)) + steps).reshape(-1, 8).round(3).tolist()
    form = f'<path d="M{{}},{{}} {"C" if curved else "L"}{{}},{{}} {{}},{{}} {{}},{{}}"/>'
    return _svg(path, [form.format(*stroke) for stroke in strokes])


def plates(path: Path, count: int) -> Path:
    """Each plate has a place of its own in a grid, and three holes."""
    rng = np.random.default_rng(0)
    side = int(np.ceil((count / 4) ** 0.5))
    cell = 1000 / side
    shapes = []
    for at in range(count // 4):
        width, height = rng.uniform(0.5, 0.95, 2) * cell
        x, y = 50 + cell * (at % side), 50 + cell * (at // side)
        shapes.append(f'<rect x="{x}" y="{y}" width="{width}" height="{height}"/>')
        for across, down in zip((0.2, 0.5, 0.8), rng.uniform(0.2, 0.8, 3), strict=True):
            centre = f'cx="{x + across * width}" cy="{y + down * height}"'
            shapes.append(f'<circle {centre} r="{cell * rng.uniform(0.02, 0.06)}"/>')
    return _svg(path, list(rng.permutation(shapes)))


def _drawings(folder: Path) -> Iterator[Path]:
    for known in known_instances("drawings/"):
        content = known.path.read_bytes()
        path = folder / f"{known.name}.svg"
        path.write_bytes(gzip.decompress(content) if known.path.suffix == ".gz" else content)
        yield path
    yield scribbles(folder / "5,000 scribbles.svg", 5000)
    yield plates(folder / "plates of 2,000 contours.svg", 2000)


# A child's peak of memory starts at its parent's, so a small process stands between.
_MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print("", resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def _command(program: str, *words: object) -> tuple[float, float, str]:
    """Returns its seconds, its peak of megabytes and what it printed."""
    began = perf_counter()
    line = [str(Path(sys.executable).with_name(program)), *map(str, words)]
    done = subprocess.run(
        [sys.executable, "-c", _MEASURED, *line], stdout=subprocess.PIPE, text=True, check=True
    )
    printed, _, kilobytes = done.stdout.rpartition(" ")
    return perf_counter() - began, int(kilobytes) / 1024, printed


def _travel(path: Path) -> float:
    import vpype

    return float(vpype.read_multilayer_svg(str(path), 0.5, crop=False).pen_up_length())


def beside_vpype() -> None:
    """Print the pen-up travel in pixels: in `linesort`'s own time, and with no limit."""
    print_header()
    print_columns(
        "drawing", "linesort", "s", "gpu-atsp", "s", "with --two-opt", "s", "our default", "s"
    )
    ratios = []
    with TemporaryDirectory() as folder:
        out = Path(folder, "out.svg")
        for path in _drawings(Path(folder)):

            def figures(*words: object) -> tuple[int, float]:
                seconds, _, _ = _command(str(words[0]), *words[1:], out)
                return round(_travel(out)), round(seconds, 1)

            sorting = "vpype", "read", "--no-crop", path, "linesort"
            solving = "gpu-atsp", "solve", path, "--seed", 0
            theirs = figures(*sorting, "write")
            limit = max(_LEAST_SECONDS, theirs[1]) - _OVERHEAD_SECONDS
            ours = figures(*solving, "--time-limit", limit, "-o")
            best = *figures(*sorting, "--two-opt", "write"), *figures(*solving, "-o")
            ratios.append(ours[0] / theirs[0])
            print_row(path.stem, *theirs, *ours, *best)
    print(f"\nOur travel over linesort's, geometric mean: {geometric_mean(ratios):.2f}")


def _nearest_neighbour(instance: gpu_atsp.Instance) -> float:
    """Goes to the nearest entry of any contour that has nothing left within it."""
    drawing = instance.drawing
    assert drawing is not None
    stroke_of = np.repeat(np.arange(drawing.count), np.diff(drawing.firsts))
    waits_for = np.bincount(drawing.nested[:, 1], minlength=drawing.count)
    nodes = drawing.nodes.view(complex).ravel()
    pen = None
    travel = 0.0
    for _ in range(drawing.count):
        free = np.flatnonzero(waits_for[stroke_of] == 0)
        node = free[0 if pen is None else abs(nodes[free] - pen).argmin()]
        travel += 0 if pen is None else abs(nodes[node] - pen)
        pen = nodes[node]
        waits_for[stroke_of[node]] = -1
        waits_for[drawing.nested[drawing.nested[:, 0] == stroke_of[node], 1]] -= 1
    return travel


def inside_first() -> None:
    """Print the default travel, beside a nearest-neighbour order that keeps the same rule."""
    print_header()
    print_columns("drawing", "nearest neighbour", "gpu-atsp", "ratio", "s")
    with TemporaryDirectory() as folder:
        paths = [known.path for known in known_instances("drawings/500")]
        paths += [plates(Path(folder, f"plates of {x:,} contours.svg"), x) for x in (2000, 20_000)]
        for path in paths:
            instance = gpu_atsp.read(path, inside_first=True)
            result = gpu_atsp.solve(instance, seed=0)
            greedy = _nearest_neighbour(instance)
            figures = round(greedy), round(result.cost), f"{result.cost / greedy:.2f}"
            print_row(path.stem, *figures, f"{result.seconds:.0f}")


def large(most: int = 1_000_000) -> None:
    """Print the time and memory of whole commands that write the file again."""
    print_header()
    print_columns("file", "limit", "travel before", "after", "s", "MB")
    with TemporaryDirectory() as name:
        folder = Path(name)
        holes = np.random.default_rng(0).integers(0, 300_000, (8, 12_500, 2)).tolist()
        runs = (
            f"T{t}\n" + "".join(f"X{x:06}Y{y:06}\n" for x, y in run)
            for t, run in enumerate(holes, 1)
        )
        tools = "".join(f"T{tool}C0.{tool}\n" for tool in range(1, 9))
        (drill := folder / "100,000 holes.drl").write_text(
            f"M48\nMETRIC,TZ,000.000\n{tools}%\n{''.join(runs)}M30\n"
        )
        jobs = [
            (drill, 10),
            (scribbles(folder / "200,000 scribbles.svg", 200_000), 30),
            (scribbles(folder / "200,000 curves.svg", 200_000, curved=True), 30),
            (plates(folder / "plates of 200,000 contours.svg", 200_000), 30),
        ]
        if most >= 1_000_000:
            jobs.append((scribbles(folder / "1,000,000 scribbles.svg", 1_000_000), 90))
        for path, limit in jobs:
            words = "solve", path, "--time-limit", limit, "--json", "-o", folder / f"b{path.suffix}"
            seconds, megabytes, printed = _command("gpu-atsp", *words)
            travels = (round(json.loads(printed)[name]) for name in ("cost_before", "cost"))
            print_row(path.stem, limit, *travels, f"{seconds:.0f}", round(megabytes))
