"""Test one structure against a larger one that contains it."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from covcore.analyses.procedure import arguments, budget, observed
from covcore.analyses.procedure.design import Design, Hypothesis
from covcore.analyses.results.fit import Fit
from covcore.analyses.results.result import TestResult
from covcore.analyses.results.statistic import Statistic
from covcore.data.frames import Data, Groups
from covcore.data.observations import Observations, observe
from covcore.engine.batteries import NestedBattery
from covcore.engine.fitting import lowest_estimate
from covcore.errors import CovcoreError
from covcore.laws.chi_squared import ChiSquared
from covcore.models import Model
from covcore.structures import Structure
from covcore.structures.base import STRICT, require_structure
from covcore.structures.nesting import contains


@dataclass(frozen=True)
class Nested(Hypothesis):
    """The hypothesis of `nested_test`, for a simulation."""

    inner: Structure
    outer: Structure

    def design(self, model: Model, sizes: tuple[int, ...], p: int) -> Design:
        inner, outer = arguments.checked_structure(self.inner, p), require_structure(self.outer)
        outer.check(p)
        if not model.has_likelihood:
            raise CovcoreError("This test needs a likelihood, which the robust fit doesn't have. Choose normal or t.")
        if not (df := inner.df(p) - outer.df(p)) or not contains(outer, inner, p):
            raise CovcoreError(
                f"{inner.label} is not a special case of {outer.label}, with fewer parameters, so the two can't be "
                "tested against each other. Choose another pair, or compare them by AIC or BIC."
            )
        if reason := observed.unbounded(model, sizes, p):
            raise CovcoreError(reason)
        name, laws = f"{inner.name} within {outer.name}", {"LRT": {"chi2": ChiSquared(df)}}
        return Design(name, NestedBattery(model, inner, outer), sizes, inner.typical(p), df, laws, {})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NestedResult(TestResult):
    """The result of `nested_test`. `free_fit` is the fit of the larger structure."""

    data: Observations
    null_fit: Fit
    free_fit: Fit


def nested_test(
    data: Data,
    inner: Structure,
    outer: Structure,
    model: Model | None = None,
    *,
    groups: Groups = None,
    replicates: int = 9999,
    seed: int | None = 0,
    executor: Executor | None = None,
) -> NestedResult:
    """H₀: the matrix has the structure `inner`, given that it has the structure `outer`. The statistic is "LRT"."""
    seen, model = observe(data, groups), arguments.checked_model(model)
    replicates, seed = arguments.checked_replicates(replicates), arguments.checked_seed(seed)
    design = Nested(inner, outer).design(model, seen.sizes, seen.p)
    observed.require_independent(seen)
    battery, fits = NestedBattery(model, inner, outer), []
    with np.errstate(all="ignore"):
        both = battery.fits(observed.as_sample(seen, model), STRICT)
        for each, structure in zip(both, (inner, outer), strict=True):
            if each.failed[0]:
                raise CovcoreError(observed.why_failed(seen, model, f"fit under {structure.name}"))
            fits.append(observed.as_fit(seen, each, model, lowest_estimate(seen.sizes, seen.p)))
    # A member of the inner structure maps both onto themselves if both are closed under squaring.
    pivotal = bool(inner.eigenblocks(seen.p) and outer.eigenblocks(seen.p))
    design = design if pivotal else design._replace(member=fits[0].scale)
    draws = budget.draw(design.experiment(model.population(fits[0].nu)), replicates, seed, executor)
    statistic = Statistic.of("LRT", battery.compare(*both)["LRT"], design.laws["LRT"], draws.values.get("LRT"))
    return NestedResult(
        hypothesis=design.hypothesis,
        model=model,
        df=design.df,
        statistics={"LRT": statistic},
        skipped={},
        notes=(*seen.notes, *draws.notes, *budget.failure_notes([statistic], draws.replicates)),
        replicates=draws.replicates,
        seed=seed,
        bootstrap=model.eta is None or not pivotal,
        data=seen,
        null_fit=fits[0],
        free_fit=fits[1],
    )
