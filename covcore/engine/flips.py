"""The distribution-free test: the rows' scores, and their sum under random signs. docs/methods.md has the steps."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covcore.data.layout import Layout
from covcore.engine.batteries import FitBattery, Values
from covcore.engine.chunks import Work
from covcore.engine.fits import Fits
from covcore.engine.fitting import fit
from covcore.engine.information import Information
from covcore.engine.samples import Sample
from covcore.engine.simulation import Task
from covcore.engine.watching import checkpoint
from covcore.numerics import batch
from covcore.numerics.checks import Array, Mask

# In a simulation each sample gets so many flips of its own, and its p-value goes under this key.
FLIPS_EACH, OWN_P = 199, "p"
# Above this many rows the sum under random signs is drawn from its normal limit.
MOST_FLIPPED = 5000
# The most numbers in a tangent space's basis or in the rows' scores, and the most products for their covariance.
_MOST_FLOATS, _MOST_PRODUCTS = 1.2e8, 1e12
# Rows are taken in pieces of about this many scores, so that memory doesn't grow faster than the data.
_PIECE = 250_000
# A sample's memory is taken to be at least this, which keeps a chunk to the few hundred samples that a page asks for.
_LEAST_FLOATS = 5000


class Scores(NamedTuple):
    statistic: Array  # (replicates,): the squared length of the scores' sum
    terms: Array  # (replicates, terms, coordinates): what random multipliers are put on
    limit: bool  # whether the multipliers are normal and the terms a root of the covariance, not signs and rows
    total: Array  # (coordinates, replicates)
    information: Information


@dataclass(frozen=True)
class FlipBattery(FitBattery):
    """On drawn samples it gives the score statistic, and each sample's own p-value."""

    def free(self, sample: Sample, tolerance: float) -> None:
        return None

    def statistics(self, sample: Sample, free: Fits | None, tolerance: float) -> Values:
        scores = self.scores(sample, self._for_residuals(sample, tolerance), tolerance)
        rng, hits = np.random.default_rng(sample.seed), np.empty(sample.count)
        step = max(_PIECE // (FLIPS_EACH * max(scores.terms.shape[1:])), 1)
        for first in range(0, sample.count, step):
            part = slice(first, first + step)
            lengths = _flipped_statistics(rng, scores.terms[part], FLIPS_EACH, limit=scores.limit)
            hits[part] = (lengths >= scores.statistic[part, None]).sum(axis=1)
        p_values = np.where(np.isfinite(scores.statistic), (hits + 1) / (FLIPS_EACH + 1), np.nan)
        return {"RST": scores.statistic, OWN_P: p_values}

    def scores(self, sample: Sample, null: Fits, tolerance: float) -> Scores:
        """Of the residuals from the `null` fit, once they are made up for their leverage."""
        keep, inflation = _inflation(sample.layout)
        layout = sample.layout.for_residuals(keep, split=self.split)
        inflated = Sample.of(_kept(null.residuals(sample), keep) * inflation, layout, split=self.split)
        refit = fit(inflated, self.null, self.model, tolerance=tolerance)
        information, d = Information.at(refit), self._coordinates(layout, sample.p)
        limit = _takes_limit(layout.n, d)
        total, pieces, covariance = np.zeros((d, sample.count)), [], np.zeros((sample.count, d, d) if limit else 0)
        for rows, scores in self._pieces(inflated, information):
            total += scores.sum(axis=0)
            terms = np.ascontiguousarray((scores * inflation[rows]).transpose(2, 0, 1))
            if limit:
                covariance += terms.swapaxes(1, 2) @ terms
            else:
                pieces.append(terms)
        terms = _root(covariance).swapaxes(1, 2) if limit else np.concatenate(pieces, axis=1)
        return Scores(np.square(total).sum(axis=0), terms, limit, total, information)

    def scaling(self, sample: Sample, null: Fits) -> float:
        """The summed variance of one sample's plain scores. Satorra and Bentler's factor is this over the df."""
        squares, total = 0.0, np.zeros(1)
        for _, scores in self._pieces(sample, Information.at(null)):
            squares, total = squares + float(np.vdot(scores, scores)), total + scores[..., 0].sum(axis=0)
        return float(squares - total @ total / sample.n)

    def too_large(self, layout: Layout, p: int) -> bool:
        n, d = layout.n, self._coordinates(layout, p)
        if self._basis_floats(layout, p) > _MOST_FLOATS and not self._projects_itself(layout, p):
            return True
        return n * d * d > _MOST_PRODUCTS if _takes_limit(n, d) else n * d > _MOST_FLOATS

    def work(self, layout: Layout, p: int) -> Work:
        n, d, k = layout.n, self._coordinates(layout, p), self.null.parameters(p, len(layout))
        terms = d if _takes_limit(n, d) else n
        time = n * d * (8e-9 + 3e-10 * k) + FLIPS_EACH * (terms * (1e-9 + 1e-10 * d) + 2e-9 * d)
        floats = max(3 * (terms + k) * d, _LEAST_FLOATS)
        return super().work(layout, p).plus(Work(time + 1e-9 * k * d * (p + k), floats))

    def _for_residuals(self, sample: Sample, tolerance: float) -> Fits:
        """The null fit, or a cheaper one with the same means: complete rows' don't depend on a shared matrix."""
        if sample.layout.has_gaps or (self.null.separate and not sample.layout.plain):
            return fit(sample, self.null, self.model, tolerance=tolerance)
        scale, mass = batch.identity(sample.p)[None], sample.counts[:, None]
        return Fits(sample.layout, sample.location, scale, np.zeros(1), sample.scatter, mass, None)

    def _pieces(self, sample: Sample, information: Information) -> Iterator[tuple[slice, Array]]:
        """The rows' scores for leaving the null within the alternative, some rows at a time."""
        project, residuals = self._projection(information), information.fits.residuals(sample)
        d = self._coordinates(sample.layout, sample.p)
        step = max(_PIECE // (d * sample.count), min(d, 1000) if sample.count == 1 else 64)
        for first in range(0, sample.n, step):
            checkpoint(first, sample.n)
            rows = slice(first, min(first + step, sample.n))
            yield rows, project(information.row_scores(residuals, rows))

    def _projection(self, information: Information) -> Callable[[Array], Array]:
        fits = information.fits
        large = self._basis_floats(fits.layout, fits.p) > _PIECE
        if large and fits.scatter.shape[3] == 1 and self._projects_itself(fits.layout, fits.p):

            def by_fit(scores: Array) -> Array:
                changes = information.matrices(scores[:, :, 0].T)
                return information.vectors(changes - self.null.fit(changes, fits.counts)).T[:, :, None]

            return by_fit
        inner = information.span(self.null.tangent(fits.scale))
        if not self.nested:
            return lambda scores: scores - _projected(scores, inner)
        outer = information.span(self.alternative.tangent(fits.scale))
        return lambda scores: _projected(scores - _projected(scores, inner), outer)

    def _projects_itself(self, layout: Layout, p: int) -> bool:
        """The fit of a structure that is closed under squaring is the projection, so it needs no basis."""
        simple = not (layout.has_gaps or self.nested or self.null.separate)
        return simple and bool(self.structure.eigenblocks(p))

    def _coordinates(self, layout: Layout, p: int) -> int:
        return (len(layout) if self.split else 1) * p * (p + 1) // 2

    def _basis_floats(self, layout: Layout, p: int) -> int:
        larger = self.alternative if self.nested else self.null
        return 2 * larger.parameters(p, len(layout)) * self._coordinates(layout, p)


@dataclass(frozen=True, eq=False)
class Flips(Task):
    """One sample's replicates. With `entries`, whose rows go with the terms, they give its largest entry instead."""

    terms: Array = field(repr=False)
    limit: bool
    entries: Array | None = field(default=None, repr=False)

    @property
    def work(self) -> Work:
        terms, width = len(self.terms), min(self.terms.shape)
        # The floats are overstated, to keep a chunk's signs in the processor's cache.
        return Work(terms * (1e-9 + 1e-10 * width), 8 * (terms + width))

    @cached_property
    def key(self) -> str:
        digest = hashlib.sha256(repr((self, self.terms.shape, self.entries is None)).encode())
        digest.update(np.ascontiguousarray(self.terms if self.entries is None else self.entries).data)
        return digest.hexdigest()

    @classmethod
    def of(cls, scores: Scores) -> "Flips":
        terms = scores.terms[0]
        # With more coordinates than rows, a root of the rows' Gram matrix gives the same lengths for less work.
        return cls(_root((terms @ terms.T)[None])[0] if terms.shape[1] > len(terms) else terms, scores.limit)

    def __call__(self, rng: np.random.Generator, count: int) -> Values:
        if self.entries is not None:
            return {"largest": np.abs(_flipped(rng, self.entries[None], count, limit=self.limit)[0]).max(axis=1)}
        return {"RST": _flipped_statistics(rng, self.terms[None], count, limit=self.limit)[0]}


def _flipped_statistics(rng: np.random.Generator, terms: Array, count: int, *, limit: bool) -> Array:
    """The squared lengths of the `_flipped` sums: (samples, count)."""
    sums = _flipped(rng, terms, count, limit=limit)
    return np.asarray(np.einsum("sfd,sfd->sf", sums, sums))


def _flipped(rng: np.random.Generator, terms: Array, count: int, *, limit: bool) -> Array:
    """`count` sums of each sample's terms under random multipliers: (samples, count, coordinates)."""
    shape = (len(terms), count, terms.shape[1])
    if limit:
        return np.asarray(rng.standard_normal(shape) @ terms)
    size = int(np.prod(shape))
    bits = np.unpackbits(np.frombuffer(rng.bytes(-(-size // 8)), dtype=np.uint8), count=size).reshape(shape)
    sums = bits.astype(float) @ (2 * terms)
    sums -= terms.sum(axis=1, keepdims=True)
    return np.asarray(sums)


def _takes_limit(n: int, coordinates: int) -> bool:
    return n > max(MOST_FLIPPED, coordinates)


def _inflation(layout: Layout) -> tuple[Mask, Array]:
    """The rows that have a residual at all, and their 1/√(1 − h) for the leverage h."""
    keep = layout.leverages < 1 - 1e-9
    return keep, 1 / np.sqrt(1 - layout.leverages[keep, None, None])


def _kept(rows: Array, keep: Mask) -> Array:
    return rows if keep.all() else rows[keep]


def _projected(scores: Array, basis: Array) -> Array:
    return batch.multiply(batch.multiply(scores, batch.transpose(basis)), basis) if len(basis) else 0 * scores


def _root(matrices: Array) -> Array:
    """L with LL′ = each of a stack of matrices, which may be singular or NaN."""
    matrices = np.nan_to_num(matrices, nan=0.0, posinf=0.0, neginf=0.0)
    ridge = 1e-11 * np.einsum("bii->b", matrices) + 1e-300
    return np.asarray(np.linalg.cholesky(matrices + ridge[:, None, None] * np.eye(matrices.shape[1])))
