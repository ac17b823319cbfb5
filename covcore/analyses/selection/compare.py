"""Which structure and which distribution fit best?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from covcore.analyses.procedure import arguments, observed, steps
from covcore.analyses.procedure.arguments import Effort
from covcore.analyses.procedure.observed import Prepared
from covcore.analyses.results import fit_indices
from covcore.analyses.results.formatting import format_nu, format_number
from covcore.analyses.results.printing import Printable
from covcore.analyses.results.statistic import Statistic
from covcore.analyses.single.structure import HasStructure, structure_test
from covcore.data.frames import Data, Groups
from covcore.data.observations import Observations, observe
from covcore.engine.chunks import fit_work
from covcore.engine.fitting import fit
from covcore.engine.watching import checkpoint, over_budget, share_budget
from covcore.errors import CovcoreError
from covcore.models import Model, Normal, StudentT
from covcore.structures import Factor, Structure, Toeplitz
from covcore.structures.base import require_structure
from covcore.structures.nesting import candidates, nested_pairs
from covcore.structures.restrictions import Common

MOST_NESTED = 100
OPTIMISTIC = (
    "The p-values test each structure against the unstructured matrix. They are optimistic for a structure that "
    "was chosen from this table, because the same data chose it."
)


@dataclass(frozen=True, eq=False)
class Candidate:
    """One structure under one model. `parameters` counts the means and an estimated ν too."""

    structure: Structure
    model: Model
    parameters: int
    nu: float
    log_likelihood: float
    aic: float
    bic: float
    score: Statistic | None = field(repr=False)  # its test against the unstructured matrix
    rmsea: fit_indices.Rmsea | None = None
    cfi: float | None = None
    srmr: float | None = None

    @property
    def distribution(self) -> str:
        """Whose likelihood it is: the distribution-free model has the normal's."""
        return f"t, ν = {format_nu(self.nu)}" if self.model.weighs_rows else "normal"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Printable):
    """The result of `compare_structures`. `notes` gives the reason for each fit that is missing."""

    data: Observations
    structures: tuple[Structure, ...]
    fitted: tuple[Candidate, ...]
    notes: tuple[str, ...]

    def ranked(self, criterion: str = "bic") -> list[Candidate]:
        """The best first, by "aic" or "bic"."""
        if criterion not in ("aic", "bic"):
            raise CovcoreError(f'The criterion must be "aic" or "bic"; got {criterion!r}.')
        return sorted(self.fitted, key=lambda each: getattr(each, criterion))

    @cached_property
    def nesting(self) -> set[tuple[int, int]]:
        """The positions (i, j) in `structures` such that i lies strictly inside j."""
        if self.data.p > MOST_NESTED:
            raise CovcoreError(
                f"Finding how structures nest takes too long past {MOST_NESTED} variables. Choose fewer."
            )
        return nested_pairs(self.structures, self.data.p)

    def to_frame(self, criterion: str = "bic") -> pd.DataFrame:
        rows = [
            {"structure": each.structure.label, "model": _short_name(each.model)}
            | {name: getattr(each, name) for name in ("nu", "parameters", "log_likelihood", "aic", "bic")}
            | {"score": each.score and each.score.statistic}
            | {f"p_{kind}": each.score and each.score.p(kind) for kind in ("chi2", "simulated")}
            | dict(zip(("rmsea", "rmsea_low", "rmsea_high"), each.rmsea or [None] * 3, strict=True))
            | {"cfi": each.cfi, "srmr": each.srmr}
            for each in self.ranked(criterion)
        ]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="rank"))

    def display_frame(self, criterion: str = "bic") -> pd.DataFrame:
        aic, bic = (min(getattr(each, name) for each in self.fitted) for name in ("aic", "bic"))
        rows = [
            {"structure": each.structure.label, "model": each.distribution, "parameters": f"{each.parameters:,}"}
            | {"ΔAIC": format_number(each.aic - aic, 1), "ΔBIC": format_number(each.bic - bic, 1)}
            | {"score test": each.score.p_phrase if each.score else ""}
            for each in self.ranked(criterion)
        ]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="rank"))

    @property
    def heading(self) -> str:
        return f"Structures ranked by BIC; n = {self.data.n:,}, p = {self.data.p}"

    @property
    def remarks(self) -> tuple[str, ...]:
        return (*self.notes, OPTIMISTIC)


