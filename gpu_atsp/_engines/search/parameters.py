"""These are the parameters of the search. Each has its unit and its reason."""

from dataclasses import dataclass

from ..._bounds.parameters import BoundParameters


@dataclass(frozen=True)
class SearchParameters:
    bounds: BoundParameters = BoundParameters()

    first_runs: int = 32
    """So many samples are drawn before anything else, so that any stop has earned some
    guarantee.
    """
    sampling_share: float = 0.05
    """The guarantee's other runs get this share of a time limit.

    They begin after five times as much.
    """
    prove_up_to: int = 32
    """Up to so many stops a proof is quicker than more rounds, so it is tried unasked."""
    unasked_nodes: int = 2000
    """Such a proof gives up after so many nodes."""
    proof_over_rounds: float = 20
    """Between rounds, a proof that was asked for gets so many times their work."""
    prove_no_tour_up_to: int = 40
    """Up to so many stops a proof is quick enough to tell "none exists" from "none found"."""

    kicks_up_to: int = 300
    """On so few stops, kicks often settle a matrix, and make up for EAX's few AB-cycles."""
    opening_kicks: float = 1.4
    """A step of the opening makes so many kicks for each stop. Any step may meet a goal."""
    most_opening_kicks: int = 250
    """A step makes no more kicks than these, since on a large matrix they settle nothing."""
    longer_steps_from: tuple[int, ...] = (42, 50, 60, 70)
    """From each of these numbers of stops on, kicks stay ahead of a first population for one more
    step.
    """
    member_kicks: float = 0.2
    """Before EAX, a population's tours get so many kicks for each stop."""
    tying_step: int = 6
    """Where a typical step has so few units, moves often tie, and a walk of kicks is tried."""
    walk_steps: tuple[int, int] = (1000, 10_000)
    """A walk's first step has so many kicks, or one for each stop, and its longest so many.

    Its steps double.
    """
    walk_patience: tuple[int, int] = (6, 12)
    """A walk may go so many first steps without gain, times so many for each gain past
    the first.
    """
    longest_walk: int = 250_000
    """Each of a walk's two runs makes at most so many kicks."""

    branching_work: tuple[int, int] = (200_000, 100)
    """Branching takes so many steps, and so many more for each arc, which is about what ten first
    rounds take.
    """
    early_branching_work: tuple[int, int] = (60_000, 10)
    """It takes so many before the first round, where that is quick."""
    promising_share: float = 0.4
    """Branching that has closed this share of the gap is likely to close the rest."""

    first_size: int = 64
    """So many tours are enough to come within a fraction of a percent, and for a thousand warps on
    a GPU.
    """
    smallest_size: int = 16
    """Fewer tours lose their diversity before they gain from it."""
    quick_up_to: int = 128
    """The smallest population often settles up to so many stops."""
    seconds_per_vertex: float = 6e-6
    """On a small matrix, a round takes so long for each tour."""
    linear_up_to: int = 3000
    """At so many stops it takes twice that."""
    trial_share: float = 0.04
    """The first round, which shows what fits the rest, gets this share of a time limit."""
    usable_share: float = 0.9
    """A round may plan for this share of the time left.

    A round that the clock cuts short is wasted.
    """
    time_exponent: float = 1.15
    """A larger population takes more generations, so its time grows faster than its size."""
    longest_leap: int = 40
    """One round foretells the time of the next only up to this many times its size."""
    worthwhile_gain: float = 2e-4
    """A round that gains less than this share of the cost does not pay for a larger one."""
    patient_rounds: int = 4
    """A goal that is not met earns so many rounds without gain."""
    within_a_second_up_to: int = 200
    """Up to so many stops, rounds double by default, up to as many tours for each stop
    or to 256.
    """
    tours_per_vertex: float = 2.5
    two_rounds_from: int = 2000
    """So many stops cannot afford a third round."""
    tolerated_disagreement: float = 7e-4
    """The third round is as many times the first as the first two differ by this share
    of the cost.
    """
    growth: tuple[float, float] = (1.5, 8)
    """The third round is at least and at most so many times the first.

    Two rounds may agree by chance.
    """
    growth_with_ties: float = 3.5
    """It is at most so many times the first where moves tie.

    Rounds then differ by more, and a larger one gains no more.
    """

    elite_share: float = 0.25
    """Earlier rounds' tours may take this share of a population without crowding out the rest."""
    gap_over_skew: int = 4
    """A large matrix is searched two-way if its gap to the assignment is so many times the skew."""
    one_way_start_from: int = 5
    """The slower one-way start is taken once a population's size times the skew reaches so many
    gaps.

    Two-way starts all resemble the best symmetric tour.
    """
    lp_noise_per_subtour: float = 5
    """The noise is this, times the subtours, over the stops.

    The more subtours, the less the LP knows, and the further tours stray.
    """
