"""The one procedure: fit, compute the statistics, draw their null, and gather the result."""

from typing import NamedTuple, TypedDict

import numpy as np

from covcore.analyses.procedure import budget, observed
from covcore.analyses.procedure.arguments import Effort
from covcore.analyses.procedure.design import Design
from covcore.analyses.results.fit import Fit
from covcore.analyses.results.statistic import Statistic
from covcore.data.observations import Observations
from covcore.engine.batteries import FitBattery, Values
from covcore.engine.fitting import Fits, fit
from covcore.engine.simulation import Task
from covcore.errors import CovcoreError
from covcore.models import Model
from covcore.structures.base import STRICT


class Findings(TypedDict):
    """The fields that all tests' results have."""

    hypothesis: str
    model: Model
    df: int
    statistics: dict[str, Statistic]
    skipped: dict[str, str]
    notes: tuple[str, ...]
    replicates: int
    seed: int
    bootstrap: bool


class Outcome(NamedTuple):
    findings: Findings
    null_fit: Fit
    free_fit: Fit | None


def run(data: Observations, design: Design, effort: Effort) -> Outcome:
    """The test of `design` on `data`."""
    battery = design.battery
    assert isinstance(battery, FitBattery)
    observed.require_independent(data)
    sample = observed.as_sample(data, battery.model, split=battery.split)
    with np.errstate(all="ignore"):
        free = fit(sample, battery.alternative, battery.model) if design.has_free_fit and not battery.nested else None
        null, free = map(_converged, battery.fits(sample, _converged(free), STRICT))
        if null is None:
            raise CovcoreError(observed.why_failed(data, battery.model, f"fit under {design.hypothesis}"))
        values = battery.compare(sample, null, free)
        null_fit, free_fit = observed.as_fit(data, null), observed.as_fit(data, free) if free else None
    if lost := [name for name in design.laws if name not in values or not np.isfinite(values[name]).all()]:
        reason = observed.why_failed(data, battery.model, "fit by group" if battery.split else "free fit")
        design = design.without(dict.fromkeys(lost, reason))
        if not design.laws:
            raise CovcoreError(reason)
    experiment = design.experiment(battery.model.population(null_fit.nu), null_fit.scale)
    task, notes = budget.lightened(experiment, effort.replicates)
    notes = [*data.notes, *notes, *observed.boundary_notes(null=null_fit, free=free_fit)]
    return Outcome(conclude(design, values, task, effort, notes), null_fit, free_fit)


def conclude(design: Design, values: Values, task: Task, effort: Effort, notes: list[str]) -> Findings:
    """Set the observed `values` against their laws, and against the null that `task` draws."""
    draws, model = budget.draw(task, effort), design.battery.model
    found = {name: Statistic.of(name, values[name], laws, draws.values.get(name)) for name, laws in design.laws.items()}
    failed = max(each.failed for each in found.values())
    return Findings(
        hypothesis=design.hypothesis,
        model=model,
        df=design.df,
        statistics=found,
        skipped=dict(design.skipped),
        notes=(*notes, *draws.notes, *budget.failure_note(failed, draws.replicates)),
        replicates=draws.replicates,
        seed=effort.seed,
        bootstrap=not (design.pivotal and model.fully_specified),
    )


def _converged(fits: Fits | None) -> Fits | None:
    return None if fits is None or fits.failed[0] or not np.isfinite(fits.whitened_scatter[0]).all() else fits
