"""These are the parameters of the regions' engine. Each has its unit and its reason."""

from dataclasses import dataclass, replace

_TIMED_GROWTH = 5
_MOST_ITERATIONS = 4000
_CERTIFYING = (0, 0.15, 0.25, 0.4, 0.55, 0.75, 1)


@dataclass(frozen=True)
class AscentStage:
    iterations: int
    steps: tuple[float, float]
    """These are the first and the last step, in a vertex's own spacing."""
    cluster_share: float
    """A cluster moves by this share of the gap around it in a full step."""
    certify_at: tuple[float, ...]
    """At these shares of the stage, the bound is worked out over all pairs."""
    work: int = 0
    """A small tour gets more iterations, until they come to so many times its vertices."""

    def fitted(self, n: int, is_timed: bool) -> "AscentStage":
        """Returns the stage for so many vertices. Where a clock paces it, it may go on longer."""
        iterations = max(self.iterations, self.work // n) * (_TIMED_GROWTH if is_timed else 1)
        # A first certificate before any step only tells a clock what certifying takes.
        certify_at = tuple(due for due in self.certify_at if due or is_timed)
        return replace(self, iterations=min(iterations, _MOST_ITERATIONS), certify_at=certify_at)

    def step_at(self, progress: float) -> float:
        """Rounding keeps a platform's own powers from changing the prices."""
        first, last = self.steps
        return float(round(first * (last / first) ** progress, 5))


@dataclass(frozen=True)
class RegionParameters:
    from_size: int = 6000
    """Past so many vertices, regions beat the search of a whole matrix that has to be
    made first.
    """
    points_from_size: int = 3000
    """With no time limit, they do so past so many points in the plane or on the earth."""
    timed_from_size: int = 800
    """From so many vertices on, regions are taken too where time is short, or strokes may turn."""
    points_seconds_per_arc: float = 4e-6
    """With less time than this on one thread, regions of points give the better tour."""
    matrix_seconds_per_arc: float = 2e-7
    """With less time than this on one thread, a whole matrix's first round cannot end."""
    matrix_from_size: int = 2500
    """From so many vertices on, such a matrix is searched by regions."""
    short_subtour: int = 20
    """Where the assignment's subtours have more stops than this on average, patching them beats any
    regions.
    """
    nearest_share: float = 0.5
    """Where the nearest arcs cost less than this share of the assignment, a greedy start fails."""

    neighbours: int = 8
    """Each stop lists so many, for the greedy start, for joining subtours and for the bound."""
    coarsening: int = 6
    """Each sweep that shortens the longest arcs takes so many times as many of them as the last."""
    sparsity: int = 30
    """Such sweeps are repeated with every other population, on up to one arc in so many."""
    quick_size: int = 500
    """A region that gets only local search, which is quicker than listing its candidates, has so
    many vertices.
    """
    size_per_tour: int = 32
    """A region has so many vertices for each tour of its population."""
    sizes: tuple[int, int] = (1000, 6000)
    """These are the least and the most vertices in a region.

    Small regions stall, and the largest matrix has 144 MB.
    """

    populations: tuple[int, ...] = (16, 16, 24, 32, 40, 48)
    """The first sweeps have these populations.

    Each mends the last one's borders, so many beat one large one.
    """
    growth: float = 1.2
    """Each later population is so many times the last."""
    largest_population: int = 256
    default_work: int = 20_000
    """Where there is no limit, each vertex gets so many generations of one tour."""
    least_work: int = 150_000_000
    """There are so many more in all, which take a few seconds."""
    patient_sweeps: int = 3
    """So many sweeps in a row without gain end the search. One may have had unlucky borders."""
    sweeps_ahead: tuple[float, float] = (2.5, 8)
    """Under a limit, the time left holds at least and at most so many sweeps like the next."""

    tree_pricing: AscentStage = AscentStage(60, (1.0, 0.1), 0.0, (1,))
    """For symmetric costs, this short ascent gives the search its prices, and a first bound."""
    tree_bounding: AscentStage = AscentStage(80, (0.2, 0.02), 0.3, _CERTIFYING[1:], 3_000_000)
    """This one goes on from there, for the bound alone."""
    tree_share: float = 0.05
    """It gets this share of a time limit."""
    sweeps_before_bound: int = 1
    """It waits for so many sweeps, since under a short limit the tour has more to gain."""

    one_way_bounding: AscentStage = AscentStage(109, (0.7, 0.02), 0.1, (0, 0.35, 0.7, 1), 8_000_000)
    """This is the ascent for strokes and matrices. Its last step is a full one."""
    network_pricing: AscentStage = AscentStage(40, (0.8, 0.2), 0.1, ())
    """This gives a network's search its prices."""
    network_bounding: AscentStage = AscentStage(400, (2.0, 0.05), 0.04, _CERTIFYING, 8_000_000)
    """Its steps are longer, since a street may be far dearer than those round it."""
    bound_share: float = 0.15
    """The bound gets this share of a time limit for each of the first two threads."""
    bound_seconds_per_vertex: float = 8e-6
    """The least bound takes so long. Unasked, it is left out where its share is less."""
