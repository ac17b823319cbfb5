"""Does the covariance matrix have this structure?"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from covcore.analyses.procedure import arguments, budget, observed
from covcore.analyses.procedure.design import Design, existing
from covcore.analyses.results.fit import Fit
from covcore.analyses.results.result import TestResult
from covcore.analyses.results.statistic import Statistic
from covcore.data.frames import Data, Groups
from covcore.data.observations import Observations, observe
from covcore.engine.batteries import STATISTICS, StructureBattery, wald_cost
from covcore.engine.experiments import Experiment
from covcore.engine.fitting import Fits, fit, lowest_estimate
from covcore.engine.simulation import affordable
from covcore.errors import CovcoreError
from covcore.laws import corrections, exact
from covcore.laws.chi_squared import ChiSquared
from covcore.laws.law import Law
from covcore.laws.schott import schott_law
from covcore.models import Model
from covcore.numerics.checks import Array
from covcore.structures import Diagonal, Identity, Structure, Unstructured
from covcore.structures.base import STRICT


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StructureResult(TestResult):
    """The result of `structure_test`. `free_fit` is None when there are too few rows for one."""

    data: Observations
    structure: Structure
    null_fit: Fit
    free_fit: Fit | None

    @property
    def free_scale(self) -> Array:
        """The free fit's scale matrix or, without one, the scatter matrix at the null fit's weights."""
        if self.free_fit is not None:
            return self.free_fit.scale
        return _weighted_moments(self.data, self.null_fit.weights)[1]


def structure_test(
    data: Data,
    structure: Structure,
    model: Model | None = None,
    *,
    groups: Groups = None,
    statistics: Sequence[str] = STATISTICS,
    replicates: int = 9999,
    seed: int | None = 0,
    executor: Executor | None = None,
) -> StructureResult:
    """H₀: the covariance matrix (under t, the scale matrix) has the `structure`.

    `data` is n × p, or a `Summary`. Each of the `groups` gets its own mean. All fits divide by n.
    The statistics are the likelihood ratio "LRT", Rao's score "RST", and Wald's with the information at the
    free fit, "WT", or at the null fit, "WT*" (Filipiak and Kollo, 2024). `replicates=0` skips the simulation.
    Naming fewer `statistics` saves time; the score test is always included.

    >>> from covcore import CompoundSymmetry, load_preset
    >>> result = structure_test(load_preset("dental_growth").data, CompoundSymmetry(), replicates=0)
    >>> result.df, round(result["RST"].statistic, 3)
    (8, 10.756)
    """
    whole, model = observe(data, groups), arguments.checked_model(model)
    structure = arguments.checked_structure(structure, whole.p)
    replicates, seed = arguments.checked_replicates(replicates), arguments.checked_seed(seed)
    reduction = structure.reduced(whole.p)
    tested, hypothesis = (_contrasted(whole, reduction[0]), reduction[1]) if reduction else (whole, structure)
    observed.require_independent(whole if not reduction else tested)

    if unknown := set(statistics) - set(STATISTICS):
        raise CovcoreError(f"There is no statistic {unknown.pop()!r}. Give a list from {', '.join(STATISTICS)}.")
    battery, skipped = plan(hypothesis, model, tested.sizes, tested.p)
    battery = replace(battery, names=tuple(name for name in battery.names if name in (*statistics, "RST")))
    with np.errstate(all="ignore"):
        null, free = _fits(tested, battery)
        values = battery.compare(null, free)
        lowest = lowest_estimate(tested.sizes, tested.p)
        null_fit = observed.as_fit(tested, null, model, lowest)
        free_fit = observed.as_fit(tested, free, model, lowest) if free else None
    for name in battery.names:
        if name not in values or not np.isfinite(values[name]).all():
            skipped[name] = observed.why_failed(tested, model, "free fit")
    battery = replace(battery, names=tuple(name for name in battery.names if name not in skipped))

    design = _design(battery, tested.sizes, tested.p, null_fit.scale)
    experiment, notes = _within_budget(design.experiment(model.population(null_fit.nu)), battery, replicates)
    draws = budget.draw(experiment, replicates, seed, executor)
    found = {name: Statistic.of(name, values[name], laws, draws.values.get(name)) for name, laws in design.laws.items()}
    notes += [*observed.boundary_notes(null=null_fit, free=free_fit), *draws.notes]
    if reduction:
        null_fit = _lifted(whole, null_fit, reduction[0], structure)
        free_fit = free_fit and _lifted(whole, free_fit, reduction[0], Unstructured())
    return StructureResult(
        hypothesis=structure.name,
        model=model,
        df=structure.df(whole.p),
        statistics=found,
        skipped=skipped,
        notes=(*whole.notes, *notes, *budget.failure_notes(found.values(), draws.replicates)),
        replicates=draws.replicates,
        seed=seed,
        bootstrap=model.eta is None or not structure.pivotal,
        data=whole,
        structure=structure,
        null_fit=null_fit,
        free_fit=free_fit,
    )


def plan(structure: Structure, model: Model, sizes: tuple[int, ...], p: int) -> tuple[StructureBattery, dict[str, str]]:
    """The battery of the statistics that exist for this design, and the reason for each that doesn't."""
    n, g = sum(sizes), len(sizes)
    reason = observed.unbounded(model, sizes, p)
    if reason and not structure.fixed:
        raise CovcoreError(reason)
    if not model.has_likelihood:
        reason = "The robust fit maximises no likelihood, so it has only the β-score test."
    elif n - g < p:
        reason = (
            f"Too few rows: the free fit of {p} variables needs at least {p + g} rows, and there are {n}. "
            "Only the score test works without it."
        )
    skipped = {name: reason for name in STATISTICS if reason and name != "RST"}
    battery = StructureBattery(model, structure, tuple(name for name in STATISTICS if name not in skipped))
    seconds, floats = wald_cost(structure, p)
    if seconds > 4 or floats > 6e7:
        too_large = f"Its least-squares problem is too large: {structure.parameters(p):,} parameters, {p} variables."
        skipped |= dict.fromkeys(battery.costly(p), too_large)
    return replace(battery, names=tuple(name for name in battery.names if name not in skipped)), skipped


