"""These are the parameters of the bounds and the proof. Each has its unit and its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cutting:
    """This says how hard cuts are sought."""

    patience: int
    least_gain: float
    """Cutting ends once so many rounds have gained less than this share of the gap that is left."""
    parity_tries: int
    """Each round seeks {0, ½}-cuts in so many orders."""
    vertices_per_cut: int
    fewest_cuts: int = 25
    """A round may add so many cuts, and one more for so many vertices."""
    idle_rounds: int = 2
    """A cut leaves the LP for the pool after so many rounds in which it was slack."""
    columns_per_vertex: int = 8
    """A core with more arcs than this loses its dearest. An edge counts as two."""


@dataclass(frozen=True)
class BoundParameters:
    lp_up_to: int = 2000
    """Up to so many stops the LP is quick beside a default search, and so is solved unasked."""
    lp_seconds_per_arc: float = 1e-6
    """The LP takes roughly this long on a hard matrix. It decides whether the LP fits a
    time limit.
    """
    lp_share: float = 0.12
    """The LP gets this share of a time limit for each of the first two threads, and twice that
    where the bound was asked for.
    """
    cut_share: float = 0.05
    """Further cuts get this share in the same way, once the LP is solved."""
    ascent_share: float = 0.08
    """The subgradient ascent, which can stop at any time, gets this share in the same way."""
    ascent_seconds_per_arc: float = 2e-7
    """With no limit, the ascent gets about what a first population takes."""
    latest_start: float = 0.7
    """The bound starts by this share of a time limit.

    The search plans to end before it, and the bound gets what is left.
    """
    own_thread_from: int = 150
    """From so many stops, a step of the LP is too long to leave Ctrl-C and the deadline
    unattended.
    """
    quick_lp_up_to: int = 300
    """The LP is quick on up to so many stops, and wherever the assignment's subtours are long."""
    long_subtour: int = 10
    """Subtours are long if they have so many stops on average."""
    warm_up_iterations: int = 200
    """The ascent makes so many iterations before a slow LP.

    It halves the LP's work, and gives a bound long before.
    """
    ascent_iterations: int = 2000
    """More iterations gain next to nothing."""
    first_step: float = 1.0
    """The ascent's first step is so many times a vertex's part of the gap."""
    last_step: float = 0.004
    """Steps shrink geometrically to this."""
    set_share: float = 0.1
    """A whole set moves by this share of its dual in a full step."""
    iterations_per_pricing: int = 20
    """At least so many iterations come between two pricings, since pricing looks at every arc."""
    pricing_share: float = 0.3
    """Pricing takes at most this share of the ascent's time."""
    closing_passes: int = 6
    """The last prices may still undercharge some arcs, and each pass mends one for each vertex."""
    ascent_arcs: int = 8
    """Each vertex has so many arcs at first. Pricing adds those that are missing."""
    lp_arcs: int = 5
    """The LP starts with fewer arcs for each vertex, since each costs it more."""
    idle_rounds: int = 2
    """A cut that the LP has not needed for so long only slows it."""

    sparse_branching_up_to: int = 100
    """Up to so many stops, a proof first branches on the assignment, whose nodes need no LP."""
    branching_subtour: int = 4
    """It does so if the assignment's subtours have so many stops on average."""
    branching_work: int = 3_500_000
    """That takes at most so many steps, which is less than a few rounds of cuts take."""

    at_root: Cutting = Cutting(patience=6, least_gain=0.04, parity_tries=3, vertices_per_cut=6)
    at_node: Cutting = Cutting(
        patience=1, least_gain=0.15, parity_tries=1, vertices_per_cut=15, idle_rounds=3
    )
    trials: int = 6
    """A node tries so many splits."""
    trusted_after: int = 6
    """A split that was tried so often is trusted to its mean effect."""
    trial_pivots: int = 100
    """So many pivots are enough to tell a good split from a poor one."""
    plunge_share: float = 0.5
    """A child is taken next if its bound is within this share of the gap of the best one."""
