"""What the regions' engine goes by. Each is here with its unit and its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RegionParameters:
    from_size: int = 6000
    """Vertices. Past these, regions beat the search of a whole matrix that has to be made first."""
    matrix_seconds_per_arc: float = 2e-7
    """On one thread. With less time than this, a whole matrix's first round cannot end."""
    short_subtour: int = 20
    """Stops, on average. Where the assignment's are longer, patching them beats any regions."""

    greedy_arcs: int = 5
    """That each end of a path offers in a round of the greedy start."""
    coarsening: int = 6
    """Each sweep that shortens the longest arcs takes so many times as many of them as the last."""
    sparsity: int = 30
    """Such sweeps are repeated with each population, on up to one arc in so many."""
    quick_size: int = 500
    """Vertices in a region that gets only local search, which is quicker than making its matrix."""
    size_per_tour: int = 48
    """Vertices in a region, for each tour of its population."""
    sizes: tuple[int, int] = (1500, 6000)
    """The least and the most. Small regions stall, and the largest matrix has 144 MB."""
    reach: int = 150
    """Heads that a network's row is worked out for. No good tour takes a further one."""
    cells_at_once: int = 20_000_000
    """In all the matrices of a launch."""
    regions_at_once: int = 16

    populations: tuple[int, ...] = (8, 8, 16, 24, 32, 32, 40, 48)
    """Of the first sweeps. Each mends the last one's borders, so many beat one large one."""
    growth: float = 1.2
    """Of each later population."""
    largest_population: int = 256
    default_work: int = 20_000
    """Generations of one tour that each vertex gets, where there is no limit."""
    least_work: int = 100_000_000
    """So many more in all, which take a few seconds."""
    sweeps_ahead: tuple[float, float] = (2.5, 8)
    """Under a limit, the time left holds at least and at most so many sweeps like the next."""

    ascent_arcs: int = 5
    """For each vertex, at first. Certifying adds those that are missing."""
    ascent_iterations: tuple[int, int] = (400, 4000)
    """The least, if time allows, and the most."""
    ascent_work: int = 8_000_000
    """Iterations times vertices, where there is no time limit."""
    ascent_steps: tuple[float, float] = (0.5, 0.01)
    """The first and the last, in a vertex's own spacing."""
    certify_at: tuple[float, ...] = (0, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1)
    """Of the ascent. There the bound is worked out over all arcs."""
    certifying_share: float = 0.4
    """Of the ascent's time so far. Past it, certifying waits."""
    bound_share: float = 0.15
    """Of a time limit, for each of the first two threads."""
    bound_seconds_per_vertex: float = 8e-6
    """That the least bound takes. Unasked, it is left out where its share is less."""
