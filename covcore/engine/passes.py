"""The compiled passes over the rows: distances, sums for ν, and weighted scatter.

`x` holds one tile's rows as lanes of shape (slots, p, 1). Each lane is a replicate, unless one sample is `dealt`
out among the lanes. Then `live` is 1 for a row and 0 for padding, and every sum over rows ends with a sum over lanes.
"""

from covcore.models.formulas import LEAST_ETA, add_log1p, eta_slopes, improved_eta, t_weight
from covcore.numerics.checks import Array, Indices
from covcore.numerics.compiling import kernel, shared
from covcore.numerics.lanes import LaneArray, Lanes, as_lanes, exp, if_above, log1p, magnitude, spread, total

# Rows handled at once: their residuals stay in the processor's nearest caches, and with an odd number they don't
# collide there.
BLOCK = 17


@shared
def measure(
    x: LaneArray, start: int, stop: int, location: LaneArray, whitener: LaneArray, r: LaneArray,
    distances: LaneArray, dealt: bool, live: LaneArray, tolerance: float, excess: Lanes,
) -> Lanes:  # fmt: skip
    """Update the squared Mahalanobis distances, and raise `excess` to the most that one moved past the tolerance."""
    p = x.shape[1]
    for first in range(start, stop, 2):
        # Two rows share each load of the whitener. Past the end the last row is repeated.
        second = min(first + 1, stop - 1)
        d0 = d1 = spread(0.0)
        for i in range(p):
            r[i, 0], r[i, 1] = x[first, i, 0] - location[i, 0], x[second, i, 0] - location[i, 0]
            z0, z1 = whitener[i, i, 0] * r[i, 0], whitener[i, i, 0] * r[i, 1]
            for j in range(i):
                z0, z1 = z0 + whitener[i, j, 0] * r[j, 0], z1 + whitener[i, j, 0] * r[j, 1]
            d0, d1 = d0 + z0 * z0, d1 + z1 * z1
        excess = keep_distance(d0, distances, first, dealt, live, tolerance, p, excess)
        if second > first:
            excess = keep_distance(d1, distances, second, dealt, live, tolerance, p, excess)
    return excess


@shared
def keep_distance(
    delta: Lanes, distances: LaneArray, s: int, dealt: bool, live: LaneArray, tolerance: float, p: int, excess: Lanes
) -> Lanes:
    """Store a row's distance, and return `excess`, raised to how far past the tolerance that distance moved."""
    if dealt:
        delta *= live[s, 0]
    moved = magnitude(delta - distances[s, 0]) - tolerance * (p + delta)
    distances[s, 0] = delta
    return if_above(moved, excess, moved, excess)


@shared
def eta_sums(distances: LaneArray, eta: Lanes, dealt: bool) -> tuple[Lanes, Lanes, Lanes]:
    """The sums of log(1 + ηδ), δ/(1 + ηδ) and its square. Padding has δ = 0 and adds nothing."""
    logs = pending = ratios = squares = spread(0.0)
    for s in range(distances.shape[0]):
        term = eta * distances[s, 0]
        logs, pending = add_log1p(logs, pending, term)
        ratio = distances[s, 0] / (1.0 + term)
        ratios += ratio
        squares += ratio * ratio
    logs += log1p(pending)
    if dealt:
        return total(logs), total(ratios), total(squares)
    return logs, ratios, squares


@shared
def next_eta(distances: LaneArray, eta: Lanes, dealt: bool, n: float, p: int, most: float) -> Lanes:
    at = if_above(eta, LEAST_ETA, eta, LEAST_ETA)
    logs, ratios, squares = eta_sums(distances, at, dealt)
    score, curvature, information = eta_slopes(at, logs, ratios, squares, n, p)
    return improved_eta(at, score, curvature, information, most)


@kernel
def step_eta(state: Array, most: float) -> None:
    """`improved_eta` in place, where the rows of `state` are η and its `eta_slopes`."""
    lanes = as_lanes(state)
    for t in range(lanes.shape[1]):
        lanes[0, t] = improved_eta(lanes[0, t], lanes[1, t], lanes[2, t], lanes[3, t], most)


@kernel
def update_eta(distances: Array, eta: Array, n: float, p: int, most: float) -> None:
    """`next_eta` in place, for one sample that is dealt out."""
    as_lanes(eta)[0] = next_eta(as_lanes(distances), as_lanes(eta)[0], True, n, p, most)


@shared
def row_weight(distances: LaneArray, s: int, dealt: bool, live: LaneArray, eta: Lanes, beta: float, p: int) -> Lanes:
    weight = exp(-0.5 * beta * distances[s, 0]) if beta > 0 else t_weight(distances[s, 0], eta, p)
    return weight * live[s, 0] if dealt else weight


@shared
def weigh(
    x: LaneArray, start: int, stop: int, location: LaneArray, distances: LaneArray, dealt: bool, live: LaneArray,
    eta: Lanes, beta: float, r: LaneArray, shift: LaneArray, scatter: LaneArray, order: int,
) -> Lanes:  # fmt: skip
    """Return Σw, add Σwr to `shift`, and add Σwrr′ to the first `order` rows of `scatter`'s lower triangle."""
    p, mass = x.shape[1], spread(0.0)
    weights, weighted = r[p], r[p + 1]
    for first in range(start, stop, BLOCK):
        count = min(BLOCK, stop - first)
        for b in range(count):
            weights[b] = row_weight(distances, first + b, dealt, live, eta, beta, p)
            mass += weights[b]
        for i in range(p):
            centre, moved, square = location[i, 0], shift[i, 0], scatter[i, i, 0]
            for b in range(count):
                residual = x[first + b, i, 0] - centre
                product = weights[b] * residual
                r[i, b], weighted[b] = residual, product
                moved, square = moved + product, square + product * residual
            shift[i, 0] = moved
            if i < order:
                scatter[i, i, 0] = square
                _add_products(weighted, r, count, scatter[i], i)
    return mass


@shared
def _add_products(weighted: LaneArray, r: LaneArray, count: int, sums: LaneArray, columns: int) -> None:
    """Add `weighted` times each of the first `columns` residuals to `sums`. Three sums fill the registers."""
    for j in range(0, columns - 2, 3):
        s0, s1, s2 = sums[j, 0], sums[j + 1, 0], sums[j + 2, 0]
        for b in range(count):
            s0, s1, s2 = s0 + weighted[b] * r[j, b], s1 + weighted[b] * r[j + 1, b], s2 + weighted[b] * r[j + 2, b]
        sums[j, 0], sums[j + 1, 0], sums[j + 2, 0] = s0, s1, s2
    # One or two may be left. If it is one, both of these are that one.
    j, k = columns - columns % 3, columns - 1
    if j <= k:
        s0, s1 = sums[j, 0], sums[k, 0]
        for b in range(count):
            s0, s1 = s0 + weighted[b] * r[j, b], s1 + weighted[b] * r[k, b]
        sums[j, 0], sums[k, 0] = s0, s1


@kernel
def transform(rows: Array, bounds: Indices, factors: Array, out: Array) -> None:
    """Multiply each group's rows by its factor. A single factor serves every group."""
    x, y = as_lanes(rows), as_lanes(out)
    for t in range(x.shape[0]):
        for g in range(bounds.shape[0] - 1):
            k = min(g, factors.shape[0] - 1)
            for s in range(bounds[g], bounds[g + 1]):
                for i in range(factors.shape[1]):
                    entry = spread(0.0)
                    for j in range(factors.shape[2]):
                        entry += factors[k, i, j] * x[t, s, j, 0]
                    y[t, s, i, 0] = entry
