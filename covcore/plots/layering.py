"""Lay out a partial order in columns, from small to large, so that no line passes behind a box.

A line that skips a column gets a free lane in it. Lines that end at the same box share their lanes, which can't
suggest a relation that doesn't hold.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

Edge = tuple[int, int]

# In pixels: the space between two things in a column.
_GAP = 12
_SWEEPS = 6
_STARTS = 8


class Stop(NamedTuple):
    """A node's box, or in an earlier column the lane that leads to it."""

    column: int
    node: int


Link = tuple[Stop, Stop]


class Layout(NamedTuple):
    boxes: dict[int, Stop]  # for each node
    routes: dict[Edge, list[Stop]]  # for each direct edge, a stop in every column from its start to its end
    middles: dict[Stop, float]  # pixels from the top
    height: float


def direct(order: set[Edge]) -> set[Edge]:
    """The pairs of a transitive relation that have nothing between them."""
    nodes = {node for pair in order for node in pair}
    return {(i, j) for i, j in order if not any((i, k) in order and (k, j) in order for k in nodes)}


def lay_out(heights: Mapping[int, float], edges: set[Edge]) -> Layout:
    """Place a box for each node of the `heights`, with the start of each edge in an earlier column than its end."""
    columns = _columns(list(heights), edges)
    boxes = {node: Stop(column, node) for node, column in columns.items()}
    routes = {
        (i, j): [boxes[i], *(Stop(column, j) for column in range(columns[i] + 1, columns[j] + 1))]
        for i, j in sorted(edges)
    }
    links = sorted({link for route in routes.values() for link in pairwise(route)})
    sizes = {stop: 0.0 for link in links for stop in link} | {boxes[node]: heights[node] for node in heights}
    neighbours = {stop: [a if b == stop else b for a, b in links if stop in (a, b)] for stop in sizes}
    stacks = [[stop for stop in sizes if stop.column == column] for column in range(max(columns.values()) + 1)]
    stacks = _untangled(stacks, links, neighbours)
    height = max(sum(sizes[stop] + _GAP for stop in stack) for stack in stacks)
    middles = dict.fromkeys(sizes, height / 2)
    for stack in [*stacks, *reversed(stacks)] * _SWEEPS:
        wanted = [fmean(middles[other] for other in neighbours[stop] or [stop]) for stop in stack]
        middles |= zip(stack, _spaced(wanted, [sizes[stop] for stop in stack], height), strict=True)
    return Layout(boxes, routes, middles, height)


def _columns(nodes: Sequence[int], edges: set[Edge]) -> dict[int, int]:
    """Each node after all that lead to it, and then as late as it can be if that shortens its lines."""
    columns = dict.fromkeys(nodes, 0)
    for _ in nodes:
        for i, j in edges:
            columns[j] = max(columns[j], columns[i] + 1)
    for node in sorted(nodes, key=lambda each: -columns[each]):
        after = [columns[j] for i, j in edges if i == node]
        if len(after) > sum(j == node for _, j in edges):
            columns[node] = min(after) - 1
    used = sorted(set(columns.values()))
    return {node: used.index(column) for node, column in columns.items()}


def _untangled(
    stacks: list[list[Stop]], links: Sequence[Link], neighbours: Mapping[Stop, list[Stop]]
) -> list[list[Stop]]:
    """The order with the fewest crossings that sorting each column by its neighbours' places finds."""
    rivals = [(one, other) for one, other in combinations(links, 2) if one[0].column == other[0].column]
    # The legacy generator's stream is frozen, so a diagram looks the same everywhere.
    rng, found = np.random.RandomState(0), []
    for _ in range(_STARTS):
        places = {stop: rng.random_sample() for stop in neighbours}
        for stack in [*stacks, *reversed(stacks)] * _SWEEPS:
            pulls = {stop: sum(places[other] for other in (stop, *neighbours[stop])) for stop in stack}
            ordered = sorted(stack, key=lambda stop: pulls[stop] / (1 + len(neighbours[stop])))
            places |= {stop: (rank + 0.5) / len(stack) for rank, stop in enumerate(ordered)}
        crossings = sum((places[a] - places[c]) * (places[b] - places[d]) < 0 for (a, b), (c, d) in rivals)
        found.append((crossings, [sorted(stack, key=places.__getitem__) for stack in stacks]))
    return min(found)[1]


def _spaced(wanted: Sequence[float], sizes: Sequence[float], height: float) -> list[float]:
    """Middles near the `wanted` ones that keep their order, don't overlap, and stay within the `height`."""
    room = np.add(sizes, _GAP)
    packed = np.cumsum(room) - room / 2
    # The shifts from the packed places must not fall. This takes the mean of pushing down and of pushing up.
    shifts = np.subtract(wanted, packed)
    rising = (np.maximum.accumulate(shifts) + np.minimum.accumulate(shifts[::-1])[::-1]) / 2
    return [float(middle) for middle in packed + rising.clip(0, height - room.sum())]
