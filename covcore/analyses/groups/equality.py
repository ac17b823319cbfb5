"""Do the groups share one covariance matrix?"""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from covcore.analyses.procedure import arguments, budget, observed
from covcore.analyses.procedure.design import Design, Hypothesis, existing
from covcore.analyses.results.fit import Fit
from covcore.analyses.results.result import TestResult
from covcore.analyses.results.statistic import Statistic
from covcore.data.diagnosis import dependence, listed
from covcore.data.frames import Data, Groups
from covcore.data.observations import Observations, observe
from covcore.engine.fitting import lowest_estimate
from covcore.engine.group_batteries import EqualityBattery
from covcore.errors import CovcoreError
from covcore.laws import corrections, exact
from covcore.laws.box_f import BoxF
from covcore.laws.chi_squared import ChiSquared
from covcore.laws.law import Law
from covcore.models import Model
from covcore.numerics.checks import Array, number_between
from covcore.structures import Unstructured
from covcore.structures.base import STRICT


class FValue(NamedTuple):
    statistic: float
    df1: int
    df2: float


@dataclass(frozen=True)
class EqualCovariances(Hypothesis):
    """The hypothesis of `equality_test`, for a simulation whose `n` lists the groups' sizes."""

    def design(self, model: Model, sizes: tuple[int, ...], p: int) -> Design:
        small = f"The smallest group has {min(sizes)} rows, and {_needs(p)}" if min(sizes) <= p else None
        return _design(model, sizes, p, small)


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
    replicates, seed = arguments.checked_replicates(replicates), arguments.checked_seed(seed)
    require_groups(seen)
    if lone := [label for label, size in zip(seen.labels, seen.sizes, strict=True) if size == 1]:
        raise CovcoreError(
            f"There is only one complete row in {listed(lone, 'group')}, and one row has no covariance matrix. "
            f"Leave {'it' if len(lone) == 1 else 'them'} out, or correct the labels."
        )
    observed.require_independent(seen)

    design = _design(model, seen.sizes, seen.p, _singular_groups(seen))
    sample = observed.as_sample(seen, model, split=True)
    with np.errstate(all="ignore"):
        free = design.battery.free(sample, STRICT)
        if free is not None and free.failed[0]:
            free, design = None, _design(model, seen.sizes, seen.p, observed.why_failed(seen, model, "fit by group"))
        battery = EqualityBattery(model, tuple(design.laws))
        null = battery.null(sample, free, STRICT)
        if null.failed[0]:
            raise CovcoreError(observed.why_failed(seen, model, "pooled fit"))
        values, lowest = battery.compare(sample, null, free), lowest_estimate(seen.sizes, seen.p, separate=True)
        null_fit = observed.as_fit(seen, null, model, lowest)
        free_fit = observed.as_fit(seen, free, model, lowest) if free else None

    draws = budget.draw(design.experiment(model.population(null_fit.nu)), replicates, seed, executor)
    statistics = {name: Statistic.of(name, values[name], design.laws[name], draws.values.get(name)) for name in values}
    notes = [*observed.boundary_notes(null=null_fit, free=free_fit), *draws.notes]
    return EqualityResult(
        hypothesis=design.hypothesis,
        model=model,
        df=design.df,
        statistics=statistics,
        skipped=design.skipped,
        notes=(*seen.notes, *notes, *budget.failure_notes(statistics.values(), draws.replicates)),
        replicates=draws.replicates,
        seed=seed,
        bootstrap=model.eta is None,
        data=seen,
        null_fit=null_fit,
        free_fit=free_fit,
    )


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


def _design(model: Model, sizes: tuple[int, ...], p: int, no_free_fit: str | None) -> Design:
    g, n = len(sizes), sum(sizes)
    if not model.has_likelihood:
        raise CovcoreError("Groups can't be compared with the robust fit. For outliers or heavy tails use the t model.")
    if g < 2 or min(sizes) < 2:
        raise CovcoreError("Comparing groups needs two or more, each with at least two rows. Give their sizes as n.")
    if n - g < p:
        raise CovcoreError(
            f"Too few rows: the pooled matrix of {p} variables in {g} groups needs at least {p + g} rows, and there "
            f"are {n}. Add rows, or choose fewer columns."
        )
    if reason := observed.unbounded(model, sizes, p):
        raise CovcoreError(reason)
    df = (g - 1) * Unstructured().parameters(p)
    laws: dict[str, dict[str, Law | None]] = {name: {"chi2": ChiSquared(df)} for name in ("LRT", "M", "RST")}
    if not model.is_normal:
        del laws["M"]
    skipped = {}
    if reason := no_free_fit or observed.unbounded(model, sizes, p, separate=True):
        skipped = {name: reason for name in laws if name != "RST"}
    elif model.is_normal:
        dofs = [size - 1 for size in sizes]
        laws["LRT"]["exact"] = exact.equality_law(p, sizes)
        # What is known as Box's χ² has his correction built in.
        corrected = corrections.box_chi_squared_law(p, dofs)
        laws["M"] = {"chi2": corrected or ChiSquared(df), "bartlett": corrected}
        laws["M"] |= {"exact": exact.box_law(p, dofs), "f": corrections.box_f_law(p, dofs)}
    known = {name: existing(each) for name, each in laws.items() if name not in skipped}
    battery = EqualityBattery(model, tuple(known))
    return Design("equal matrices in all groups", battery, sizes, np.eye(p), df, known, skipped)
