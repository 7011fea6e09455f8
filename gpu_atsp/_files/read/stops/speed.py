"""This module finds the unit of the travel times, and the travel times that a speed makes of
distances.
"""

from ...._common.errors import InputError
from ...._problem.costs.base import Multiple
from ...._problem.costs.points import Points
from ...._problem.instance import Instance, amended, source_of
from ...._problem.ruleset import Rules, joined
from ..options import ReadOptions
from ..units import seconds_in, speed_in, unit_named


def road_times(instance: Instance, options: ReadOptions) -> Instance | None:
    """Returns the travel times in seconds, if the roads give them."""
    if instance.roads is None or options.speed is not None or options.times is not None:
        return None
    return (instance.rules and instance.rules.times) or instance


def time_unit(instance: Instance, options: ReadOptions) -> str | None:
    """Returns the unit of a sheet's plain numbers.

    Where the costs are the times it is theirs, even a length.
    """
    if options.speed is not None or road_times(instance, options):
        return options.time_unit or "minutes"
    if options.times is not None:
        return options.time_unit or options.times.unit
    is_straight = instance.geographic and isinstance(source_of(instance), Points)
    return instance.unit if is_straight and instance.unit else options.time_unit or instance.unit


def time_per_cost(instance: Instance, options: ReadOptions) -> float:
    """Returns the time that a unit of cost takes, which is 1 without a speed or roads.

    Costs with no unit are in the speed's own.
    """
    if road_times(instance, options):
        return 1 / (seconds_in(time_unit(instance, options)) or 1)
    if options.speed is None:
        return 1
    distance, per_second = speed_in(options.speed)
    cost_unit = unit_named(instance.unit or distance.name)
    if cost_unit is None or cost_unit.dimension != "length":
        raise InputError(f"--speed needs distances, but the costs are in {instance.unit}")
    seconds = seconds_in(time_unit(instance, options)) or 1
    return float(cost_unit.size / distance.size / per_second / seconds)


def at_speed(instance: Instance, options: ReadOptions) -> Instance:
    if options.speed is None or "speed" in options.heeded:
        return instance
    options.heeded.add("speed")
    factor = time_per_cost(instance, options)
    unit = time_unit(instance, options)
    taken = f"the costs have no unit, and were taken as {speed_in(options.speed)[0].name}"
    notes = [f"{taken} for --speed"] if instance.unit is None else []
    missing = None if isinstance(options.missing, str) else options.missing
    times = Instance(Multiple(source_of(instance), factor, missing), unit=unit)  # type: ignore[arg-type]
    rules = joined(instance.rules, Rules(times=times))
    return amended(instance, f"times in {unit} at {options.speed}", warnings=notes, rules=rules)


def slowed(instance: Instance, factor: float, options: ReadOptions) -> Instance:
    """Multiplies the travel times, which may be the costs."""
    if isinstance(factor, bool) or not isinstance(factor, int | float) or not 0 < factor < 1e6:
        raise InputError(f"--slower must be a number above 0, such as 1.3, not {factor!r}")
    missing = None if isinstance(options.missing, str) else options.missing
    fact = f"travel times multiplied by {factor:g}"
    if instance.rules is not None and (times := instance.rules.times) is not None:
        slow = amended(times, costs=Multiple(source_of(times), factor, missing))
        return amended(instance, fact, rules=joined(instance.rules, Rules(times=slow)))
    if instance.drawing or instance.strokes is not None or not seconds_in(instance.unit or "s"):
        raise InputError("--slower needs travel times, and the costs are lengths; give --speed")
    costs = Multiple(source_of(instance), factor, missing).matrix()
    roads = instance.roads and instance.roads._replace(slower=factor)
    return amended(instance, fact, costs=costs, roads=roads)
