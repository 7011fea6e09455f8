"""The options that several commands share, declared once."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeVar

import typer

from .._errors import InputError

Command = TypeVar("Command", bound=Callable[..., None])


class Shared(NamedTuple):
    name: str
    type: Any
    metavar: str | None
    help: str
    flag: str | None = None


SOLVING = (
    Shared("time_limit", float, "SECONDS", "Use this much time, unless a goal is met first."),
    Shared("target", str, "COST", "Stop at a tour that costs this much or less."),
    Shared("gap", float, "PERCENT", "Stop once the tour is certain to be this near the optimum."),
    Shared("prove", bool, None, "Go on until the tour is proved optimal."),
    Shared(
        "bound",
        str,
        "none|assignment|held-karp",
        "The lower bound. [default: held-karp, as size and time allow]",
    ),
    Shared("generations", int, "N", "A budget of search steps that does not depend on the clock."),
    Shared("population", str, "N[,N...]", "The size of the first populations. [default: 32]"),
    Shared("initial_tour", str, "FILE", "A tour to start from; the result is never worse."),
    Shared(
        "method", str, "search|sample", "sample is the paper's algorithm alone. [default: search]"
    ),
    Shared(
        "sampler",
        str,
        "class-sums|arc-first",
        "[default: class-sums; arc-first for a search of over 500 stops]",
    ),
    Shared(
        "r",
        float,
        "R",
        "The guarantee is about the cheapest 1/n^R of all tours. [default: 1]",
        "-r",
    ),
    Shared(
        "eta", float, "ETA", "An arc weighs (1 + ETA) * largest cost - its cost. [default: 0.1]"
    ),
    Shared("runs", int, "N", "Tours to sample. [default for sample: n^(R+1)]"),
    Shared(
        "confidence",
        float,
        "P",
        "Sample enough to earn this guarantee. [default for search: 0.999999]",
    ),
    Shared("device", str, "auto|cpu|cuda[:N]", "Where the kernels run. [default: auto]"),
    Shared("threads", int, "N", "CPU threads for one solve. [default: share out all cores]"),
)
ROUTE = (
    Shared("open", bool, None, "A path that does not return to its start."),
    Shared("start", str, "STOP", "The first stop: a label, or an index from 0."),
    Shared("end", str, "STOP", "The last stop of an open path."),
)
READING = (
    Shared("missing", str, "VALUE", "A number or word that means there is no arc."),
    Shared("field", str, "NAME", "Which of several matrices, sheets or cost columns to read."),
    Shared("labels", str, "none|rows|columns|both", "Where an ambiguous table has labels."),
    Shared("layout", str, "matrix|list", "Whether an ambiguous table is a from-to-cost list."),
    Shared("decimal", str, ".|,", "The decimal mark of an ambiguous table."),
    Shared("encoding", str, "NAME", "The text encoding, such as cp1250."),
)


def with_options(*shared: Shared) -> Callable[[Command], Command]:
    """Shows Typer these options in place of a command's `**options`."""

    def declare(command: Command) -> Command:
        signature = inspect.signature(command)
        *parameters, _ = signature.parameters.values()
        for name, kind, metavar, text, flag in shared:
            option = typer.Option(flag or f"--{name.replace('_', '-')}", metavar=metavar, help=text)
            annotation = Annotated[kind if kind is bool else kind | None, option]  # type: ignore[valid-type]
            command.__annotations__[name] = annotation
            parameters.append(
                inspect.Parameter(
                    name,
                    inspect.Parameter.KEYWORD_ONLY,
                    default=False if kind is bool else None,
                    annotation=annotation,
                )
            )
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return command

    return declare


def split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords for `read` and for `solve`, leaving out what was not given."""
    solving = {
        name: value for name, value in options.items() if value is not None and value is not False
    }
    reading = {
        option.name: solving.pop(option.name) for option in READING if option.name in solving
    }
    if solving.pop("open", False):
        solving["closed"] = False
    # A number is left to the solver, which needs no copy of the matrix to apply it.
    if isinstance(marker := _number_or_text(reading.get("missing", "")), int | float):
        del reading["missing"]
        solving["missing"] = marker
    if "target" in solving:
        solving["target"] = _number_or_text(solving["target"])
    if "population" in solving:
        try:
            solving["population"] = [int(size) for size in solving["population"].split(",")]
        except ValueError:
            raise InputError("--population takes whole numbers, separated by commas") from None
    return reading, solving


def _number_or_text(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            value: int | float = kind(text)
        except ValueError:
            continue
        if abs(value) < float("inf"):
            return value
    return text