def structure_design(
    structure: Structure, model: Model, sizes: tuple[int, ...], p: int, sigma: Array | None = None
) -> Design:
    """The test without data. Where the true matrix matters, it is the structure's fit to `sigma`."""
    name, member = structure.name, None if sigma is None else structure.closest(sigma)
    if reduction := structure.reduced(p):
        structure, p = reduction[1], len(reduction[0])
    battery, skipped = plan(structure, model, sizes, p)
    return _design(battery, sizes, p, member)._replace(hypothesis=name, skipped=skipped)


def _design(battery: StructureBattery, sizes: tuple[int, ...], p: int, member: Array | None) -> Design:
    """The null at `member`. Where the member makes no difference it is left out, so that all data share the draws."""
    structure = battery.structure
    laws = {name: existing(_laws(name, battery, sizes, p)) for name in battery.names}
    if structure.fixed:
        battery = replace(battery, structure=Identity())
    if member is None or structure.pivotal:
        member = battery.structure.typical(p)
    return Design(structure.name, battery, sizes, member, structure.df(p), laws, {})


def _laws(name: str, battery: StructureBattery, sizes: tuple[int, ...], p: int) -> dict[str, Law | None]:
    structure, n, m = battery.structure, sum(sizes), sum(sizes) - len(sizes)
    found: dict[str, Law | None] = {"chi2": ChiSquared(structure.df(p))}
    if name == "LRT" and battery.model.is_normal:
        if structure.fixed:
            found["exact"] = exact.specified_law(p, n, m)
        elif blocks := structure.eigenblocks(p):
            found["exact"] = exact.block_law(blocks, n, m)
            found["bartlett"] = corrections.bartlett_law(blocks, n, m)
            found["second_order"] = corrections.second_order_law(blocks, n, m)
    if name == "RST" and battery.model.is_normal and isinstance(structure, Diagonal):
        found["schott"] = schott_law(p, n, m)
    return found


def _fits(data: Observations, battery: StructureBattery) -> tuple[Fits, Fits | None]:
    model = battery.model
    sample, free = observed.as_sample(data, model), None
    if data.m >= data.p and not observed.unbounded(model, data.sizes, data.p):
        free = fit(sample, Unstructured(), model)
    free = None if free is None or free.failed[0] else free
    null = battery.null(sample, free, STRICT)
    if null.failed[0] or not np.isfinite(null.whitened_scatter[0]).all():
        raise CovcoreError(observed.why_failed(data, model, f"fit under {battery.structure.name}"))
    return null, free


def _within_budget(experiment: Experiment, battery: StructureBattery, replicates: int) -> tuple[Experiment, list[str]]:
    """Leave the Wald statistics out of a simulation if it is mainly they that make it too slow."""
    if affordable(experiment, replicates) < replicates and (costly := battery.costly(experiment.p)):
        names = tuple(name for name in battery.names if name not in costly)
        lighter = replace(experiment, battery=replace(experiment.battery, names=names))  # type: ignore[call-arg]
        if 2 * lighter.cost.seconds < experiment.cost.seconds:
            return lighter, [f"Simulating {' and '.join(costly)} would take too long at this size, and was left out."]
    return experiment, []


def _contrasted(data: Observations, contrasts: Array) -> Observations:
    residuals = None if data.residuals is None else data.residuals @ contrasts.T
    scatter = contrasts @ data.scatter @ contrasts.T
    if np.trace(scatter) <= 1e-12 * np.trace(data.scatter):
        raise CovcoreError("The columns differ only by constants, so their differences don't vary. Check the columns.")
    return replace(
        data,
        names=tuple(f"{name} against the columns before it" for name in data.names[1:]),
        means=data.means @ contrasts.T,
        scatter=scatter if residuals is None else residuals.T @ residuals,
        rows=None if data.rows is None else data.rows @ contrasts.T,
        residuals=residuals,
    )


def _weighted_moments(data: Observations, weights: Array | None) -> tuple[Array, Array]:
    if weights is None or data.residuals is None or data.codes is None:
        return data.means, data.scatter / data.n
    sums = np.stack([np.bincount(data.codes, weights * column) for column in data.residuals.T], axis=1)
    shift = sums / np.bincount(data.codes, weights)[:, None]
    centred = data.residuals - shift[data.codes]
    return data.means + shift, (centred.T * weights) @ centred / weights.sum()


def _lifted(data: Observations, inner: Fit, contrasts: Array, structure: Structure) -> Fit:
    """A fit of the contrasts as a p × p matrix, from the same weights. Its likelihood stays that of the contrasts."""
    location, scatter = _weighted_moments(data, inner.weights)
    scale = structure.closest(scatter)
    scale *= np.trace(inner.scale) / np.trace(contrasts @ scale @ contrasts.T)
    return replace(inner, location=location if data.labels else location[0], scale=scale)
