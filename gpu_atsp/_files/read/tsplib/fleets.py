"""This module reads the rules of a VRPLIB file, whose vehicles must be alike."""

from typing import Any

from ...._common.errors import InputError
from ...._common.notes import note
from ...._problem.instance import Instance, amended
from ...._problem.ruleset import Dormant, Rules
from .ruled import Sections, by_stop, number_in, stops_in

TYPES = ("VRP", "CVRP", "ACVRP", "DCVRP", "VRPTW", "CVRPTW", "VRPSPD", "MDVRP", "MDVRPTW", "HFVRP")
_KEPT = ("VEHICLES", "CAPACITY", "DISTANCE", "SERVICE_TIME", "DEPOT_SECTION")
_BY_STOP = {
    "DEMAND_SECTION": "deliveries",
    "LINEHAUL_SECTION": "deliveries",
    "BACKHAUL_SECTION": "pickups",
    "SERVICE_TIME_SECTION": "service",
    "TIME_WINDOW_SECTION": "windows",
}


def only_the_matrix(left_out: list[str]) -> str:
    return f"only the matrix is used, for one tour; left out: {', '.join(left_out)}"


def refusal(what: str) -> InputError:
    return InputError(
        f"it has {what}, which gpu-atsp cannot keep and PyVRP can; --ignore-rules gives one tour "
        "of its stops"
    )


def with_fleet(
    instance: Instance, keywords: dict[str, str], sections: Sections, stated: list[str]
) -> Instance:
    """Adds the rules, which wait for a count of vehicles if the file has none."""
    others = [name for name in stated if name not in (*_KEPT, *_BY_STOP)]
    notes = [f"these are left out: {', '.join(others)}"] if others else []
    if "VEHICLES" in keywords:
        rules, depot = _rules(instance.n, keywords, sections)
        return amended(instance, warnings=notes, rules=rules, start=depot)
    if not stated:
        return instance
    try:
        dormant = Dormant(*_rules(instance.n, keywords, sections), {"left out": notes}, {})
    except InputError as fault:
        dormant = Dormant(Rules(), None, {}, {"left out": str(fault)})
    told = note("left out", f"{only_the_matrix(stated)}; they count with --vehicles")
    return amended(instance, warnings=[told], dormant=dormant._replace(is_for_a_fleet=True))


def _rules(n: int, keywords: dict[str, str], sections: Sections) -> tuple[Rules, int]:
    depots = [token for token in sections.get("DEPOT_SECTION", ()) if token != "-1"]
    if len(depots) > 1:
        raise refusal("several depots")
    for name in sections:
        if name.startswith(("VEHICLES_", "CAPACITY_")):
            raise refusal(f"a mixed fleet ({name})")
    (depot,) = stops_in(depots or ["1"], n, "DEPOT_SECTION")
    rules: dict[str, Any] = {}
    if "SERVICE_TIME" in keywords:
        rules["service"] = dict.fromkeys({*range(n)} - {depot}, number_in(keywords["SERVICE_TIME"]))
    for name in sections.keys() & _BY_STOP.keys():
        if _BY_STOP[name] == "windows":
            rules["windows"] = by_stop(sections, name, 2, n)
        else:
            amounts = by_stop(sections, name, 1, n).items()
            rules[_BY_STOP[name]] = {stop: x for stop, (x,) in amounts if x and stop != depot}
    # As in the files that have both, a route's length includes its service.
    length = "max_duration" if rules.get("service") and "windows" not in rules else "limit"
    for keyword, rule in (("VEHICLES", "vehicles"), ("CAPACITY", "capacity"), ("DISTANCE", length)):
        if keyword in keywords:
            rules[rule] = number_in(keywords[keyword])
    return Rules(**rules), depot
