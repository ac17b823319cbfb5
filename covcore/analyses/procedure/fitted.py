"""The result of a test against free matrices, which can say how far off its null is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covcore.analyses.procedure.design import Design
from covcore.analyses.procedure.observed import Prepared
from covcore.analyses.results import fit_indices
from covcore.analyses.results.fit import Fit
from covcore.analyses.results.result import TestResult
from covcore.data.observations import Observations
from covcore.models import Model


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedResult(TestResult):
    """`free_fit` is None when there are too few rows for one. The fit indices need the likelihood ratio."""

    data: Observations
    null_fit: Fit
    free_fit: Fit | None

    def design(self, model: Model, *, on_contrasts: bool = True) -> Design:
        """The test again, for an analysis that follows it up."""
        raise NotImplementedError

    def under(self, model: Model) -> "FittedResult":
        """The same test under this model; under another than its own, without replicates."""
        raise NotImplementedError

    @cached_property
    def rmsea(self) -> fit_indices.Rmsea | None:
        if "LRT" not in self:
            return None
        return fit_indices.rmsea(self["LRT"].statistic, self.df, self.data.n, len(self._counts))

    @cached_property
    def cfi(self) -> float | None:
        if "LRT" not in self:
            return None
        baseline = Prepared(self.data, self.model, split=len(self._counts) > 1).baseline
        return baseline and fit_indices.cfi(self["LRT"].statistic, self.df, *baseline)

    @cached_property
    def srmr(self) -> float | None:
        if self.free_fit is None:
            return None
        known = self.data.layout.identified(self.data.p, split=len(self._counts) > 1)
        return fit_indices.srmr(self.free_fit.scale, self.null_fit.scale, np.array(self._counts), known)

    @property
    def _counts(self) -> tuple[int, ...]:
        """The rows behind each free matrix."""
        return self.data.sizes if self.null_fit.spread.ndim == 3 else (self.data.n,)
