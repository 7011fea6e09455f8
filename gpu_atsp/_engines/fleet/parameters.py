"""These are the parameters of the fleet's engine. Each has its unit and its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FleetParameters:
    neighbours: int = 100
    """A ruin looks for routes among so many stops near its seed."""
    stages: int = 24
    """A wave of runs cools in so many stages, of which each is one generation."""
    steps_per_effort: int = 20
    """A result's `population` gives each stage's steps in units of so many."""
    default_runs: int = 2
    default_steps: tuple[int, int, int] = (1000, 4000, 150_000)
    """With no limit a run takes so many steps for each stop, but at least and at most so many."""
    default_steps_less_when_late: float = 10
    """With lateness a step has many moves, so a run takes fewer by this factor."""
    default_steps_less_when_priced: float = 4
    """With breaks or a day's length, a step prices whole routes where a glance would else do."""
    default_steps_less_when_underway: float = 5
    """A driver is waiting for a new plan, which starts from a good one."""
    most_steps_per_pair: float = 100
    """Under a limit, a run takes at most so many steps for each pair of stops."""
    most_steps_per_stop_when_late: float = 25
    """Which jobs end up late is settled early in a run, so many short ones do best."""
    heats: tuple[float, float] = (0.5, 0.01)
    """These are the first and the last heat, in the mean cost of a stop."""
    heats_when_late: tuple[tuple[float, float], ...] = ((6, 0.25), (60, 0.25))
    """Runs take these in turn. Only the hotter can turn a whole route round."""
    cooling_by_late_stops: float = 0.75
    """Those are divided by this power of the number of late stops. With many, a move changes a
    smaller share of their price.
    """
    moves: int = 1
    """A step is one ruin and so many small moves."""
    moves_for_longest: int = 4
    moves_when_late: int = 300
    swaps_when_late: int = 600
    """A step also has so many swaps of two blocks."""
    prize_prices: tuple[float, float] = (5, 500)
    """A mean prize is worth so many stops' mean cost at first and at last."""
    enumerated_up_to: tuple[int, int] = (9, 7)
    """Every route is tried for so many stops, without reloads and with them."""
    bound_share: float = 0.05
    """The bound gets this share of a time limit, or three times that if it also gives a tour."""
