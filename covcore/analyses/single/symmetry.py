"""Do the rows look elliptical? A check that heavy tails don't mislead, as they do Mardia's skewness.

Whitened by their t fit, elliptical rows point in directions that are uniform on the sphere and independent of their
distances. So a spherical harmonic of the direction, times any score of the distance, has mean 0 and a known variance.
The scores here come from the distances' ranks, so no moment needs to exist. What the fit's own equations force to 0
is projected out of them first.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from covcore.analyses.results.fit import Fit
from covcore.data.observations import Observations
from covcore.numerics.checks import Array, correlation_of

# The third moments of all directions take n p³ operations, and are left out above this many.
_MOST_WORK = 1e9
_CLEAR = 0.01


class Symmetry(NamedTuple):
    """`p` is Bonferroni's over the checks, and `finding` says in a clause what they saw."""

    p: float
    finding: str


def elliptical_symmetry(data: Observations, fit: Fit) -> Symmetry:
    """Look for a skewed column, for skew in any direction, and for far rows with another shape than near ones."""
    assert fit.weights is not None
    directions, along_columns, distances = _polar(data, fit)
    n, p = directions.shape
    # The distances that normal rows of the same ranks would have.
    scores = np.sqrt(special.chdtri(p, (np.argsort(np.argsort(-distances)) + 0.5) / n))
    odd = _less_projection(scores**3, fit.weights * distances)

    skews = _column_skews(along_columns, odd, scores**3)
    worst = int(np.abs(skews).argmax())
    side = "right" if skews[worst] > 0 else "left"
    checks = [(p * special.chdtrc(1, skews[worst] ** 2), f"“{data.names[worst]}” is skewed to the {side}")]
    if p > 1:
        even = _less_projection(scores**4, fit.weights * distances**2)
        checks.append((_shape_p(directions, even), "the far rows spread in other directions than the near ones"))
    if p > 1 and n * p**3 <= _MOST_WORK:
        checks.append((_skew_p(directions, odd, scores**2), "the cloud is lopsided"))
    least, finding = min(checks)
    # A column's name helps a reader most, so it is given whenever that check is clear by itself.
    column_p, column_finding = checks[0]
    return Symmetry(min(len(checks) * float(least), 1.0), column_finding if column_p < _CLEAR else finding)


def equal_spread_p(data: Observations, fit: Fit) -> float:
    """Kruskal and Wallis's p-value for the groups' distances from their centres. Unequal ones mimic heavy tails."""
    assert fit.distances is not None and data.codes is not None
    if len(data.sizes) == 1 or fit.scale.ndim == 3:
        return 1.0
    centred = np.argsort(np.argsort(fit.distances)) - (data.n - 1) / 2
    statistic = 12 * np.sum(np.bincount(data.codes, centred) ** 2 / data.sizes) / (data.n * (data.n + 1))
    return float(special.chdtrc(len(data.sizes) - 1, statistic))


def _polar(data: Observations, fit: Fit) -> tuple[Array, Array, Array]:
    """Each row's whitened direction, that direction's cosine with each column's axis, and the row's distance."""
    residuals = data.require_rows("A check of symmetry") + (data.means - fit.location)[data.codes]
    if (basis := data.covariate_basis) is not None and fit.weights is not None:
        # The t's slopes differ from the least-squares ones that the residuals have lost already.
        weighted = basis.T * fit.weights
        residuals = residuals - basis @ np.linalg.solve(weighted @ basis, weighted @ residuals)
    standard, whitened = np.empty_like(residuals), np.empty_like(residuals)
    for k, scale in enumerate(fit.scale.reshape(-1, data.p, data.p)):
        own = data.codes == k if fit.scale.ndim == 3 else slice(None)
        standard[own] = residuals[own] / np.sqrt(np.diag(scale))
        # The symmetric root keeps the groups' axes comparable, and the result free of the columns' units and order.
        values, vectors = np.linalg.eigh(correlation_of(scale))
        whitened[own] = standard[own] @ (vectors / np.sqrt(values)) @ vectors.T
    distances = np.linalg.norm(whitened, axis=1)
    # A row at the very centre has no direction, and then counts for nothing.
    lengths = np.maximum(distances, 1e-9)[:, None]
    return whitened / lengths, standard / lengths, distances


def _less_projection(scores: Array, fitted: Array) -> Array:
    return np.asarray(scores - fitted * (scores @ fitted) / (fitted @ fitted))


def _column_skews(cosines: Array, odd: Array, cubes: Array) -> Array:
    """A standard score for each column's third moment: its cosine cubed, split into harmonics of degree 3 and 1."""
    p = cosines.shape[1]
    linear = 3 / (p + 2)
    total = cubes @ (cosines**3 - linear * cosines) + linear * odd @ cosines
    variance = (cubes @ cubes) * (15 / (p * (p + 2) * (p + 4)) - linear**2 / p) + (odd @ odd) * linear**2 / p
    return np.asarray(total / np.sqrt(variance))


def _skew_p(directions: Array, odd: Array, squares: Array) -> float:
    """All harmonics of degree 1, with the scores `odd`, and of degree 3, with the scores `squares`."""
    p = directions.shape[1]
    first = p * np.sum((odd @ directions) ** 2) / (odd @ odd)
    third_moments = sum(np.sum(((directions.T * squares * column) @ directions) ** 2) for column in directions.T)
    harmonic = third_moments - 3 / (p + 2) * np.sum((squares @ directions) ** 2)
    third = p * (p + 2) * (p + 4) / 6 * harmonic / (squares @ squares)
    return float(special.chdtrc(p * (p + 1) * (p + 2) / 6, first + third))


def _shape_p(directions: Array, even: Array) -> float:
    """The harmonics of degree 2. Where these are not 0, the t's scale matrix is no multiple of the covariance."""
    p = directions.shape[1]
    moments = (directions.T * even) @ directions - even.sum() * np.eye(p) / p
    return float(special.chdtrc(p * (p + 1) / 2 - 1, p * (p + 2) / 2 * np.sum(moments**2) / (even @ even)))
