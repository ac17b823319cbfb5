"""Fit any structure under any model, to a batch of samples."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from covcore.data.layout import Layout
from covcore.engine import loop
from covcore.engine.running import Run
from covcore.engine.samples import Rows, Sample, map_matrices, map_vectors
from covcore.engine.watching import checkpoint
from covcore.models import Model
from covcore.models.formulas import t_constant
from covcore.numerics import batch
from covcore.numerics.checks import Array, Mask
from covcore.structures import Structure
from covcore.structures.base import LOOSE, STRICT
from covcore.structures.restrictions import Restriction

# A variance that has shrunk by this factor is rounding error: the fit has collapsed onto a few rows.
_COLLAPSED = 1e-26
# The tolerance for a fit that is only a start.
_ROUGH = 1e-2


@dataclass(frozen=True)
class Fits:
    """One fit for each sample of a batch. A fit that failed has NaN in its scatter and its penalty."""

    layout: Layout
    location: Array  # (groups, p, replicates)
    scale: Array  # (1 or groups, p, p, replicates or 1)
    eta: Array  # (replicates or 1,): 1/ν
    scatter: Array  # (1 or groups, p, p, replicates): Σ w r r′
    mass: Array  # (1 or groups, replicates or 1): Σ w
    penalty: Array | None = field(repr=False)  # (ν + p) Σ log(1 + δ/ν); None where it follows from the scatter
    beta: float = 0.0  # the density power
    most_eta: float = 0.0  # the upper end of an estimated η; 0 if it is given

    @property
    def p(self) -> int:
        return int(self.scale.shape[1])

    @property
    def whitener(self) -> Array:
        """W with WΣW′ = I, for a scale that the groups share."""
        return self._factors[0][0]

    @cached_property
    def deviance(self) -> Array:
        """−2 × the log-likelihood."""
        n = self.layout.n
        counts = self.layout.sizes if len(self.scale) > 1 else (n,)
        result = sum(count * log_determinant for count, (_, log_determinant) in zip(counts, self._factors, strict=True))
        constant = n * (self.p * math.log(2 * math.pi) - 2 * t_constant(self.eta, self.p))
        penalty = sum(map(batch.trace, self.whitened_scatter)) if self.penalty is None else self.penalty
        return np.asarray(result + constant + penalty)

    @cached_property
    def whitened_scatter(self) -> list[Array]:
        last = len(self.scale) - 1
        return [batch.sandwich(self._factors[min(k, last)][0], each) for k, each in enumerate(self.scatter)]

    @property
    def failed(self) -> Mask:
        singular = sum(log_determinant for _, log_determinant in self._factors)
        return ~np.isfinite(singular + self.scatter[0, 0, 0])  # type: ignore[no-any-return]

    def residuals(self, rows: Rows) -> tuple[Array, Array]:
        """The rows less their fitted locations, as they are and whitened: each (n, p, replicates)."""
        plain = [rows.group(k) - location for k, location in enumerate(self.location)]
        whiteners = (self._factors[min(k, len(self.scale) - 1)][0] for k in range(len(plain)))
        whitened = [batch.multiply(each, batch.transpose(w)) for each, w in zip(plain, whiteners, strict=True)]
        return np.concatenate(plain), np.concatenate(whitened)

    def transformed(self, factors: Array) -> "Fits":
        """A free fit is affine equivariant: this is the free fit of `Sample.transformed`."""
        scale, scatter = map_matrices(factors, self.scale), map_matrices(factors, self.scatter)
        return replace(self, location=map_vectors(factors, self.location), scale=scale, scatter=scatter)

    @cached_property
    def _factors(self) -> list[tuple[Array, Array]]:
        return [batch.whitener_and_log_determinant(each) for each in self.scale]


def lowest_estimate(layout: Layout, p: int, *, separate: bool = False) -> float:
    """The lower end for an estimated ν."""
    return max(2.0, 2 * layout.least_nu(p, separate=separate))


def summarise(rows: Rows, layout: Layout, *, split: bool) -> Sample:
    """Add the rows' means and sums of squares, pooled or `split` by group. They are the loop's first step."""
    g, p = len(layout), rows.tiles.shape[2]
    run = Run(rows, np.zeros((g, p, 1)), batch.identity(p)[None], np.zeros(1), scatters=g if split else 1)
    run.advance(steps=1, tolerance=0.0)
    return Sample(layout, run.state.location[..., : rows.count], run.state.scatter[..., : rows.count], rows)


def fit(
    sample: Sample, restriction: Restriction, model: Model, *, tolerance: float = STRICT, near: Fits | None = None
) -> Fits:
    """The model's fit under the restriction.

    `near` is a fit of the same rows to start from. It is used for a t with a fixed ν, and for a large sample,
    where it saves steps.
    """
    layout, counts, large = sample.layout, sample.counts, _is_large(sample)
    location, eta = sample.location, np.array([model.eta or 0.0])
    if near is not None and (model.nu_given or (model.estimates_nu and large)) and not near.failed.any():
        location, eta, spreads = near.location, near.eta, np.broadcast_to(near.scale, sample.scatter.shape)
    else:
        spreads = sample.scatter / counts[:, None, None, None]
    if restriction.structure.fixed:
        spreads = spreads[..., :1]
    scale = restriction.fit(spreads, counts, _ROUGH if model.weighs_rows else tolerance)
    start = Fits(layout, location, scale, eta, sample.scatter, counts[:, None], None, model.power)
    if not model.weighs_rows or sample.rows is None:
        return start

    start = _mended(start, sample.rows, restriction.structure)
    if not model.estimates_nu:
        return _iterated(sample, restriction, start, tolerance)
    most_eta = 1 / lowest_estimate(layout, sample.p, separate=sample.split)
    light = _iterated(sample, restriction, replace(start, most_eta=most_eta), tolerance)
    # The likelihood can have a second, higher peak at heavy tails, which the normal start doesn't reach: in 14% of
    # t₃ samples at n = 10, p = 3. Simulations show none in larger samples, so there only observed data is searched.
    small = (min(layout) if restriction.separate else sample.n / len(layout)) <= 30 + 2 * sample.p
    if not small and (sample.count > 1 or large):
        return light
    lowest = _iterated(sample, restriction, replace(start, eta=np.array([most_eta])), 0.03)
    return _better(light, _iterated(sample, restriction, replace(lowest, most_eta=most_eta), tolerance))


def _iterated(sample: Sample, restriction: Restriction, start: Fits, tolerance: float) -> Fits:
    assert sample.rows is not None
    options = {"beta": start.beta, "most_eta": start.most_eta}
    run = Run(sample.rows, start.location, start.scale, start.eta, scatters=len(start.scatter), **options)
    # Rounding can keep a badly conditioned fit from the strict tolerance.
    stages = [(tolerance, 300), (max(tolerance, LOOSE), 3000 if sample.count == 1 else 700)]
    if large := _is_large(sample):
        # Short stages let a watcher cancel the fit.
        stages = [(max(tolerance, 1e-5), 10)] * 30
    for number, (aim, steps) in enumerate(stages):
        if run.state.done.all():
            break
        if large:
            checkpoint(number, len(stages))
        run.converge(restriction, sample.counts, tolerance=aim, steps=steps)
    state = loop.State._make(each[..., : sample.count] for each in run.state)
    shrunk = np.einsum("kiib->kib", state.scale) / np.einsum("kiib->kib", start.scale)
    if (failed := ~((state.excess <= 0) & (shrunk.min(axis=(0, 1)) > _COLLAPSED))).any():
        state.scatter[..., failed] = state.penalty[failed] = np.nan
        state.scale[..., failed] = np.nan
    scale = start.scale if restriction.structure.fixed else state.scale
    eta = state.eta if start.most_eta else start.eta
    return Fits(start.layout, state.location, scale, eta, state.scatter, state.mass, state.penalty, **options)


def _is_large(sample: Sample) -> bool:
    """Whether a step takes milliseconds. A looser tolerance then still gives five significant digits."""
    return max(sample.n, sample.p) * sample.p**2 > 1e7


def _better(first: Fits, second: Fits) -> Fits:
    """For each sample the fit with the higher likelihood."""
    swap = (second.deviance < first.deviance - 1e-6) | (first.failed & ~second.failed)
    if not swap.any():
        return first
    names = ("location", "scale", "eta", "scatter", "mass", "penalty")
    return replace(first, **{name: np.where(swap, getattr(second, name), getattr(first, name)) for name in names})


def _mended(start: Fits, rows: Rows, structure: Structure) -> Fits:
    """Start from medians where a wild row makes the normal fit singular in floating point."""
    singular = np.isnan(sum(batch.whitener(each)[-1, -1] for each in start.scale))
    if not singular.any():
        return start
    groups = [rows.group(k) for k in range(len(rows.sizes))]
    medians = np.stack([np.median(each, axis=0) for each in groups])
    deviations = np.concatenate([each - centre for each, centre in zip(groups, medians, strict=True)])
    diagonal = batch.identity(start.p) * np.median(deviations**2, axis=0)
    scale = np.where(singular, structure.fit(diagonal, _ROUGH), start.scale)
    return replace(start, location=np.where(singular, medians, start.location), scale=scale)
