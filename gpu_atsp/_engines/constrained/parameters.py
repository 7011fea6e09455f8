"""These are the parameters of the constrained search. Each has its unit and its reason."""

from dataclasses import dataclass
from typing import NamedTuple

from ..._bounds.parameters import BoundParameters


class Moves(NamedTuple):
    """These are the shares of the annealing's work, in the order of the kernel's `MoveKind`."""

    sisr: float = 1
    or_opt: float = 0.15
    chains: float = 0.4
    two_opt: float = 0.4


class DayParameters(NamedTuple):
    prize_in_legs: float = 1.5
    """A typical prize is worth so many typical legs to the annealing at first."""
    hottest: float = 0.8
    """The first and the last temperature are these shares of that value."""
    coldest: float = 0.08
    temperature_of_dear_prizes: float = 1.3
    """Where prizes have grown dearer, the temperature goes by so many times the value of one left
    out.
    """
    penalty: float = 0.5
    """This is the first price of exceeding a budget, over that of the legs that exceed it.

    A low one lets a run give up a whole excursion, and grow elsewhere.
    """
    exceeding_share: float = 0.5
    """Prizes get dearer while less than this share of the moves that are kept exceed a budget, and
    otherwise cheaper.
    """
    growth: float = 1.2
    """A price grows by at most this factor in a launch."""
    amplitude: float = 0.4
    """By so much the budgets swell and shrink at first: a run tries more, and keeps the best."""
    oscillations: int = 3
    settled: float = 0.6
    """The oscillations have died away by this share of a cycle."""
    levels: int = 40
    """A cycle has at least so many launches, for all this to play out."""
    wait_share: float = 0.9
    """A wait is charged this share of its price.

    The rest rewards shorter arcs, which leave room for later moves.
    """
    temperature_with_lateness: tuple[float, float] = (5, 0.9)
    """The first temperature is so many times the usual, and more for each time that delay adds a
    leg's cost again. A colder run keeps the broad course that it starts with.
    """
    temperature_with_penalty: float = 20
    """A run is at most so many times hotter where a budget's price has made its legs that much
    dearer.
    """
    share_of_time: float = 0.001
    """Lateness and waits get this share of their prices while prizes, which come before them, are
    sought.
    """
    time_returns: float = 0.25
    """Those prices rise to the true ones in this last share of a cycle."""
    temperature_with_waits: float = 1.5
    """The temperature is so many times the usual, since a move may turn a short arc into a long
    wait.
    """


@dataclass(frozen=True)
class ConstrainedParameters:
    bounds: BoundParameters = BoundParameters(
        lp_share=0.036, cut_share=0, ascent_share=0.024, trials=4, trusted_after=2, trial_pivots=60
    )
    """A relaxation is weaker than a matrix's own bound, and so worth less of the time."""
    layout_seconds_per_arc: float = 2e-7
    """The bound's matrix takes so long to lay out. Unasked, it may have a twentieth of a limit."""
    cut_share: float = 0.2
    """The LP with cuts for groups, precedences or prizes gets this share of a time limit."""
    quick_cuts_up_to: int = 250
    """More stops than these get less of that share, since the search needs it and the LP would not
    end.
    """
    cut_seconds_per_vertex: float = 0.004
    """With no limit, a bound on the cost gets so long, and never less than so many stops do."""
    most_cut_seconds: float = 10
    """That LP gets no more than this, whatever the limit."""
    cuts_up_to: int = 2000
    """Past so many stops, a cost is bounded by an ordinary matrix alone."""
    dive_share: float = 0.5
    """On random costs in a loose order, the LP's solution is nearly a tour, and annealing is weak.
    There branch and cut takes this share of each round's work.
    """
    loose_order: float = 0.03
    """An order is loose with up to so many precedences for each stop, beside those of the ends."""
    prove_up_to: int = 32
    """Up to so many stops, branch and cut is tried unasked."""
    unasked_nodes: int = 500
    """Such a proof gives up after so many nodes."""

    day: DayParameters = DayParameters()
    moves: Moves = Moves()
    moves_with_pairs: Moves = Moves(or_opt=1.5, chains=0, two_opt=0.05)
    """Few stretches can be turned round, and it takes many tries to find one that can move far."""
    moves_with_lateness: Moves = Moves(or_opt=0.6, two_opt=0.2)
    """SISR only estimates the delay that it causes, and so misses most in an overbooked day."""
    temperature_with_pairs: tuple[float, float] = (3.4, 1.75)
    """The first and the last temperature are so many times the usual, since a stop can seldom go on
    to one of its nearest.
    """
    chains_if_random: float = 3
    """Chains get this share on random costs, where three likely arcs are too seldom
    found at once.
    """
    random_rank: float = 0.35
    """Costs are random if the stop after next is no nearer than this share of all the stops."""
    nearly_symmetric: float = 1.5
    """2-opt is used where a tour costs less than this many times as much backwards."""
    hottest: float = 0.7
    """The first temperature is so many typical steps.

    One is what settling for a vertex's fourth-best successor costs.
    """
    coldest: float = 0.09
    """Below so many typical steps, a tour is frozen."""
    coldest_if_random: float = 0.27
    """On random costs it freezes sooner."""
    reheats: tuple[float, ...] = (1, 0.8, 0.65, 0.55, 0.5, 0.45)
    """Each cycle of a round starts at one of these shares of the full temperature, from the best
    tour so far.
    """
    runs_per_cycle: int = 8
    """A round takes a further cycle once it has so many runs in each."""
    work_per_group: int = 20
    """Each group gets roughly so many microseconds of one core in a round of size 1.

    There are 20 groups at least.
    """
    longest_run: int = 4000
    """A run gets at most so many microseconds for each group.

    Past this, a further run does more than a longer one.
    """
    longest_run_with_groups: int = 250
    """Where groups have several stops, a run settles early on its choices."""
    longest_run_if_patched: int = 60
    """Runs are shorter still where the assignment keeps finding better orders for their choices."""
    first_size: int = 4
    """The first round has this size. With no time limit, each is so many times the last."""
    last_size: int = 256
    """With no limit, rounds end here; one later if the last gained or a goal is not met."""
    most_work_unasked: int = 12_000_000
    """Such a round takes at most so many microseconds, however large the problem."""
    usable_share: float = 0.95
    """A round may plan for this share of the time left. A round that is cut short ends too hot."""
    longest_leap: int = 64
    """One round foretells the time of the next only up to this many times its size."""
    first_leap: int = 8
    """The first round foretells less, since it is mostly overhead."""

    first_width: int = 16
    """A layer of the first beam has so many states. Each next one has four times as many."""
    first_beam_work: int = 3_000_000
    """Beams take so many of their own steps, or about 10 ms, before any annealing."""
    last_beam_work: int = 200_000_000
    """They take about half a second after the last annealing."""
    beam_steps: int = 100
    """The next beam may take so many steps for each microsecond of annealing so far, which is a
    fifth of its time.
    """
    beam_steps_in_the_open: int = 10
    """It gets fewer under a day's limits with no windows, where only small problems are closed."""
    beam_steps_in_the_lead: int = 3000
    """It gets more while there is no tour yet, or if the last beam beat the annealing, as it does
    on hundreds of stops with random costs and orders.
    """
