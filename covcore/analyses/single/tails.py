"""Are the tails too heavy for the normal model?"""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from covcore.analyses.procedure import arguments, budget, observed
from covcore.analyses.procedure.design import Design, Hypothesis
from covcore.analyses.results.fit import Fit
from covcore.analyses.results.formatting import format_nu
from covcore.analyses.results.result import TestResult
from covcore.analyses.results.statistic import Statistic
from covcore.data.frames import Data, Groups
from covcore.data.observations import Observations, observe
from covcore.engine.fitting import lowest_estimate
from covcore.engine.shape import TailsBattery
from covcore.errors import CovcoreError
from covcore.laws.chi_bar import ChiBarSquared
from covcore.models import Model, Normal, StudentT
from covcore.structures.base import STRICT

# Above this ν the normal tests' statistics are inflated by under 5%, which isn't worth a change of model.
_NEARLY_NORMAL = 50


@dataclass(frozen=True)
class NormalTails(Hypothesis):
    """The hypothesis of `tails_test`, for a simulation. It brings its own models, so the one given is not used."""

    separate: bool = False

    def design(self, model: Model, sizes: tuple[int, ...], p: int) -> Design:
        if (min(sizes) - 1 if self.separate else sum(sizes) - len(sizes)) < p:
            raise CovcoreError("Too few rows to judge the tails: that needs more rows than columns. Add rows.")
        battery, laws = TailsBattery(StudentT(), self.separate), {"LRT": {"chi_bar": ChiBarSquared(1)}}
        return Design("normal tails (ν = ∞)", battery, sizes, np.eye(p), 1, laws, {})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TailsResult(TestResult):
    """The result of `tails_test`: `null_fit` is the normal fit, and `free_fit` the t fit."""

    data: Observations
    null_fit: Fit
    free_fit: Fit

    @property
    def heavy(self) -> bool:
        """Whether the t model is recommended: it is better at the 5% level, and ν is small enough to matter."""
        return self["LRT"].rejects(0.05) and self.free_fit.nu < _NEARLY_NORMAL

    @property
    def recommendation(self) -> str:
        test = self["LRT"]
        evidence = f"ν is estimated at {format_nu(self.free_fit.nu)}; normal against t, {test.p_phrase}"
        if self.heavy:
            return f"Use the t model: the tails are too heavy for the normal one ({evidence})."
        return f"The normal model will do: the data shows no tails heavy enough to matter ({evidence})."


def tails_test(
    data: Data,
    *,
    groups: Groups = None,
    separate: bool = False,
    replicates: int | None = None,
    seed: int | None = 0,
    executor: Executor | None = None,
) -> TailsResult:
    """H₀: the rows are normal, against a t with any ν. The covariance is unstructured, and `separate` by group or not.

    ν = ∞ is on the boundary, so the limit is half zero and half χ²(1), and it is approached slowly. By default
    the null is simulated 999 times, unless the data has over 10,000 values.
    """
    seen, model = observe(data, groups), StudentT()
    seen.require_rows("A check of the tails")
    if replicates is None:
        replicates = 999 if seen.n * seen.p <= 10_000 else 0
    replicates, seed = arguments.checked_replicates(replicates), arguments.checked_seed(seed)
    design = NormalTails(separate).design(model, seen.sizes, seen.p)
    observed.require_independent(seen)
    battery, sample = TailsBattery(model, separate), observed.as_sample(seen, model, split=separate)
    with np.errstate(all="ignore"):
        free = battery.free(sample, STRICT)
        if free.failed[0]:
            raise CovcoreError(observed.why_failed(seen, model, "t fit"))
        value = battery.statistics(sample, free, STRICT)["LRT"]
        free_fit = observed.as_fit(seen, free, model, lowest_estimate(seen.sizes, seen.p, separate=separate))
    draws = budget.draw(design.experiment(Normal()), replicates, seed, executor)
    statistic = Statistic.of("LRT", value, design.laws["LRT"], draws.values.get("LRT"))
    return TailsResult(
        hypothesis=design.hypothesis,
        model=model,
        df=1,
        statistics={"LRT": statistic},
        skipped={},
        notes=(*seen.notes, *draws.notes, *budget.failure_notes([statistic], draws.replicates)),
        replicates=draws.replicates,
        seed=seed,
        data=seen,
        null_fit=observed.as_fit(seen, battery.null(sample), Normal()),
        free_fit=free_fit,
    )
