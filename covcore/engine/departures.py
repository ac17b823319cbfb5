"""How far each entry of the matrices is from the null, in its own standard errors."""

from dataclasses import dataclass

import numpy as np

from covcore.data.layout import Layout
from covcore.engine.batteries import Battery, FitBattery, Values
from covcore.engine.chunks import Work
from covcore.engine.fits import Fits
from covcore.engine.fitting import fit
from covcore.engine.flips import Scores
from covcore.engine.information import Information
from covcore.engine.samples import Sample
from covcore.numerics.checks import Array

# An entry is left free by the null if its departure has less than this share of the free estimate's variance.
_FREE = 1e-9


@dataclass(frozen=True)
class DepartureBattery(Battery):
    """The "largest" standardised departure in each of the samples that the `test` itself is simulated on."""

    test: FitBattery

    @property
    def split(self) -> bool:
        return self.test.split

    @property
    def pace(self) -> float:
        return self.test.pace

    def work(self, layout: Layout, p: int) -> Work:
        return self.test.work(layout, p)

    def statistics(self, sample: Sample, free: Fits | None, tolerance: float) -> Values:
        null = fit(sample, self.test.null, self.model, tolerance=tolerance)
        largest = np.abs(np.nan_to_num(standardised(self.test, null))).max(axis=(0, 1, 2))
        return {"largest": np.where(null.failed, np.nan, largest)}


def standardised(test: FitBattery, null: Fits) -> Array:
    """The scoring step from the null fit towards the free one, entry by entry over its standard error.

    The step's variance is the free estimate's less the null estimate's. An entry that has none left is NaN.
    """
    information = Information.at(null, shared=test.structure.fixed)
    whole = information.variances()
    left = whole - sum(information.matrices(each) ** 2 for each in information.span(test.null.tangent(null.scale)))
    return _ratio(information.matrices(information.score()), left, whole)


def roughly_standardised(null: Fits) -> Array:
    """With the free estimate's variance alone, which needs no tangent space."""
    information = Information.at(null)
    whole = information.variances()
    return _ratio(information.matrices(information.score()), whole, whole)


def flipped_entries(scores: Scores) -> tuple[Array, Array]:
    """The same for one sample with standard errors from its rows, and each term's part in the lower triangles."""
    information = scores.information
    parts = information.matrices(np.ascontiguousarray(scores.terms[0].T))
    left, whole = np.square(parts).sum(axis=3, keepdims=True), information.variances()
    entries = np.nan_to_num(_ratio(parts, left, whole)[:, *information.lower]).reshape(-1, parts.shape[3]).T
    return _ratio(information.matrices(scores.total), left, whole), np.ascontiguousarray(entries)


def _ratio(steps: Array, variances: Array, whole: Array) -> Array:
    return np.asarray(steps / np.sqrt(np.where((variances > _FREE * whole) & (whole > 0), variances, np.nan)))
