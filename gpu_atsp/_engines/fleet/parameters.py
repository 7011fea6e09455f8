"""These are the parameters of the fleet's engine. Each has its unit and its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BreedingParameters:
    population: int = 12
    difference: float = 0.5
    """Members differ in this share of their legs at first. It falls to 0 at the end."""
    heats: tuple[float, ...] = (0.012, 0.005, 0.002)
    """A child is mended at these heats, which are too low to lose what it has inherited."""
    steps_per_stop: float = 0.07
    """It takes so many steps at each."""
    founders_heats: tuple[float, ...] = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002)
    """The first children have no parents, and cool for longer."""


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
    default_steps_when_late: tuple[int, int, int] = (100, 3000, 40_000)
    """With lateness a step has many moves, so a run takes fewer."""
    default_steps_less_when_priced: float = 4
    """With breaks or a day's length, a step prices whole routes where a glance would else do."""
    default_steps_less_when_underway: float = 5
    """A driver is waiting for a new plan, which starts from a good one."""
    most_steps_per_pair: float = 100
    """Under a limit, a run takes at most so many steps for each pair of stops."""
    most_steps_per_pair_when_late: float = 0.3
    """Which stops end up late is settled early in a run, so breeding does more than a long one."""
    heats: tuple[float, float] = (0.5, 0.01)
    """These are the first and the last heat, in the mean cost of a stop."""
    heats_with_windows: tuple[float, float] = (1.5, 0.02)
    """Windows leave a stop few places, so a way to better routes leads through dearer ones."""
    heats_when_late: tuple[float, ...] = (0.35, 0.22, 0.14, 0.09, 0.055, 0.03, 0.005)
    """A run passes these at even intervals. They are in the price of a detour, which counts the
    delay to later stops.
    """
    breeding: BreedingParameters = BreedingParameters()
    moves: int = 1
    """A step is one ruin and so many small moves."""
    moves_for_longest: int = 4
    moves_when_late: int = 500
    swaps_when_late: int = 600
    """A step also has so many swaps of two blocks."""
    all_moves_from: int = 40
    """Fewer stops than these have fewer different moves, and so get fewer."""
    prize_prices: tuple[float, float] = (5, 500)
    """A mean prize is worth so many stops' mean cost at first and at last."""
    enumerated_up_to: tuple[int, int] = (9, 7)
    """Every route is tried for so many stops, without reloads and with them."""
    bound_share: float = 0.05
    """The bound gets this share of a time limit, or up to three times that where it needs more."""
