"""What the search goes by. Each is here with its unit and its reason."""

from dataclasses import dataclass

from ..._bounds.parameters import BoundParameters


@dataclass(frozen=True)
class SearchParameters:
    bounds: BoundParameters = BoundParameters()

    first_runs: int = 32
    """Samples that are drawn before anything else, so that any stop has earned some guarantee."""
    sampling_share: float = 0.05
    """Of a time limit, for the guarantee's other runs. They begin after five times as much."""
    prove_up_to: int = 32
    """Stops. Up to here a proof is quicker than more rounds, so it is tried unasked."""
    unasked_nodes: int = 2000
    """Of such a proof."""
    prove_no_tour_up_to: int = 40
    """Stops. Up to here a proof is quick enough to tell "none exists" from "none found"."""

    kicks_up_to: int = 300
    """Stops. On so few, kicks often settle a matrix, and make up for EAX's few AB-cycles."""
    opening_kicks: float = 1.4
    """For each stop, in a step of the opening. Any step may meet a goal."""
    most_opening_kicks: int = 250
    """In a step, since on a large matrix they settle nothing."""
    longer_steps_from: tuple[int, ...] = (42, 50, 60, 70)
    """Stops. From each of these on, kicks stay ahead of a first population for one more step."""
    member_kicks: float = 0.2
    """For each stop, that a population's tours get before EAX."""
    tying_step: int = 6
    """Units. Where a typical step is so small, moves often tie, and a walk of kicks is tried."""
    walk_steps: tuple[int, int] = (1000, 10_000)
    """Kicks in its first step, or one for each stop, and in its longest. They double."""
    walk_patience: tuple[int, int] = (6, 12)
    """First steps that it may go without gain, times so many for each gain past the first."""
    longest_walk: int = 250_000
    """Kicks in each of its two runs."""

    branching_work: tuple[int, int] = (200_000, 100)
    """Steps, and so many more for each arc: about what ten first rounds take."""
    early_branching_work: tuple[int, int] = (60_000, 10)
    """The same before the first round, where that is quick."""
    promising_share: float = 0.4
    """Of the gap. Branching that has closed so much is likely to close the rest."""

    first_size: int = 64
    """Tours: enough to come within a fraction of a percent, and for a thousand warps on a GPU."""
    smallest_size: int = 16
    """Tours. Fewer lose their diversity before they gain from it."""
    quick_up_to: int = 128
    """Stops, which the smallest population often settles."""
    seconds_per_vertex: float = 6e-6
    """That a round takes for each tour, on a small matrix."""
    linear_up_to: int = 3000
    """Stops, at which it takes twice that."""
    trial_share: float = 0.04
    """Of a time limit, for the first round, which shows what fits the rest."""
    usable_share: float = 0.9
    """Of the time left. A round that the clock cuts short is wasted."""
    time_exponent: float = 1.15
    """A larger population takes more generations, so its time grows faster than its size."""
    longest_leap: int = 40
    """One round foretells the time of the next only up to this many times its size."""
    worthwhile_gain: float = 2e-4
    """Of the cost. A round that gains less does not pay for a larger one."""
    patient_rounds: int = 4
    """Without gain, that a goal earns while it is not met."""
    within_a_second_up_to: int = 200
    """Stops. By default their rounds double, up to so many tours for each stop or to 256."""
    tours_per_vertex: float = 2.5
    two_rounds_from: int = 2000
    """Stops, which cannot afford a third round."""
    tolerated_disagreement: float = 7e-4
    """Of the cost. The third round is as many times the first as the first two differ by this."""
    growth: tuple[float, float] = (1.5, 8)
    """The least and the most that it is. Two rounds may agree by chance."""
    growth_with_ties: float = 3.5
    """The most where moves tie. Rounds then differ by more, and a larger one gains no more."""

    elite_share: float = 0.25
    """Of a population, that earlier rounds' tours may take without crowding out the rest."""
    gap_over_skew: int = 4
    """A large matrix is searched two-way if its gap to the assignment is so many times the skew."""
    one_way_start_from: int = 5
    """Gaps, that a population's size times the skew must reach for the slower one-way start.

    Two-way starts all resemble the best symmetric tour.
    """
    lp_noise_per_subtour: float = 5
    """Over the stops. The more subtours, the less the LP knows, and the further tours stray."""
