"""Which structure and which distribution fit best?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from covcore.analyses.procedure import arguments, observed
from covcore.analyses.results.formatting import format_nu, format_number
from covcore.analyses.results.printing import Printable
from covcore.analyses.results.statistic import Statistic
from covcore.analyses.single.structure import structure_test
from covcore.data.frames import Data, Groups
from covcore.data.observations import Observations, observe
from covcore.engine.chunks import fit_work
from covcore.engine.fitting import fit
from covcore.engine.watching import checkpoint, over_budget, share_budget
from covcore.errors import CovcoreError
from covcore.models import Model, Normal, StudentT
from covcore.structures import Structure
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

    @property
    def distribution(self) -> str:
        return "normal" if self.model == Normal() else f"t, ν = {format_nu(self.nu)}"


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
            {"structure": each.structure.label, "model": "normal" if each.model == Normal() else "t"}
            | {name: getattr(each, name) for name in ("nu", "parameters", "log_likelihood", "aic", "bic")}
            | {"score": each.score and each.score.statistic}
            | {f"p_{kind}": each.score and each.score.p(kind) for kind in ("chi2", "simulated")}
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
) -> Comparison:
    """Fit each structure under each model by maximum likelihood, for AIC and BIC, and give its score test.

    The default is every structure that applies and needs no matrix, under the normal and the t with ν estimated.

    >>> from covcore import load_preset
    >>> compare_structures(load_preset("dental_growth"), replicates=0).ranked("bic")[0].structure
    CompoundSymmetry()
    """
    seen = observe(data, groups)
    replicates, seed, _ = arguments.checked_effort(replicates, seed)
    observed.require_independent(seen)
    chosen = candidates(seen.p) if structures is None else [require_structure(each) for each in structures]
    notes = list(seen.notes)
    if models is None:
        models = [Normal()] if seen.rows is None else [Normal(), StudentT()]
        notes += ["The t model needs the rows, so only the normal model is fitted."] * (seen.rows is None)
    if any(arguments.checked_model(model).robust for model in models):
        raise CovcoreError("AIC and BIC need a likelihood, which the robust fit doesn't have. Compare normal and t.")
    fitted: list[Candidate] = []
    failures: dict[str, list[str]] = {}
    pairs = [(structure, model) for model in models for structure in chosen]
    for structure, model in pairs:
        checkpoint(len(fitted), len(pairs))
        try:
            with share_budget(2 * len(pairs)):
                fitted.append(_candidate(seen, structure, model, replicates, seed))
        except CovcoreError as error:
            failures.setdefault(str(error), []).append(f"{structure.label} ({'t' if model.weighs_rows else 'normal'})")
    notes += [f"Left out: {', '.join(names)}. {reason}" for reason, names in failures.items()]
    if not fitted:
        raise CovcoreError(f"No structure could be fitted. {next(iter(failures), 'Give at least one.')}")
    present = tuple(each for each in chosen if any(row.structure == each for row in fitted))
    return Comparison(seen, present, tuple(fitted), tuple(notes))


def _candidate(data: Observations, structure: Structure, model: Model, replicates: int, seed: int) -> Candidate:
    structure.check(data.p)
    if reason := observed.unbounded(model, data.layout, data.p):
        raise CovcoreError(reason)
    if over_budget(fit_work(structure, model, data.n, data.p).time / 4):
        raise CovcoreError("At this size the fit is too slow for a table of many. Test it on its own.")
    with np.errstate(all="ignore"):
        fits = fit(observed.as_sample(data, model), Common(structure), model)
        # With too few rows the Huynh–Feldt likelihood is unbounded, and its fit only a stand-in for the test.
        if fits.failed[0] or (structure.reduced(data.p) and data.m < data.p):
            raise CovcoreError(observed.why_failed(data, model, "fit"))
        found = observed.as_fit(data, fits)
    score = None
    if structure.df(data.p):
        test = structure_test(data, structure, model, statistics=["RST"], replicates=replicates, seed=seed)
        score = test["RST"]
    count, deviance = structure.parameters(data.p) + data.means.size + model.estimates_nu, float(fits.deviance[0])
    aic, bic = deviance + 2 * count, deviance + math.log(data.n) * count
    return Candidate(structure, model, count, found.nu, -deviance / 2, aic, bic, score)
