"""The paper's law in exact rationals, straight from its arc counts. Slow on purpose."""

from fractions import Fraction
from itertools import pairwise, permutations
from math import factorial


def weights_of(costs, eta):
    n = len(costs)
    arcs = list(permutations(range(n), 2))
    shift = min(0, *(Fraction(costs[u][v]) for u, v in arcs))
    top = (1 + Fraction(eta)) * max(Fraction(costs[u][v]) - shift for u, v in arcs)
    return {(u, v): top - (Fraction(costs[u][v]) - shift) for u, v in arcs}


def tours_with_arc(n, prefix, arc):
    """N(T, (u, v)): how many tours begin with the prefix and hold the arc."""
    arcs = {*pairwise(prefix), arc}
    following = dict(arcs)
    if len(following) < len(arcs) or len(set(following.values())) < len(arcs):
        return 0
    vertex, length = arc[1], 1
    while vertex != arc[0] and vertex in following:
        vertex, length = following[vertex], length + 1
    if vertex == arc[0]:
        return int(length == n)
    paths = n - len(arcs)
    return factorial(paths - 1)


def subtree_weight(n, weights, prefix):
    """The paper's equation (1)."""
    return sum(tours_with_arc(n, prefix, arc) * weight for arc, weight in weights.items())


def law(costs, eta):
    """Each tour's probability, as the product of the paper's steps (2)."""
    n, weights = len(costs), weights_of(costs, eta)
    chances = {(0,): (Fraction(1), subtree_weight(n, weights, (0,)))}
    for _ in range(n - 1):
        longer = {}
        for prefix, (chance, total) in chances.items():
            for vertex in set(range(n)) - set(prefix):
                weight = subtree_weight(n, weights, (*prefix, vertex))
                longer[(*prefix, vertex)] = (chance * weight / total if total else 0, weight)
        chances = longer
    return {tour: chance for tour, (chance, _) in chances.items()}
