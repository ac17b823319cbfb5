"""How far off a null is, on scales that don't grow with the number of rows."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from covcore.numerics.checks import Array, Mask

_TAIL = 0.05
# From here on the noncentral χ² is as good as normal, and slow to invert.
_NEARLY_NORMAL = 1e5


class Rmsea(NamedTuple):
    """The root mean square error of approximation, with its 90% interval."""

    value: float
    low: float
    high: float


def rmsea(ratio: float, df: int, n: int, matrices: int) -> Rmsea:
    """From the likelihood ratio of a null about so many `matrices`."""
    excesses = (max(ratio - df, 0), _noncentrality(ratio, df, 1 - _TAIL), _noncentrality(ratio, df, _TAIL))
    return Rmsea(*(math.sqrt(matrices * each / (df * n)) for each in excesses))


def cfi(ratio: float, df: int, baseline_ratio: float, baseline_df: int) -> float:
    """The comparative fit index: the share of the diagonal matrix's misfit that the null removes."""
    worst = max(ratio - df, baseline_ratio - baseline_df, 0)
    return 1 - max(ratio - df, 0) / worst if worst else 1.0


def srmr(free: Array, null: Array, counts: Array, known: Mask) -> float:
    """The root mean square of the `known` entries' differences, in the free fit's units. Groups count by their rows."""
    free, null = np.array(free, ndmin=3), np.array(null, ndmin=3)
    variances = np.einsum("gii->gi", free)
    squares = (free - null) ** 2 / (variances[:, :, None] * variances[:, None])
    weights = np.tril(known) * counts[:, None, None]
    return math.sqrt((weights * squares).sum() / weights.sum())


def _noncentrality(ratio: float, df: int, level: float) -> float:
    """The one for which the noncentral χ² is below `ratio` with the probability `level`; 0 if none is."""
    if special.chdtr(df, ratio) <= level:
        return 0.0
    if ratio < _NEARLY_NORMAL:
        return float(special.chndtrinc(ratio, df, level))
    # Solve ratio = df + λ + z √(2 df + 4 λ).
    z = float(special.ndtri(level))
    root = math.sqrt(4 * z * z + 4 * ratio - 2 * df) - 2 * z
    return max((root**2 - 2 * df) / 4, 0.0)
