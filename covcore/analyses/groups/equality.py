"""Do the groups share one covariance matrix?"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from covcore.analyses.procedure import arguments, observed, steps
from covcore.analyses.procedure.design import Design, Hypothesis, Laws
from covcore.analyses.results.fit import Fit
from covcore.analyses.results.result import TestResult
from covcore.data.diagnosis import dependence, listed
from covcore.data.frames import Data, Groups
from covcore.data.layout import Layout
from covcore.data.observations import Observations, observe
from covcore.engine.batteries import FitBattery
from covcore.errors import CovcoreError
from covcore.laws import corrections, exact
from covcore.laws.box_f import BoxF
from covcore.laws.chi_squared import ChiSquared
from covcore.models import Model
from covcore.numerics.checks import Array, number_between
from covcore.structures.restrictions import Common, Separate


class FValue(NamedTuple):
    statistic: float
    df1: int
    df2: float


@dataclass(frozen=True)
class EqualCovariances(Hypothesis):
    """The hypothesis of `equality_test`, for a simulation whose `n` lists the groups' sizes."""

    def design(self, model: Model, sizes: Sequence[int], p: int) -> Design:
        layout = Layout.of(sizes)
        _require_comparable(model, layout, p)
        reason = observed.unbounded(model, layout, p, separate=True)
        if min(layout) <= p:
            reason = f"The smallest group has {min(layout)} rows, and {_needs(p)}"
        names = ("LRT", "M", "RST") if model.normal_theory else ("LRT", "RST")
        laws = _exact_laws(layout, p) if model.normal_theory and not reason else {}
        battery = FitBattery(model, Common(), Separate(), names)
        return Design.of("equal matrices in all groups", battery, layout, p, laws, pivotal=True).without_free_fit(
            reason
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EqualityResult(TestResult):
    """The result of `equality_test`. `free_fit` has a matrix for each group, and is None if a group is too small."""

    data: Observations
    null_fit: Fit
    free_fit: Fit | None

    @property
    def box_chi2(self) -> float | None:
        """(1 − c₁)M, which is what the χ² p-value of "M" comes from."""
        law = self["M"].laws.get("bartlett") if "M" in self else None
        return self["M"].statistic / law.scale if isinstance(law, ChiSquared) else None

    @property
    def box_f(self) -> FValue | None:
        law = self["M"].laws.get("f") if "M" in self else None
        return FValue(law.f_value(self["M"].statistic), law.df1, law.df2) if isinstance(law, BoxF) else None

    @property
    def group_scales(self) -> Array:
        """The free fit's matrices or, without one, each group's scatter at the null fit's weights."""
        if self.free_fit is not None:
            return self.free_fit.scale
        data, weights = self.data, self.null_fit.weights
        assert data.rows is not None and weights is not None
        groups = (data.codes == k for k in range(len(data.sizes)))
        return np.stack([np.atleast_2d(np.cov(data.rows[own].T, ddof=0, aweights=weights[own])) for own in groups])

    def log_determinants(self, level: float = 0.95) -> pd.DataFrame:
        """log|Σ| for each group and, last, for the pooled matrix: corrected for bias, with an interval.

        The bias and variance are the normal model's. Under t the variance is widened by (ν + p + 2)/ν, the
        large-sample ratio. A singular matrix has NaN.
        """
        data, z = self.data, special.ndtri((1 + number_between(level, "The level", 0, 1)) / 2)
        parts = [(scale, n, n - 1) for scale, n in zip(self.group_scales, data.sizes, strict=True)]
        widening = 1 + (data.p + 2) / (self.free_fit or self.null_fit).nu
        rows = []
        for scale, n, dof in [*parts, (self.null_fit.scale, data.n, data.m)]:
            estimate = margin = np.nan
            if dof >= data.p and not dependence(scale, data.names):
                halves = (dof - np.arange(data.p)) / 2
                estimate = np.linalg.slogdet(scale)[1] - (special.digamma(halves) - np.log(n / 2)).sum()
                margin = z * np.sqrt(widening * special.polygamma(1, halves).sum())
            rows.append((n, estimate, estimate - margin, estimate + margin))
        return pd.DataFrame(rows, [*data.labels, "pooled"], ["n", "log_determinant", "low", "high"])


def equality_test(
    data: Data,
    groups: Groups = None,
    model: Model | None = None,
    *,
    replicates: int = 9999,
    seed: int | None = 0,
    executor: Executor | None = None,
) -> EqualityResult:
    """H₀: all groups have the same covariance matrix (under t, scale matrix). Each has its own mean.

    `groups` is a label for each row, or the name of a column. The statistics are the likelihood ratio "LRT" and
    the score "RST", whose fits divide by n, and under normality Box's (1949) "M", from the unbiased matrices.

    >>> from covcore import load_preset
    >>> result = equality_test(load_preset("plastic_film"), "rate", replicates=0)
    >>> [round(value, 6) for value in (result["LRT"].statistic, result["M"].statistic, result.box_chi2)]
    [5.447396, 4.902657, 4.017455]
    """
    seen, model = observe(data, groups), arguments.checked_model(model)
    effort = arguments.checked_effort(replicates, seed, executor)
    require_groups(seen)
    if lone := [label for label, size in zip(seen.labels, seen.sizes, strict=True) if size == 1]:
        raise CovcoreError(
            f"There is only one complete row in {listed(lone, 'group')}, and one row has no covariance matrix. "
            f"Leave {'it' if len(lone) == 1 else 'them'} out, or correct the labels."
        )

    design = EqualCovariances().design(model, seen.layout, seen.p)
    if reason := _singular_groups(seen):
        design = design._replace(skipped=dict.fromkeys(design.skipped, reason)).without_free_fit(reason)
    findings, null_fit, free_fit = steps.run(seen, design, effort)
    return EqualityResult(**findings, data=seen, null_fit=null_fit, free_fit=free_fit)


def require_groups(data: Observations) -> None:
    if len(data.sizes) < 2:
        found = f"All complete rows are in {listed(data.labels, 'group')}" if data.labels else "No groups are given"
        raise CovcoreError(f"{found}, and this test needs two or more. Choose a column that tells the groups apart.")


def _needs(p: int) -> str:
    return f"a group's own matrix of {p} variables needs {p + 1}. Only the score test works without it."


def _singular_groups(data: Observations) -> str | None:
    """Why some group has no matrix of its own, if that is so."""
    if small := [label for label, size in zip(data.labels, data.sizes, strict=True) if size <= data.p]:
        return f"There are too few rows in {listed(small, 'group')} (as few as {min(data.sizes)}): {_needs(data.p)}"
    for label, scatter in zip(data.labels, data.group_scatters, strict=True):
        # Centring leaves a constant column with rounding errors, which would pass for variation.
        varies = np.diag(scatter) > 1e-24 * np.diag(data.scatter)
        if reason := dependence(scatter * np.outer(varies, varies), data.names):
            return f"Within {listed([label], 'group')}: {reason}"
    return None


def _require_comparable(model: Model, layout: Layout, p: int) -> None:
    if model.robust:
        raise CovcoreError("Groups can't be compared with the robust fit. For outliers or heavy tails use the t model.")
    if len(layout) < 2 or min(layout) < 2:
        raise CovcoreError("Comparing groups needs two or more, each with at least two rows. Give their sizes as n.")
    if layout.m < p:
        raise CovcoreError(
            f"Too few rows: the pooled matrix of {p} variables in {len(layout)} groups needs at least "
            f"{p + layout.rank} rows, and there are {layout.n}. Add rows, or choose fewer columns."
        )
    if reason := observed.unbounded(model, layout, p):
        raise CovcoreError(reason)


def _exact_laws(layout: Layout, p: int) -> Laws:
    dofs = layout.group_dofs
    # What is known as Box's χ² has his correction built in.
    corrected = corrections.box_chi_squared_law(p, dofs)
    box = {
        "chi2": corrected,
        "bartlett": corrected,
        "exact": exact.box_law(p, dofs),
        "f": corrections.box_f_law(p, dofs),
    }
    return {"LRT": {"exact": exact.equality_law(p, layout.sizes)}, "M": box}
