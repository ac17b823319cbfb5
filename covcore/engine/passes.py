"""The compiled passes over the rows: distances, sums for ν, and weighted scatter.

`x` holds one tile's rows as lanes of shape (slots, p, 1). Each lane is a replicate, unless one sample is `dealt`
out among the lanes. Then `live` is 1 for a row and 0 for padding, and every sum over rows ends with a sum over lanes.
"""

from covcore.models.formulas import LEAST_ETA, add_log1p, eta_slopes, improved_eta, t_weight
from covcore.numerics.checks import Array, Indices
from covcore.numerics.compiling import kernel, shared
from covcore.numerics.lanes import LaneArray, Lanes, as_lanes, exp, if_above, log1p, magnitude, spread, total

# Rows handled at once: their residuals stay in the processor's nearest caches.
BLOCK = 8


@shared
def measure(
    x: LaneArray, start: int, stop: int, location: LaneArray, whitener: LaneArray, r: LaneArray,
    distances: LaneArray, dealt: bool, live: LaneArray, tolerance: float, excess: Lanes,
) -> Lanes:  # fmt: skip
    """Update the squared Mahalanobis distances, and raise `excess` to the most that one moved past the tolerance."""
    p = x.shape[1]
    for first in range(start, stop, 4):
        # Four rows share each load of the whitener. Past the end the last row is repeated.
        for b in range(4):
            for j in range(p):
                r[0, j, b] = x[min(first + b, stop - 1), j, 0] - location[j, 0]
        d0 = d1 = d2 = d3 = spread(0.0)
        for i in range(p):
            z0 = z1 = z2 = z3 = spread(0.0)
            for j in range(i + 1):
                entry = whitener[i, j, 0]
                z0 += entry * r[0, j, 0]
                z1 += entry * r[0, j, 1]
                z2 += entry * r[0, j, 2]
                z3 += entry * r[0, j, 3]
            d0, d1, d2, d3 = d0 + z0 * z0, d1 + z1 * z1, d2 + z2 * z2, d3 + z3 * z3
        r[1, 0, 0], r[1, 0, 1], r[1, 0, 2], r[1, 0, 3] = d0, d1, d2, d3
        for s in range(first, min(first + 4, stop)):
            delta = r[1, 0, s - first] * live[s, 0] if dealt else r[1, 0, s - first]
            moved = magnitude(delta - distances[s, 0]) - tolerance * (p + delta)
            excess = if_above(moved, excess, moved, excess)
            distances[s, 0] = delta
    return excess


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
def weigh(
    x: LaneArray, start: int, stop: int, location: LaneArray, distances: LaneArray, dealt: bool, live: LaneArray,
    eta: Lanes, beta: float, r: LaneArray, shift: LaneArray, scatter: LaneArray, order: int,
) -> Lanes:  # fmt: skip
    """Return Σw, set `shift` to Σwr, and add Σwrr′ to the first `order` rows of `scatter`'s lower triangle."""
    p, mass = x.shape[1], spread(0.0)
    for j in range(p):
        shift[j, 0] = spread(0.0)
    for first in range(start, stop, BLOCK):
        count = min(BLOCK, stop - first)
        for b in range(count):
            delta = distances[first + b, 0]
            weight = exp(-0.5 * beta * delta) if beta > 0 else t_weight(delta, eta, p)
            if dealt:
                weight *= live[first + b, 0]
            mass += weight
            for j in range(p):
                residual = x[first + b, j, 0] - location[j, 0]
                r[0, j, b] = residual
                r[1, j, b] = weight * residual
                shift[j, 0] += weight * residual
        # Two rows by two columns at once share their loads. What spills over the diagonal is never read.
        for i in range(0, order, 2):
            h = min(i + 1, order - 1)
            for j in range(0, i + 1, 2):
                k = min(j + 1, order - 1)
                s0, s1, s2, s3 = scatter[i, j, 0], scatter[i, k, 0], scatter[h, j, 0], scatter[h, k, 0]
                for b in range(count):
                    upper, lower, left, right = r[1, i, b], r[1, h, b], r[0, j, b], r[0, k, b]
                    s0, s1, s2, s3 = s0 + upper * left, s1 + upper * right, s2 + lower * left, s3 + lower * right
                scatter[i, j, 0], scatter[i, k, 0], scatter[h, j, 0], scatter[h, k, 0] = s0, s1, s2, s3
    if dealt:
        for j in range(p):
            shift[j, 0] = total(shift[j, 0])
        return total(mass)
    return mass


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
