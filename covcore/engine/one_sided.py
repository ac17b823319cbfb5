"""The battery of the one-sided test."""

from dataclasses import dataclass

import numpy as np

from covcore.data.layout import Layout
from covcore.engine import statistics
from covcore.engine.batteries import Battery, Values
from covcore.engine.chunks import Work
from covcore.engine.fits import Fits
from covcore.engine.samples import Sample
from covcore.numerics import batch
from covcore.numerics.checks import Array


@dataclass(frozen=True)
class OneSidedBattery(Battery):
    """Kuriki's statistic for the first group's matrix against the second's.

    Under a null of rank R the first has lost R degrees of freedom to the R roots that are left out,
    and the statistic still counts them.
    """

    rank: int = 0

    @property
    def split(self) -> bool:
        return True

    def statistics(self, sample: Sample, free: Fits | None, tolerance: float) -> Values:
        larger, smaller = sample.layout.group_dofs[0] + self.rank, sample.layout.group_dofs[1]
        ratio = batch.whitened(batch.whitener(sample.scatter[1] / smaller), sample.scatter[0] / larger)
        failed = ~np.isfinite(ratio).all(axis=(0, 1))
        roots: Array = np.linalg.eigvalsh(np.where(failed, 0, ratio).transpose(2, 0, 1)).T
        return {"LRT": np.where(failed, np.nan, statistics.one_sided(roots, larger, smaller))}

    def work(self, layout: Layout, p: int) -> Work:
        return Work(1e-7 * p * p + 5e-10 * p**3, 10 * p * p)
