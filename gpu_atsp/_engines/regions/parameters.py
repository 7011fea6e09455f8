"""These are the parameters of the regions' engine. Each has its unit and its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RegionParameters:
    from_size: int = 6000
    """Past so many vertices, regions beat the search of a whole matrix that has to be
    made first.
    """
    matrix_seconds_per_arc: float = 2e-7
    """With less time than this on one thread, a whole matrix's first round cannot end."""
    short_subtour: int = 20
    """Where the assignment's subtours have more stops than this on average, patching them beats any
    regions.
    """

    greedy_arcs: int = 5
    """Each end of a path offers so many arcs in a round of the greedy start."""
    coarsening: int = 6
    """Each sweep that shortens the longest arcs takes so many times as many of them as the last."""
    sparsity: int = 30
    """Such sweeps are repeated with each population, on up to one arc in so many."""
    quick_size: int = 500
    """A region that gets only local search, which is quicker than making its matrix, has so many
    vertices.
    """
    size_per_tour: int = 48
    """A region has so many vertices for each tour of its population."""
    sizes: tuple[int, int] = (1500, 6000)
    """These are the least and the most vertices in a region.

    Small regions stall, and the largest matrix has 144 MB.
    """
    reach: int = 150
    """A network's row is worked out for so many heads. No good tour takes a further one."""
    cells_at_once: int = 20_000_000
    """All the matrices of a launch have at most so many cells."""
    regions_at_once: int = 16

    populations: tuple[int, ...] = (8, 8, 16, 24, 32, 32, 40, 48)
    """The first sweeps have these populations.

    Each mends the last one's borders, so many beat one large one.
    """
    growth: float = 1.2
    """Each later population is so many times the last."""
    largest_population: int = 256
    default_work: int = 20_000
    """Where there is no limit, each vertex gets so many generations of one tour."""
    least_work: int = 100_000_000
    """There are so many more in all, which take a few seconds."""
    sweeps_ahead: tuple[float, float] = (2.5, 8)
    """Under a limit, the time left holds at least and at most so many sweeps like the next."""

    ascent_arcs: int = 5
    """Each vertex has so many arcs at first. Certifying adds those that are missing."""
    ascent_iterations: tuple[int, int] = (400, 4000)
    """These are the fewest iterations, if time allows, and the most."""
    ascent_work: int = 8_000_000
    """Where there is no time limit, iterations times vertices come to this."""
    ascent_steps: tuple[float, float] = (0.5, 0.01)
    """These are the first and the last step, in a vertex's own spacing."""
    certify_at: tuple[float, ...] = (0, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1)
    """At these shares of the ascent, the bound is worked out over all arcs."""
    certifying_share: float = 0.4
    """Certifying waits while it has had more than this share of the ascent's time."""
    bound_share: float = 0.15
    """The bound gets this share of a time limit for each of the first two threads."""
    bound_seconds_per_vertex: float = 8e-6
    """The least bound takes so long. Unasked, it is left out where its share is less."""
