"""The compiled pass for rows with gaps or covariates: residuals, with each gap at its conditional mean.

With K = Σ⁻¹ and the missing columns m, a row's gaps have the conditional scale C = (K_mm)⁻¹, their residuals
have the mean −C K_mo r_o, and log|Σ_oo| = log|Σ| + log|K_mm|. So the work grows with the gaps, not the values.
"""

from typing import Any, NamedTuple

import numpy as np

from covcore.data.layout import Layout
from covcore.numerics import batch
from covcore.numerics.checks import Array, Indices
from covcore.numerics.compiling import kernel, shared
from covcore.numerics.lanes import WIDTH, aligned, as_lanes


class Blocks(NamedTuple):
    """`Patterns` and the covariates, in the types that the kernels are compiled for."""

    order: Indices
    bounds: Indices
    groups: Indices
    gaps: Indices
    gap_bounds: Indices
    covariates: Array


class Filled(NamedTuple):
    rows: Array  # (n, covariates + p, replicates): the covariates, then the residuals
    conditional: Array  # (1 or groups, p, p, replicates): the sum of the rows' C
    log_determinants: Array  # (replicates,): the sum of the rows' log|K_mm|


def fill(layout: Layout, values: Array, location: Array, precision: Array, *, scatters: int) -> Filled:
    """`values` is (n, p, replicates), and is never read in a gap. `precision` is (1 or groups, p, p, replicates)."""
    n, p, count = values.shape
    patterns, c = layout.patterns, layout.covariate_count
    covariates = np.zeros((n, 0)) if layout.covariates is None else np.ascontiguousarray(layout.covariates)
    blocks = Blocks(patterns.order, patterns.bounds, patterns.groups, *patterns.gaps, covariates)
    location, precision = (np.broadcast_to(each, (*each.shape[:-1], count)).copy() for each in (location, precision))
    if count == 1:
        run, lanes, values = _fill_one, 1, np.require(values, requirements=["C", "W"])
    else:
        run, lanes, (values, location, precision) = _fill_lanes, WIDTH, map(batch.padded, (values, location, precision))
    width = values.shape[2]
    rows, conditional, pivots = (
        aligned(n, c + p, width),
        aligned(scatters, p, p, width),
        aligned(len(blocks.gaps), width),
    )
    rows[:, :c], conditional[:] = covariates[:, :, None], 0
    run(blocks, values, location, precision, rows, conditional, pivots, aligned(width // lanes, p + 1, p * lanes))
    log_determinants = np.log(pivots).T @ np.repeat(patterns.counts, np.diff(blocks.gap_bounds)).astype(float)
    return Filled(rows[..., :count], conditional[..., :count], log_determinants[:count])


@kernel
def _fill_one(
    blocks: Blocks, values: Array, location: Array, precision: Array, rows: Array, conditional: Array, pivots: Array,
    scratch: Array,
) -> None:  # fmt: skip
    _fill(blocks, values, location, precision, rows, conditional, pivots, scratch)


@kernel
def _fill_lanes(
    blocks: Blocks, values: Array, location: Array, precision: Array, rows: Array, conditional: Array, pivots: Array,
    scratch: Array,
) -> None:  # fmt: skip
    _fill(
        blocks, as_lanes(values), as_lanes(location), as_lanes(precision), as_lanes(rows), as_lanes(conditional),
        as_lanes(pivots), as_lanes(scratch),
    )  # fmt: skip


@shared
def _fill(
    blocks: Blocks, x: Any, location: Any, precision: Any, rows: Any, conditional: Any, pivots: Any, scratch: Any
) -> None:
    """Being only arithmetic, it serves numbers and lanes alike. `scratch` holds each tile's C, and K_mo r_o."""
    p, c = x.shape[1], blocks.covariates.shape[1]
    slopes = location.shape[0] - c
    for b in range(blocks.groups.shape[0]):
        group, first = blocks.groups[b], blocks.gap_bounds[b]
        k, own = blocks.gap_bounds[b + 1] - first, min(group, precision.shape[0] - 1)
        count, total = blocks.bounds[b + 1] - blocks.bounds[b], min(group, conditional.shape[0] - 1)
        for t in range(x.shape[2]):
            for u in range(k):
                for v in range(k):
                    scratch[t, u, v] = precision[own, blocks.gaps[first + u], blocks.gaps[first + v], t]
            _invert(scratch, k, pivots, first, t)
            for u in range(k):
                for v in range(k):
                    conditional[total, blocks.gaps[first + u], blocks.gaps[first + v], t] += count * scratch[t, u, v]

        for position in range(blocks.bounds[b], blocks.bounds[b + 1]):
            i = blocks.order[position]
            for j in range(p):
                for t in range(x.shape[2]):
                    residual = x[i, j, t] - location[group, j, t]
                    for s in range(c):
                        residual -= blocks.covariates[i, s] * location[slopes + s, j, t]
                    rows[i, c + j, t] = residual
            for t in range(x.shape[2] if k else 0):
                zero = 0.0 * precision[own, 0, 0, t]
                for u in range(k):
                    rows[i, c + blocks.gaps[first + u], t] = zero
                for u in range(k):
                    pull, gap = zero, blocks.gaps[first + u]
                    for j in range(p):
                        pull += precision[own, gap, j, t] * rows[i, c + j, t]
                    scratch[0, p, u] = pull
                for u in range(k):
                    mean = zero
                    for v in range(k):
                        mean -= scratch[t, u, v] * scratch[0, p, v]
                    rows[i, c + blocks.gaps[first + u], t] = mean


@shared
def _invert(a: Any, k: int, pivots: Any, first: int, t: int) -> None:
    """Gauss and Jordan's inverse of the leading k × k block, in place. The pivots multiply to its determinant."""
    for s in range(k):
        pivots[first + s, t] = a[t, s, s]
        inverse = 1.0 / a[t, s, s]
        for v in range(k):
            a[t, s, v] *= inverse
        a[t, s, s] = inverse
        for u in range(k):
            if u != s:
                factor = a[t, u, s]
                a[t, u, s] = 0.0 * factor
                for v in range(k):
                    a[t, u, v] -= factor * a[t, s, v]
