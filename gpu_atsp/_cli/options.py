"""This module declares, once, the options that several commands share and all of `solve`'s."""

from pathlib import Path
from typing import Any, NamedTuple, get_args

from .._common.errors import InputError


class Shared(NamedTuple):
    name: str
    type: Any
    metavar: str | None
    help: str
    spelling: str | None = None
    """Its flags, where they are not its name, are parted by spaces. A slash marks on and off."""

    @property
    def flags(self) -> list[str]:
        return (self.spelling or f"--{self.name.replace('_', '-')}").split()

    @property
    def is_switch(self) -> bool:
        return self.type is bool and self.spelling is None


SOLVING = (
    Shared("time_limit", float, "SECONDS", "Use this much time, unless a goal is met first."),
    Shared("target", str, "COST", "Stop at a tour that costs this much or less."),
    Shared("gap", float, "PERCENT", "Stop once the tour is certain to be this near the optimum."),
    Shared("prove", bool, None, "Go on until the tour is proved optimal."),
    Shared(
        "bound",
        str,
        "none|assignment|held-karp",
        "Compute this lower bound. [default: held-karp, as size and time allow]",
    ),
    Shared("generations", int, "N", "Take so many steps of the search, whatever the clock says."),
    Shared("population", str, "N[,N...]", "Give the first populations these sizes."),
    Shared("initial_tour", str, "FILE", "Start from this tour. The result is never worse."),
    Shared(
        "method",
        str,
        "search|sample|regions",
        "Use this method; sample is the paper's algorithm alone. "
        "[default: search, by regions where it is large]",
    ),
    Shared(
        "sampler",
        str,
        "class-sums|arc-first",
        "Draw tours with this sampler. "
        "[default: class-sums; arc-first for a search of over 200 stops]",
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
    Shared("runs", int, "N", "Sample so many tours. [default for sample: n^(R+1)]"),
    Shared(
        "confidence",
        float,
        "P",
        "Sample enough to earn this guarantee. [default for search: 0.999999]",
    ),
    Shared("device", str, "auto[:N]|cpu|cuda[:N]", "Run the kernels here. [default: auto]"),
    Shared(
        "threads", int, "N", "Use so many CPU threads for one solve. [default: share out all cores]"
    ),
)
ROUTE = (
    Shared("open", bool, None, "Find a path that does not return to its start."),
    Shared("start", str, "STOP", "Begin at this stop, which is a label or an index from 0."),
    Shared("end", str, "STOP", "End an open path at this stop."),
    Shared("only", str, "STOP,STOP...", "Visit just these stops. One may be listed several times."),
    Shared("revisit", bool, None, "Let a leg pass through any other stops."),
    Shared("maximize", bool, None, "Seek the highest total."),
)
DAY = (
    Shared("limit", str, "120km", "Let the legs cost at most this. A sheet's prizes then count."),
    Shared(
        "max_duration",
        str,
        "8h",
        "Let the day last at most this long, with the service at its start. Prizes then count.",
    ),
    Shared("late", str, "PRICE", "Allow lateness, at this price a unit of time, or as in 2/min."),
    Shared(
        "capacity",
        str,
        "LOAD[,LOAD...]",
        "Carry at most this much, of each kind of load. A sheet's loads then count.",
    ),
    Shared("vehicles", int, "N", "Use up to so many routes from the start.", "--vehicles --days"),
    Shared("reload", str, "20min", "Let a vehicle return to reload, which takes this long."),
    Shared(
        "breaks",
        list[str],
        "45min@12:00-13:00",
        "Rest so long, beginning between these times. It may be repeated.",
        "--break",
    ),
    Shared(
        "objective",
        str,
        "cost|finish|duration|longest|lateness",
        "Minimise the cost of the legs, the finish, the day's length, the dearest route or the "
        "price of lateness. [default: cost]",
    ),
)
READING = (
    Shared("missing", str, "VALUE", "Read this number or word as no arc."),
    Shared(
        "field",
        str,
        "NAME",
        "Read this matrix, sheet or cost column. With --roads, give durations or distances.",
    ),
    Shared("labels", str, "none|rows|columns|both", "Say where an ambiguous table has labels."),
    Shared("layout", str, "matrix|list|places", "Say what an ambiguous table is."),
    Shared("decimal", str, ".|,", "Read an ambiguous table with this decimal mark."),
    Shared("encoding", str, "NAME", "Read text in this encoding, such as cp1250."),
    Shared("transpose", bool, None, "Columns are origins.", "--transpose/--no-transpose"),
    Shared(
        "symmetric",
        bool,
        None,
        "An absent arc costs what its opposite does.",
        "--symmetric/--no-symmetric",
    ),
    Shared("from_", str, "COLUMN", "Take a list's origins from this column.", "--from"),
    Shared("to", str, "COLUMN", "Take a list's destinations from this column."),
    Shared("where", list[str], "COLUMN=VALUE", "Keep only these rows. It may be repeated."),
    Shared(
        "columns",
        list[str],
        "ROLE=HEADING",
        "Give a column its role, as in lat=North, service=5 or zone=none. It may be repeated.",
        "--column",
    ),
    Shared("stops", str, "FILE", "Read names, coordinates and rules from a sheet of stops."),
    Shared("times", str, "FILE", "Read the travel times, where they are not the costs."),
    Shared("times_field", str, "NAME", "Take the travel times from this matrix."),
    Shared("time_unit", str, "seconds|minutes|hours", "Say what unit the travel times are in."),
    Shared("speed", str, "30km/h", "Turn distances into times at this speed, in km/h, mph or m/s."),
    Shared("slower", float, "FACTOR", "Multiply the travel times by this, as for traffic."),
    Shared(
        "reversible",
        bool,
        None,
        "A stroke may be drawn either way. [default: only an SVG's]",
        "--reversible/--no-reversible",
    ),
    Shared("home", str, "X,Y", "A drawing's pen starts here."),
    Shared("inside_first", bool, None, "Cut what lies within a closed contour before that."),
    Shared("layers_in_order", bool, None, "Keep a drill file's tools in order, as -o b.drl does."),
    Shared("ignore_rules", bool, None, "Take only the matrix from a file that has rules."),
    Shared("roads", str, "MAP|URL", "Travel on the roads of an .osm.pbf map or an OSRM server."),
    Shared("profile", str, "car|bike|foot", "Travel by car, by bike or on foot. [default: car]"),
)
AGAIN = (
    Shared("from_plan", str, "FILE", "Plan the rest of this .json plan's day again."),
    Shared("now", str, "11:22", "The plan's stops whose service had begun by then are done."),
    Shared("keep_order", bool, None, "Keep its other stops on their routes and in their order."),
    Shared("keep_times", str, "20min", "Keep each of them within so long of its planned time."),
)
FOR_SOLVE = (
    Shared("json", bool, None, "Print one JSON object."),
    Shared(
        "output",
        list[Path],
        "FILE",
        "Write .html, .xlsx, .csv, .json, .tour, .gpx, .geojson, .svg or .drl. It may be repeated.",
        "--output -o",
    ),
    Shared("plot", list[Path], "FILE", "Draw the route and its timeline: .png or .svg."),
    Shared("seed", int, "N", "Use this seed. Without it, one is drawn and reported."),
    Shared(
        "scheduler", str, "ADDRESS", "Spread a large tour, or --method sample, over a Dask cluster."
    ),
    *ROUTE,
    *DAY,
    *AGAIN,
    *SOLVING,
    *READING,
)

# As --help shows them. An option that is named nowhere is a command's own, and is common.
GROUPS = {
    "Common options": "output plot json time_limit roads profile stops start open end",
    "The route": "only revisit maximize objective limit max_duration late capacity",
    "Several routes, and breaks": "vehicles reload breaks",
    "Planning again": "from_plan now keep_order keep_times",
    "When to stop": "prove gap target generations",
    "Travel times": "speed slower times times_field time_unit",
    "Reading the file": "columns field missing where from_ to symmetric transpose layout labels "
    "decimal encoding ignore_rules",
    "Drawings": "reversible home inside_first layers_in_order",
    "The search": "seed initial_tour bound population method",
    "The paper's sampler": "sampler runs confidence r eta",
    "Hardware": "device threads scheduler",
}


def plain_arguments(words: list[str], shared: tuple[Shared, ...]) -> dict[str, Any] | None:
    """Parses one file and simple options that are given rightly, or returns None.

    Typer takes longer to start than a small solve does, so it is kept for all the rest.
    """
    by_flag = {flag: option for option in shared for flag in option.flags}
    arguments: dict[str, Any] = {}
    rest = iter(words)
    for word in rest:
        option = by_flag.get(word)
        name = "file" if option is None else option.name
        is_list = bool(items := get_args(option and option.type))
        kind: Any = items[0] if is_list else option and option.type
        if (name in arguments and not is_list) or (option is None and word.startswith("-")):
            return None
        if option is None or option.is_switch:
            arguments[name] = word if option is None else True
        elif kind in (str, int, float, Path) and (text := next(rest, None)):
            try:
                value = kind(text)
            except ValueError:
                return None
            arguments[name] = [*arguments.get(name, ()), value] if is_list else value
        else:
            return None
    return arguments if "file" in arguments else None


def split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Returns the keywords for `read_keeping_marker` and for `solve`, leaving out what was not
    given.
    """
    two_sided = [option.name for option in READING if "/" in option.flags[0]]
    solving = {
        name: value
        for name, value in options.items()
        if value is not None and value != [] and (value is not False or name in two_sided)
    }
    reading = {
        option.name: solving.pop(option.name) for option in READING if option.name in solving
    }
    if solving.pop("open", False):
        solving["closed"] = False
    if isinstance(marker := _number_or_text(reading.get("missing", "")), int | float):
        reading["missing"] = solving["missing"] = marker
    if "only" in solving:
        import csv

        rows = csv.reader(solving["only"].splitlines(), skipinitialspace=True)
        solving["only"] = [name.strip() for row in rows for name in row if name.strip()]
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
