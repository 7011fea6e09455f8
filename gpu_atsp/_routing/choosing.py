"""With the order of the groups kept, chooses each group's stop anew by a shortest path."""

import numpy as np

from .._common.types import Array
from .network import Network


def best_members(network: Network, route: Array) -> Array:
    """It stays as it is where other rules have a say in the choice."""
    model, task = network.model, network.model.task
    if len(model.skips) == network.n or task.is_ordered or task.zones or len(route) < 2:
        return route
    groups = model.group_of[route]
    groups = np.roll(groups, -int(groups.argmin()))  # the first has the fewest members
    layers = [slice(model.starts[group], model.starts[group + 1]) for group in groups]

    def arcs(tails: slice, heads: slice) -> Array:
        return np.where(model.allowed[tails, heads], model.matrix[tails, heads], model.forbidden)

    # A row for each choice in the first group, and a column for each in the present one.
    totals, choices = arcs(layers[0], layers[1]), []
    for tails, heads in zip(layers[1:], [*layers[2:], layers[0]], strict=True):
        ways = totals[:, :, None] + arcs(tails, heads)
        totals = ways.min(axis=1)
        choices.append(ways.argmin(axis=1))
    first = member = int(totals.diagonal().argmin())
    if totals[first, first] >= model.forbidden:
        return route
    chosen = []
    for layer, choice in zip(layers[:0:-1], choices[::-1], strict=True):
        member = choice[first, member]
        chosen.append(layer.start + member)
    return np.array([layers[0].start + first, *chosen[::-1]])
