"""What the constrained search goes by. Each is here with its unit and its reason."""

from dataclasses import dataclass
from typing import NamedTuple

from ..._bounds.parameters import BoundParameters


class Moves(NamedTuple):
    """Shares of the annealing's work, in the order of the kernel's `MoveKind`."""

    sisr: float = 1
    or_opt: float = 0.15
    chains: float = 0.4
    two_opt: float = 0.4


class DayParameters(NamedTuple):
    prize_in_legs: float = 1.5
    """What a typical prize is worth to the annealing at first, in typical legs."""
    hottest: float = 0.8
    """In that worth."""
    coldest: float = 0.08
    heat_of_dear_prizes: float = 1.3
    """Where prizes have grown dearer, the heat goes by so many times the worth of one left out."""
    overdraft: float = 0.5
    """The first price of exceeding a budget, over that of the legs that exceed it. A low one lets
    a run give up a whole excursion, and grow elsewhere."""
    overdrawn: float = 0.5
    """Of the moves that are kept. Below this share prizes get dearer, and above it cheaper."""
    growth: float = 1.2
    """Of a price in a launch, at most."""
    swing: float = 0.4
    """By so much the budgets swell and shrink at first: a run tries more, and keeps the best."""
    swings: int = 3
    settled: float = 0.6
    """Of a cycle, by which they have died away."""
    levels: int = 40
    """Launches in a cycle at least, for all this to play out."""
    wait_share: float = 0.9
    """Of a wait's price. The rest rewards shorter arcs, which leave room for later moves."""
    heat_with_lateness: tuple[float, float] = (5, 0.9)
    """Times the usual at first, and more for each time that delay adds a leg's cost again. A
    colder run keeps the broad course that it starts with."""
    heat_with_overdraft: float = 20
    """At most so many times hotter, where a budget's price has made its legs that much dearer."""
    share_of_time: float = 0.001
    """Of the prices of lateness and waits while prizes are sought, which come before them."""
    time_returns: float = 0.25
    """Of a cycle: the last part, in which those prices rise to the true ones."""
    heat_with_waits: float = 1.5
    """Times the usual. A move may turn a short arc into a long wait."""


@dataclass(frozen=True)
class ConstrainedParameters:
    bounds: BoundParameters = BoundParameters(lp_share=0.036, ascent_share=0.024)
    """A relaxation is weaker than a matrix's own bound, and so worth less of the time."""
    layout_seconds_per_arc: float = 2e-7
    """That the bound's matrix takes to lay out. Unasked, it may have a twentieth of a limit."""
    prize_bound_share: float = 0.2
    """Of a time limit, for the bound on the prize."""
    quick_prize_bound_up_to: int = 250
    """Stops. More get less of that share, since the search needs it and the LP would not end."""
    prize_bound_seconds: float = 10
    """The most that it gets, whatever the limit."""
    prove_up_to: int = 32
    """Stops. Up to here branch and cut is tried unasked."""
    unasked_nodes: int = 500
    """Of such a proof."""

    day: DayParameters = DayParameters()
    moves: Moves = Moves()
    moves_with_pairs: Moves = Moves(or_opt=1.5, chains=0, two_opt=0.05)
    """Few stretches can be turned round, and it takes many tries to find one that can move far."""
    moves_with_lateness: Moves = Moves(or_opt=0.6, two_opt=0.2)
    """SISR only estimates the delay that it causes, and so misses most in an overbooked day."""
    heat_with_pairs: tuple[float, float] = (3.4, 1.75)
    """Times the usual, first and last: a stop can seldom go on to one of its nearest."""
    chains_if_random: float = 3
    """Their share on random costs, where three likely arcs are too seldom found at once."""
    random_rank: float = 0.35
    """Costs are random if the stop after next is no nearer than this share of all the stops."""
    nearly_symmetric: float = 1.5
    """2-opt is used where a tour costs less than this many times as much backwards."""
    hottest: float = 0.7
    """In typical steps: what settling for a vertex's fourth-best successor costs."""
    coldest: float = 0.09
    """The same. Below this a tour is frozen."""
    coldest_if_random: float = 0.27
    """On random costs it freezes sooner."""
    reheats: tuple[float, ...] = (1, 0.8, 0.65, 0.55, 0.5, 0.45)
    """Of the full heat, for each cycle of a round. Each starts from the best tour so far."""
    runs_per_cycle: int = 8
    """Before a round takes a further cycle."""
    work_per_group: int = 20
    """Microseconds of one core, roughly, in a round of size 1. There are 20 groups at least."""
    longest_run: int = 4000
    """Microseconds for each group. Past this, a further run does more than a longer one."""
    longest_run_with_groups: int = 250
    """Where groups have several stops, a run settles early on its choices."""
    longest_run_if_patched: int = 60
    """The same where the assignment keeps finding better orders for their choices."""
    first_size: int = 4
    """Of a round. With no time limit, each is so many times the last."""
    last_size: int = 256
    """With no limit, rounds end here; one later if the last gained or a goal is not met."""
    most_work_unasked: int = 12_000_000
    """Microseconds in such a round, however large the problem."""
    usable_share: float = 0.95
    """Of the time left. A round that is cut short ends too hot."""
    longest_leap: int = 64
    """One round foretells the time of the next only up to this many times its size."""
    first_leap: int = 8
    """The same for the first round, which is mostly overhead."""

    first_width: int = 16
    """States in a layer of the first beam. Each next one has four times as many."""
    first_beam_work: int = 3_000_000
    """In a beam's own steps: about 10 ms, before any annealing."""
    last_beam_work: int = 200_000_000
    """About half a second, after the last."""
    beam_steps: int = 100
    """That the next beam may take for each microsecond of annealing so far: a fifth of its time."""
    beam_steps_in_the_open: int = 10
    """The same under a day's limits with no windows, where only small problems are closed."""
    beam_steps_in_the_lead: int = 3000
    """The same while there is no tour yet, or the last beam beat the annealing, as it does on
    hundreds of stops with random costs and orders."""
