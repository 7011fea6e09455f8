"""This module shows what was read, for a person to check."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._common.amounts import amount
from ..._common.exact import forbidden_among
from ..._common.limits import bands
from ..._common.text import aligned, counted, headed, number, printable
from ..._common.types import Array
from ..._problem.costs.graph import Graph
from ..._problem.costs.points import Points
from ..._problem.instance import Instance, is_drawing, source_of

_CORNER = 6
_MOST_MEASURED = 3000
_LONGEST_NAME = 16
_RULES = {
    "legs": "fixed leg",
    "zones": "zone",
    "one_of": "group",
    "optional": "optional stop",
    "before": "precedence",
    "windows": "window",
    "prizes": "prize",
    "pairs": "pair",
    "due": "due date",
    "breaks": "break",
}


def what_was_read(instance: Instance, missing: float | None) -> str:
    n = instance.n
    facts = list(instance.how_read)
    if instance.unit is not None:
        facts.append(f"in {instance.unit}")
    if instance.jobs is not None:
        facts.append(f"{len(instance.jobs):,} to visit")
    if instance.rules is not None:
        sizes = {noun: len(getattr(instance.rules, rule)) for rule, noun in _RULES.items()}
        facts += [counted(size, noun) for noun, size in sizes.items() if size]
        limits = {name: vars(instance.rules)[name] for name in ("limit", "capacity")}
        for name, most in limits.items():
            kinds = most if isinstance(most, tuple) else [most]
            facts += [] if most is None else [f"a {name} of {' and '.join(map(number, kinds))}"]
        if (instance.rules.vehicles or 1) > 1:
            facts.append(counted(instance.rules.vehicles or 1, "vehicle"))
    source = source_of(instance)
    if missing is not None or (source.dtype.kind == "f" and not isinstance(source, Points)):
        if absent := n * (n - 1) - sum(len(part) for part in _arcs(instance, missing)):
            facts.append(f"{counted(absent, 'arc')} missing")
    return printable(", ".join(facts if is_drawing(instance) else [counted(n, "stop"), *facts]))


def overview(instance: Instance, missing: float | None, warnings: Sequence[str]) -> str:
    lines = {"Read": what_was_read(instance, missing)}
    whole = instance
    among = ""
    if isinstance(source := source_of(instance), Points) and instance.n > _MOST_MEASURED:
        some = np.linspace(0, instance.n - 1, _MOST_MEASURED).astype(int)
        instance = Instance(source.among(some, some))
        among = f" among {len(some):,} of the stops"
    if extremes := [(x.min().item(), x.max().item()) for x in _arcs(instance, missing) if len(x)]:
        lows, highs = zip(*extremes, strict=True)
        lines["Range"] = f"{amount(min(lows))} to {amount(max(highs))}{among}"
        lines["Ways"] = _asymmetry(instance, missing) + among
    told = "".join(headed({"Warning": printable(warning)}) for warning in warnings)
    return f"{headed(lines)}{told}\n{_roles(whole)}{_corner(whole, missing)}\n"


def _roles(instance: Instance) -> str:
    if not instance.roles:
        return ""
    rows = [("column", "role", "why")]
    rows += [(printable(x.heading), x.role or "none", x.reason) for x in instance.roles]
    widths = [max(len(row[at]) for row in rows) for at in range(2)]
    return (
        "".join(f"{name:{widths[0]}}  {role:{widths[1]}}  {why}\n" for name, role, why in rows)
        + "\n"
    )


def _usable(values: Array, missing: float | None) -> Array:
    holes = forbidden_among(values, missing)
    return np.ones(values.shape, bool) if holes is None else ~holes


def _off_diagonal(rows: slice, n: int) -> Array:
    return np.asarray(np.arange(rows.start, rows.stop)[:, None] != np.arange(n))


def _arcs(instance: Instance, missing: float | None) -> Iterator[Array]:
    """Yields the costs of the arcs that exist, in parts."""
    if isinstance(arcs := source_of(instance), Graph):
        yield arcs.values[_usable(arcs.values, missing) & (arcs.tails != arcs.heads)]
        return
    for rows in bands(instance.n):
        band = instance.costs[rows]
        yield band[_usable(band, missing) & _off_diagonal(rows, instance.n)]


def _opposites(instance: Instance) -> Iterator[tuple[Array, Array]]:
    n = instance.n
    if isinstance(arcs := source_of(instance), Graph):
        tails = arcs.tails.astype(np.int64)
        heads = arcs.heads.astype(np.int64)
        _, forward, other = np.intersect1d(
            tails * n + heads, heads * n + tails, return_indices=True
        )
        backs = np.full(len(tails), np.nan)
        backs[forward] = arcs.values[other]
        yield arcs.values[tails != heads], backs[tails != heads]
        return
    for rows in bands(n):
        real = _off_diagonal(rows, n)
        yield instance.costs[rows][real], instance.costs[:, rows].T[real]


def _asymmetry(instance: Instance, missing: float | None) -> str:
    one_way = two_way = unequal = 0
    shares = 0.0
    for there, back in _opposites(instance):
        exists = _usable(there, missing)
        has_back = _usable(back, missing)
        differ = exists & has_back & (there != back)
        one_way = one_way + int((exists & ~has_back).sum())
        two_way = two_way + int((exists & has_back).sum())
        there = there[differ] / 2
        back = back[differ] / 2
        unequal += len(there)
        shares += float((abs(there - back) / np.maximum(abs(there), abs(back))).sum())
    parts = [f"{counted(one_way, 'arc')} one-way"] if one_way else []
    if unequal:
        parts.append(
            f"{unequal // 2:,} of {counted(two_way // 2, 'pair')} differ by direction, "
            f"by {100 * shares / unequal:.2g}% on average"
        )
    return "asymmetric: " + "; ".join(parts) if parts else "symmetric"


def _corner(instance: Instance, missing: float | None) -> str:
    size = min(instance.n, _CORNER)
    costs = source_of(instance).among(np.arange(size), np.arange(size))
    labels = instance.labels or [str(stop) for stop in range(size)]
    names = [printable(label)[:_LONGEST_NAME] for label in labels[:size]]
    rows = [
        [
            name,
            *(f"{cost:.10g}" if usable else "-" for cost, usable in zip(row, marks, strict=True)),
        ]
        for name, row, marks in zip(names, costs.tolist(), _usable(costs, missing), strict=True)
    ]
    return aligned([["from \\ to", *names], *rows])
