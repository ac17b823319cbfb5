"""Are the tails too heavy for the normal model?"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from covcore.analyses.procedure import arguments, steps
from covcore.analyses.procedure.design import Design, Hypothesis
from covcore.analyses.results.fit import Fit
from covcore.analyses.results.formatting import format_nu
from covcore.analyses.results.result import TestResult
from covcore.data.frames import Data, Groups
from covcore.data.layout import Layout
from covcore.data.observations import Observations, observe
from covcore.engine.shape import TailsBattery
from covcore.errors import CovcoreError
from covcore.laws.chi_bar import ChiBarSquared
from covcore.models import Model, StudentT
from covcore.structures.restrictions import Common, Separate

# Above this ν the normal tests' statistics are inflated by under 5%, which isn't worth a change of model.
_NEARLY_NORMAL = 50


@dataclass(frozen=True)
class NormalTails(Hypothesis):
    """The hypothesis of `tails_test`, for a simulation. It brings its own models, so the one given is not used."""

    separate: bool = False

    def design(self, model: Model, sizes: Sequence[int], p: int) -> Design:
        layout, matrices = Layout.of(sizes), Separate() if self.separate else Common()
        if (min(layout.group_dofs) if self.separate else layout.m) < p:
            raise CovcoreError("Too few rows to judge the tails: that needs more rows than columns. Add rows.")
        battery, laws = TailsBattery(StudentT(), matrices, matrices, ("LRT",)), {"LRT": {"chi_bar": ChiBarSquared(1)}}
        return Design("normal tails (ν = ∞)", battery, layout, np.eye(p), 1, laws, {})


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
    seen = observe(data, groups)
    seen.require_rows("A check of the tails")
    if replicates is None:
        replicates = 999 if seen.n * seen.p <= 10_000 else 0
    effort = arguments.checked_effort(replicates, seed, executor)

    design = NormalTails(separate).design(StudentT(), seen.layout, seen.p)
    findings, null_fit, free_fit = steps.run(seen, design, effort)
    assert free_fit is not None
    # The null is the normal, which leaves nothing to estimate, and the result's ν says whether it is on an end.
    findings["bootstrap"] = False
    return TailsResult(**findings, data=seen, null_fit=null_fit, free_fit=free_fit)
