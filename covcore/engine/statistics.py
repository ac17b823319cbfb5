"""The test statistics, from batches of fits. docs/methods.md has the formulas."""

import numpy as np

from covcore.engine.fitting import Fits
from covcore.engine.samples import Sample
from covcore.models.formulas import eta_information, kappa0, t_constant_slopes
from covcore.numerics import batch
from covcore.numerics.checks import Array
from covcore.structures import Structure
from covcore.structures.restrictions import Restriction


def information(fits: Fits, shared: bool) -> tuple[Array, Array]:
    """(a, b), such that one row's information about the scale is a tr W² − b (tr W)² in whitened terms.

    An estimated ν takes some of the information about the overall size. That matters only when the null
    fixes the size: then it is `shared`, and b grows for the fits that are not on an end.
    """
    eta, p = fits.eta, fits.p
    wide, wider = 1 + p * eta, 1 + (p + 2) * eta
    a, b = wide / (2 * wider), eta / (2 * wider)
    if shared and fits.most_eta:
        taken = 1 / ((wide * wider) ** 2 * eta_information(eta, *t_constant_slopes(eta, p), p))
        b = b + np.where((eta > 0) & (eta < fits.most_eta), taken, 0.0)
    return a, b


def likelihood_ratio(null: Fits, free: Fits) -> Array:
    return null.deviance - free.deviance


def score(null: Fits, *, shared: bool) -> Array:
    """Rao's score statistic, summed over the groups if the fit keeps their scatters apart."""
    a, b = information(null, shared)
    counts = null.layout.sizes if len(null.scatter) > 1 else (null.layout.n,)
    weight = -b / (a - b * null.p)
    terms = (
        _form(each - n * batch.identity(null.p), 1.0, weight) / n
        for n, each in zip(counts, null.whitened_scatter, strict=True)
    )
    return np.asarray(sum(terms) / (4 * a))


def beta_score(null: Fits, *, fixed: bool) -> Array:
    """Martín's (2021) robust score, his equation (23). `fixed` says that the null fixes the overall size."""
    n, p, beta = null.layout.n, null.p, null.beta
    kappa3 = beta**2 * (2 - (1 + beta) ** (-p - 2) / kappa1(beta, p))
    gap = null.whitened_scatter[0] / n - kappa0(null.mass[0] / n, beta, p) * batch.identity(p)
    return n / kappa1(beta, p) * _form(gap, 1.0, fixed * kappa3 / (1 + p * kappa3))


def kappa1(beta: float, p: int) -> float:
    """The variance that the robust score is divided by."""
    return float(2 * (2 * beta + 1) ** (-p / 2 - 2))


def wald(structure: Structure, null: Fits, free: Fits, *, at: Fits, shared: bool) -> Array:
    """The free fit's squared distance from the structure, measured with the information `at` one of the fits.

    A curved structure is replaced by its tangent space at the null fit.
    """
    n, p, (a, b) = null.layout.n, null.p, information(at, shared)
    if structure.fixed:
        return n * _form(batch.sandwich(at.whitener, free.scale[0] - null.scale[0]), a, b)
    if at is null and structure.eigenblocks(p):
        # Closed under squaring, the structure has the same projection in the metric of each of its members.
        return n * _form(batch.sandwich(at.whitener, free.scale[0] - structure.fit(free.scale[0])), a, b)
    # a tr W² − b (tr W)² = a ‖W − c (tr W) I‖², which makes it least squares on W's lower triangle.
    c = (1 - np.sqrt(1 - p * b / a)) / p
    matrices = [*structure.tangent(null.scale[0]), free.scale[0] - null.scale[0]]
    below = np.tril_indices(p, -1)
    vectors = np.empty((len(matrices), p * (p + 1) // 2, free.scale.shape[3]))
    for vector, matrix in zip(vectors, matrices, strict=True):
        whitened = batch.sandwich(at.whitener, matrix)
        vector[:p] = batch.diagonal(whitened) - c * batch.trace(whitened)
        np.multiply(whitened[below], np.sqrt(2), out=vector[p:])
    return n * a * batch.residual_squares(vectors)


def box_m(sample: Sample, null: Restriction) -> Array:
    """Box's M: the normal likelihood ratio with the unbiased matrices and their degrees of freedom."""
    dofs = np.array(sample.layout.group_dofs, dtype=float)
    unbiased = sample.scatter / dofs[:, None, None, None]
    # Every restriction contains the multiples of its members, so the traces in the two likelihoods cancel.
    own, fitted = (
        np.array([batch.whitener_and_log_determinant(each)[1] for each in stack])
        for stack in (unbiased, null.fit(unbiased, dofs))
    )
    return np.asarray(dofs @ (fitted - own)).clip(0)


def one_sided(roots: Array, larger: int, smaller: int) -> Array:
    """Kuriki's (1993) likelihood ratio from the roots on the first axis, and the two degrees of freedom."""
    excess, share = (roots - 1).clip(0), larger / (larger + smaller)
    return np.asarray((larger + smaller) * (np.log1p(share * excess) - share * np.log1p(excess)).sum(axis=0)).clip(0)


def _form(matrix: Array, a: Array | float, b: Array | float) -> Array:
    return a * batch.trace_of_product(matrix, matrix) - b * batch.trace(matrix) ** 2
