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
    """The scoring step from the null fit towards the free one, entry by entry over its standard error."""
    information = Information.at(null, shared=test.structure.fixed)
    return information.matrices(information.score()) / _standard_errors(test, information)


def roughly_standardised(null: Fits) -> Array:
    """With the free estimate's variance alone, which needs no tangent space."""
    information = Information.at(null)
    variances = information.variances()
    return information.matrices(information.score()) / np.sqrt(np.where(variances > 0, variances, np.nan))


def flipped_entries(test: FitBattery, scores: Scores) -> tuple[Array, Array]:
    """`standardised` for one sample's flipped scores, and each term's part in the lower triangles.

    The standard errors stay those of normal rows, and the flips make up for that. With errors estimated from the rows,
    a 5% test marked some entry in 12 to 18% of samples of 30 real rows: an entry whose skewed scores happen to have
    no large value has both a low sum and a small error.
    """
    information = scores.information
    errors = _standard_errors(test, information)
    parts = information.matrices(np.ascontiguousarray(scores.terms[0].T)) / errors
    entries = np.nan_to_num(parts[:, *information.lower]).reshape(-1, parts.shape[3]).T
    return information.matrices(scores.total) / errors, np.ascontiguousarray(entries)


def _standard_errors(test: FitBattery, information: Information) -> Array:
    """The step's variance is the free estimate's less the null estimate's. An entry that has none left is NaN."""
    whole, tangent = information.variances(), information.span(test.null.tangent(information.fits.scale))
    left = whole - sum(information.matrices(each) ** 2 for each in tangent)
    return np.sqrt(np.where((left > _FREE * whole) & (whole > 0), left, np.nan))