def compare_structures(
    data: Data,
    structures: Sequence[Structure] | None = None,
    models: Sequence[Model] | None = None,
    *,
    groups: Groups = None,
    replicates: int = 999,
    seed: int = 0,
    covariates: object = None,
    missing: str = "drop",
    times: Sequence[float] | None = None,
) -> Comparison:
    """Fit each structure under each model by maximum likelihood, for AIC and BIC, and give its score test.

    Parameters
    ----------
    data, groups, covariates, missing
        As for `observe`.
    structures
        By default every one that applies and needs no matrix.
    models
        By default the normal, and the t with ν estimated. `DistributionFree()` has the normal likelihood, and its own
        test.
    replicates, seed
        For each score test's null.
    times
        The columns' times, for the default structures; those of a preset or a loaded file unless given.

    Returns
    -------
    Comparison

    References
    ----------
    Akaike (1974) and Schwarz (1978).

    Examples
    --------
    >>> from covcore import load_preset
    >>> compare_structures(load_preset("dental_growth"), replicates=0).ranked("bic")[0].structure
    CompoundSymmetry()
    """
    seen = observe(data, groups, covariates=covariates, missing=missing)
    effort = arguments.checked_effort(replicates, seed)
    observed.require_independent(seen)
    notes, rich = list(seen.notes), []
    if structures is None:
        structures = candidates(seen.p, getattr(data, "times", None) if times is None else times)
        rich = [each for each in structures if seen.m < seen.p and _needs_full_rank(each)]
        structures = [each for each in structures if each not in rich]
    chosen = [require_structure(each).for_columns(seen.names) for each in structures]
    if models is None:
        models = [Normal()] if seen.rows is None else [Normal(), StudentT()]
        if seen.rows is None:
            notes.append("The t model needs the rows, so only the normal model is fitted.")
    if any(arguments.checked_model(model).robust for model in models):
        raise CovcoreError("AIC and BIC need a likelihood, which the robust fit doesn't have. Compare normal and t.")
    fitted: list[Candidate] = []
    failures: dict[str, list[str]] = {}
    pairs = [(structure, model) for model in models for structure in chosen]
    prepare = lru_cache(1)(lambda index: Prepared(seen, models[index]))
    for structure, model in pairs:
        checkpoint(len(fitted), len(pairs))
        try:
            with share_budget(2 * len(pairs)):
                fitted.append(_candidate(prepare(models.index(model)), structure, effort))
        except CovcoreError as error:
            failures.setdefault(str(error), []).append(f"{structure.label} ({_short_name(model)})")
    notes += [f"Left out: {', '.join(names)}. {reason}" for reason, names in failures.items()]
    if rich:
        notes.append(f"Left out: {', '.join(each.label for each in rich)}. They need more rows than columns.")
    if not fitted:
        raise CovcoreError(f"No structure could be fitted. {next(iter(failures), 'Give at least one.')}")
    present = tuple(each for each in chosen if any(row.structure == each for row in fitted))
    return Comparison(seen, present, tuple(fitted), tuple(notes))


def _needs_full_rank(structure: Structure) -> bool:
    """With a singular scatter these likelihoods are often unbounded, and a search takes long to find that out."""
    return isinstance(structure, Factor) or structure == Toeplitz(heterogeneous=True)


def _short_name(model: Model) -> str:
    if model.flips:
        return "free"
    return "t" if model.weighs_rows else "normal"


def _candidate(prepared: Prepared, structure: Structure, effort: Effort) -> Candidate:
    data, model = prepared.data, prepared.model
    structure.check(data.p)
    if reason := observed.unbounded(model, data.layout, data.p):
        raise CovcoreError(reason)
    if over_budget(structure.pace * fit_work(structure, model, data.n, data.p).time / 4):
        raise CovcoreError("At this size the fit is too slow for a table of many. Test it on its own.")
    has_free_fit = data.m >= data.p and not (
        data.partial and data.layout.patterns.too_thin(data.layout.covariate_count, split=False)
    )
    free = prepared.free if has_free_fit else None
    known = data.layout.identified(data.p, split=False)
    entries, score, df = int(np.tril(known).sum()), None, 0
    if not structure.df(data.p):
        fits = free
    elif structure.reduced(data.p) and not data.partial:
        # The test is of contrasts, so the whole matrix needs a fit of its own. With too few rows it has none.
        test = structure_test(
            data, structure, model, statistics=["RST"], replicates=effort.replicates, seed=effort.seed
        )
        with np.errstate(all="ignore"):
            fits = free and observed.converged(fit(prepared.sample, Common(structure), model, near=free))
        score, df = test["RST"], test.df
    else:
        design = HasStructure(structure).design(model, data.layout, data.p).only(["RST"])
        findings, fits, _ = steps.evaluate(prepared, design, effort)
        score, df = findings["statistics"]["RST"], design.df
    if fits is None:
        raise CovcoreError(prepared.why_failed("fit"))

    count, deviance = entries - df + data.layout.rank * data.p + model.estimates_nu, float(fits.deviance[0])
    aic, bic = deviance + 2 * count, deviance + math.log(data.n) * count
    found = Candidate(structure, model, count, observed.nu_of(fits), -deviance / 2, aic, bic, score)
    if free is None or not df:
        return found
    ratio = max(deviance - float(free.deviance[0]), 0)
    return replace(
        found,
        rmsea=fit_indices.rmsea(ratio, df, data.n, 1),
        cfi=prepared.baseline and fit_indices.cfi(ratio, df, *prepared.baseline),
        srmr=fit_indices.srmr(free.scale[..., 0], fits.scale[..., 0], np.ones(1), known),
    )
