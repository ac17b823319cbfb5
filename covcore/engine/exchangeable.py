"""The passes of `passes` for a scale with one variance and one covariance, in p steps a row and not p².

Such a scale sees a row only through two `parts` of its squared residual: the one along (1, …, 1), and the one
across. These passes serve replicates alone, since near ρ = 1 they are too noisy for an observed sample's tolerance.
"""

import math

import numpy as np

from covcore.engine.passes import BLOCK, add_products, keep_distance, row_weight
from covcore.numerics.checks import Indices
from covcore.numerics.compiling import inlined, shared
from covcore.numerics.lanes import LaneArray, Lanes, if_above, spread


def is_exchangeable(labels: Indices) -> bool:
    """Whether a pattern ties all of its variances, and all of its covariances."""
    p = len(labels)
    return p > 1 and bool((labels == np.where(np.eye(p, dtype=bool), labels[0, 0], labels[1, 0])).all())


@shared
def measure(
    x: LaneArray, location: LaneArray, scale: LaneArray, whitener: LaneArray, parts: LaneArray, distances: LaneArray,
    tolerance: float, excess: Lanes,
) -> Lanes:  # fmt: skip
    """It keeps each row's `parts` for `weigh`."""
    slots, p = x.shape
    # The whitener only says whether the scale is singular. Near ρ = 1 the two eigenvalues keep far more digits.
    one = if_above(whitener[p - 1, p - 1], 0.0, 1.0, math.nan)
    precision_along = one / (scale[0, 0] + (p - 1) * scale[1, 0])
    precision_across = one / (scale[0, 0] - scale[1, 0])
    for s in range(slots):
        along, across = parts[s, 0], parts[s, 1] = _parts(x[s], location)
        delta = precision_along * along + precision_across * across
        excess = keep_distance(delta, distances, s, tolerance, p, excess)
    return excess


@shared
def weigh(
    x: LaneArray, distances: LaneArray, eta: Lanes, beta: float, room: LaneArray, sums: LaneArray, scatter: LaneArray,
    parts: LaneArray, location: LaneArray,
) -> Lanes:  # fmt: skip
    """It moves `location` to the weighted mean, and adds the exchangeable part of the scatter around that."""
    (slots, p), weights = x.shape, room[0]
    mass = along = across = spread(0.0)
    for first in range(0, slots, BLOCK):
        block = x[first : first + BLOCK]
        for b in range(block.shape[0]):
            weight = weights[b] = row_weight(distances[first + b], eta, beta, p)
            mass += weight
            along, across = along + weight * parts[first + b, 0], across + weight * parts[first + b, 1]
        add_products(weights, block, sums, p)
    for i in range(p):
        sums[i] /= mass
    moved_along, moved_across = _parts(sums, location)
    along, across = along - mass * moved_along, across - mass * moved_across
    variance, covariance = (along + across) / p, (along - across / (p - 1)) / p
    for i in range(p):
        location[i] = sums[i]
        scatter[i, i] += variance
        for j in range(i):
            scatter[i, j] += covariance
    return mass


@inlined
def _parts(row: LaneArray, location: LaneArray) -> tuple[Lanes, Lanes]:
    summed = squares = spread(0.0)
    for j in range(row.shape[0]):
        residual = row[j] - location[j]
        summed, squares = summed + residual, squares + residual * residual
    along = summed * summed * (1 / row.shape[0])
    return along, squares - along
