"""The passes of `passes` for a scale with one variance and one covariance, in p steps a row and not p².

Such a scale sees a row only through the sum of its residuals and the sum of their squares.
"""

import math

import numpy as np

from covcore.engine.passes import keep_distance, row_weight
from covcore.numerics.checks import Indices
from covcore.numerics.compiling import shared
from covcore.numerics.lanes import LaneArray, Lanes, if_above, spread


def is_exchangeable(labels: Indices) -> bool:
    """Whether a pattern ties all of its variances, and all of its covariances."""
    p = len(labels)
    return p > 1 and bool((labels == np.where(np.eye(p, dtype=bool), labels[0, 0], labels[1, 0])).all())


@shared
def measure(
    x: LaneArray, start: int, stop: int, location: LaneArray, whitener: LaneArray, scale: LaneArray,
    distances: LaneArray, dealt: bool, live: LaneArray, tolerance: float, excess: Lanes,
) -> Lanes:  # fmt: skip
    p = x.shape[1]
    # The whitener only says whether the scale is singular. Near ρ = 1 the two eigenvalues keep far more digits.
    one = if_above(whitener[p - 1, p - 1, 0], 0.0, 1.0, math.nan)
    across = one / (scale[0, 0, 0] - scale[1, 0, 0])
    along = one / (scale[0, 0, 0] + (p - 1) * scale[1, 0, 0])
    for s in range(start, stop):
        summed = squares = spread(0.0)
        for j in range(p):
            residual = x[s, j, 0] - location[j, 0]
            summed, squares = summed + residual, squares + residual * residual
        common = summed * summed * (1 / p)
        delta = across * (squares - common) + along * common
        excess = keep_distance(delta, distances, s, dealt, live, tolerance, p, excess)
    return excess


@shared
def weigh(
    x: LaneArray, start: int, stop: int, location: LaneArray, distances: LaneArray, dealt: bool, live: LaneArray,
    eta: Lanes, beta: float, shift: LaneArray, scatter: LaneArray,
) -> Lanes:  # fmt: skip
    """What it adds to `scatter` has only the right mean on the diagonal, and the right mean off it."""
    p = x.shape[1]
    mass = trace = whole = spread(0.0)
    for s in range(start, stop):
        weight = row_weight(distances, s, dealt, live, eta, beta, p)
        summed = squares = spread(0.0)
        for j in range(p):
            residual = x[s, j, 0] - location[j, 0]
            summed, squares = summed + residual, squares + residual * residual
            shift[j, 0] += weight * residual
        mass, trace, whole = mass + weight, trace + weight * squares, whole + weight * summed * summed
    variance, covariance = trace / p, (whole - trace) / (p * (p - 1))
    for i in range(p):
        scatter[i, i, 0] += variance
        for j in range(i):
            scatter[i, j, 0] += covariance
    return mass
