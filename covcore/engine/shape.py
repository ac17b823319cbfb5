"""Measures of a distribution's shape, from the rows whitened by their free fit."""

from dataclasses import dataclass

import numpy as np

from covcore.data.layout import Layout
from covcore.engine.batteries import Battery, FitBattery, Values
from covcore.engine.chunks import Work
from covcore.engine.fits import Fits
from covcore.engine.fitting import fit
from covcore.engine.samples import Sample
from covcore.engine.statistics import likelihood_ratio
from covcore.models import Normal
from covcore.numerics import batch
from covcore.numerics.checks import Indices
from covcore.structures.restrictions import Common, Separate

_MOST_RANKS = 120


@dataclass(frozen=True)
class TailsBattery(FitBattery):
    """The likelihood ratio of the normal against the t. The matrices are free on both sides."""

    def fits(self, sample: Sample, free: Fits | None, tolerance: float) -> tuple[Fits, Fits | None]:
        return fit(sample, self.null, Normal()), free

    def compare(self, sample: Sample, null: Fits, free: Fits | None) -> Values:
        # At ν = ∞ the two fits are the same, and the statistic is exactly its atom.
        return {} if free is None else {"LRT": np.maximum(likelihood_ratio(null, free), 0) * (free.eta > 0)}

    def work(self, layout: Layout, p: int) -> Work:
        return Battery.work(self, layout, p)


@dataclass(frozen=True)
class ShapeBattery(Battery):
    """The sorted squared "distances" at `plotted_ranks` and, under normality, Mardia's "skewness" and "kurtosis"."""

    separate: bool = False  # whether each group is whitened by its own matrix

    @property
    def split(self) -> bool:
        return self.separate

    @property
    def needs_rows(self) -> bool:
        return True

    def statistics(self, sample: Sample, free: Fits | None, tolerance: float) -> Values:
        free = fit(sample, Separate() if self.separate else Common(), self.model, tolerance=tolerance)
        z = free.whitened(free.residuals(sample))
        distances = np.einsum("nib,nib->nb", z, z)
        values = {"distances": np.sort(distances, axis=0)[plotted_ranks(sample.n)]}
        if not self.model.weighs_rows:
            # The third moments, a slice at a time, in place of the n × n products of the definition.
            slices = (batch.multiply(batch.transpose(z * z[:, j, None]), z) / sample.n for j in range(sample.p))
            values["skewness"] = np.asarray(sum(batch.trace_of_product(each, each) for each in slices))
            values["kurtosis"] = np.mean(distances**2, axis=0)
        return values

    def work(self, layout: Layout, p: int) -> Work:
        skewness = 0 if self.model.weighs_rows else p**3
        return super().work(layout, p).plus(Work(1e-9 * layout.n * (30 + skewness), 6 * layout.n * p))


def plotted_ranks(n: int) -> Indices:
    """All ranks from 0, or an even choice that thickens towards the largest, where the tails show."""
    if n <= _MOST_RANKS:
        return np.arange(n)
    even, top = np.linspace(0, n - 1, _MOST_RANKS // 2), n - np.geomspace(1, n, _MOST_RANKS // 2)
    return np.unique(np.concatenate([even, top]).round().astype(np.int64))
