"""The passes of `passes` for a scale with one variance and one covariance, in p steps a row and not p².

Such a scale sees a row only through the sum of its residuals and the sum of their squares.
"""

import math

import numpy as np

from covcore.engine.passes import BLOCK, add_products, keep_distance, row_weight
from covcore.numerics.checks import Indices
from covcore.numerics.compiling import shared
from covcore.numerics.lanes import LaneArray, Lanes, if_above, spread


def is_exchangeable(labels: Indices) -> bool:
    """Whether a pattern ties all of its variances, and all of its covariances."""
    p = len(labels)
    return p > 1 and bool((labels == np.where(np.eye(p, dtype=bool), labels[0, 0], labels[1, 0])).all())


@shared
def measure(
    x: LaneArray, location: LaneArray, whitener: LaneArray, scale: LaneArray, distances: LaneArray, dealt: bool,
    live: LaneArray, tolerance: float, excess: Lanes,
) -> Lanes:  # fmt: skip
    slots, p = x.shape
    # The whitener only says whether the scale is singular. Near ρ = 1 the two eigenvalues keep far more digits.
    one = if_above(whitener[p - 1, p - 1], 0.0, 1.0, math.nan)
    across = one / (scale[0, 0] - scale[1, 0])
    along = one / (scale[0, 0] + (p - 1) * scale[1, 0])
    for s in range(slots):
        summed = squares = spread(0.0)
        for j in range(p):
            residual = x[s, j] - location[j]
            summed, squares = summed + residual, squares + residual * residual
        common = summed * summed * (1 / p)
        delta = across * (squares - common) + along * common
        excess = keep_distance(delta, distances, s, dealt, live, tolerance, p, excess)
    return excess


@shared
def weigh(
    x: LaneArray, distances: LaneArray, dealt: bool, live: LaneArray, eta: Lanes, beta: float, room: LaneArray,
    sums: LaneArray, scatter: LaneArray,
) -> Lanes:  # fmt: skip
    """What it adds to `scatter` has only the right mean on the diagonal, and the right mean off it."""
    (slots, p), weights = x.shape, room[0]
    mass = trace = whole = spread(0.0)
    for first in range(0, slots, BLOCK):
        block = x[first : first + BLOCK]
        for b in range(block.shape[0]):
            weight = weights[b] = row_weight(distances, first + b, dealt, live, eta, beta, p)
            summed = squares = spread(0.0)
            for j in range(p):
                summed, squares = summed + block[b, j], squares + block[b, j] * block[b, j]
            mass, trace, whole = mass + weight, trace + weight * squares, whole + weight * summed * summed
        add_products(weights, block, sums, p)
    variance, covariance = trace / p, (whole - trace) / (p * (p - 1))
    for i in range(p):
        scatter[i, i] += variance
        for j in range(i):
            scatter[i, j] += covariance
    return mass
