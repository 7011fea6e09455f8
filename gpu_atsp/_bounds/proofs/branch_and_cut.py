"""Proves a tour optimal, or finds a better one, by branch and cut."""

from collections.abc import Callable, Iterator
from itertools import count

from ..._common.types import Array
from ..._model.control.context import Context
from ..._model.model import Model
from ..cuts.program import GiveUp, Program, program_after
from ..cuts.relaxation import Relaxation
from ..cuts.root import Root
from ..held_karp import HeldKarp
from ..parameters import BoundParameters
from .sparse import branch_on_few_arcs
from .subsets import SUBSETS_UP_TO, cheapest_tour, nodes_as_slow
from .tree import Tree
from .twins import twin_families

_MOST_NEAR_TIES = 100
# In the LP's fixed point, this is far more than its duals can lose.
_CLEAR_GAIN = 1 << 22
# Once a better tour has left less than this of the gap, a new LP sees finer differences.
_COARSE_CUTOFF = 1 << 38


def better_than_best(model: Model, context: Context) -> Callable[[], int]:
    """Returns what tells the most units that a better tour than the best can have."""
    known: dict[object, int] = {None: model.forbidden - 1}

    def most_units() -> int:
        cost = context.best.cost
        if cost is not None and cost not in known:
            known[cost] = min(model.most_units_below(cost), model.forbidden - 1)
        return known[cost]

    return most_units


def matrix_proof(
    model: Model, parameters: BoundParameters, context: Context, root: HeldKarp, most_nodes: float
) -> Iterator[Relaxation]:
    """Takes the steps of a proof for a matrix whose subtour LP is solved."""
    certificate = context.certificate
    if has_fallback := model.size <= SUBSETS_UP_TO and model.lossless:
        most_nodes = nodes_as_slow(model.size)
    most_units = better_than_best(model, context)
    if model.size <= parameters.sparse_branching_up_to and context.best.feasible:
        branch_on_few_arcs(model, parameters, context, root, most_units)
        if certificate.optimal():
            certificate.proved = True
            return
    families = twin_families(model.matrix) if model.lossless else None
    yield from proof_steps(
        lambda: program_after(root, most_units, context.tick),
        parameters,
        context,
        most_nodes,
        context.best.offer,
        families,
    )
    if has_fallback and not certificate.proved:
        context.best.offer(cheapest_tour(model.matrix, context.tick))
        certificate.raise_bound(context.best.units)
        certificate.proved = True


def proof_steps(
    make_program: Callable[[], Program],
    parameters: BoundParameters,
    context: Context,
    most_nodes: float,
    offer: Callable[[Array], object],
    families: Array | None = None,
) -> Iterator[Relaxation]:
    """Completes the certificate, unless the LP would be too large or has too many near ties.

    It yields the LP after each round at the root and after each node. Whenever it
    stops, the certificate has the bound that was reached.
    """
    certificate = context.certificate
    nodes = count(1)
    earlier_work = 0.0

    def report(bound: int) -> None:
        certificate.raise_bound(min(bound, context.best.units))
        if context.has_goal:
            context.check_goals()

    try:
        while True:
            root = Root(make_program(), parameters, context.tick)
            relaxation = root.relaxation
            relaxation.work += earlier_work
            while not root.finished:
                root.step()
                report(root.bound)
                yield relaxation
            tree = Tree(root, parameters, offer, families)
            for _ in tree.nodes():
                report(tree.bound)
                yield relaxation
                if next(nodes) > most_nodes or tree.barred_tours > 2 * _MOST_NEAR_TIES:
                    return
                if tree.barred_tours > _MOST_NEAR_TIES:
                    relaxation.margin = _CLEAR_GAIN
                if 0 < relaxation.cutoff < _COARSE_CUTOFF:
                    earlier_work = relaxation.work
                    break
            else:
                certificate.proved = not relaxation.margin
                certificate.raise_bound(min(tree.bound, context.best.units))
                return
    except GiveUp:
        return
