"""The one routine that fits every structure with no closed form: Newton's steps, and Fisher's where they fail.

A structure takes part through a `Chart`, which lays coordinates θ, shaped (coordinates, replicates), on its
members. The misfit is log|Σ| + tr Σ⁻¹S, which is −2/n times the normal log-likelihood up to a constant.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import MISSING, fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from covcore.numerics import batch
from covcore.numerics.checks import Array, Mask
from covcore.structures import ill_conditioned
from covcore.structures.base import LOOSE, STRICT, Structure

# A batch of replicates gets a fifth of the steps, since it waits for its slowest.
_MOST_STEPS, _STRICT_STEPS, _MOST_HALVINGS = 1000, 40, 30
# A Newton step that promises less than this gain, and moves no coordinate far, is taken without a check.
_SAFE_GAIN, _SAFE_MOVE = 1e-4, 0.03
# A search may go this many times as far in its first steps, since later ones make up for a loss.
_EARLY_STEPS, _EARLY_REACH = 3, 15
# A misfit is computed to about this accuracy.
_ROUNDING = 1e-13
# The shares of the information that are mixed in turn into a Hessian that isn't positive definite.
_MIXTURES = (0.02, 0.15, 0.5)

# How many more points one matrix is searched from, and up to how many variables.
FURTHER_STARTS, _WIDELY_SEARCHED = 12, 32


class Expansion(NamedTuple):
    """The misfit at θ, with its first and second derivatives."""

    misfit: Array
    gradient: Array
    hessian: Array


class Chart(ABC):
    """Coordinates for one structure at one p. The matrices that it is given have variances near 1."""

    unit_free = False  # whether each variable may be rescaled on its own, or only all together
    smooth = True  # whether the curvature changes slowly enough for a short step to need no check
    stalls = False  # whether its steps can come to rest at a nearly singular member; see `ill_conditioned`
    bounds: tuple[Array, Array] | None = None  # the least and the greatest θ, each (coordinates, 1)

    @abstractmethod
    def starts(self, scatter: Array) -> list[Array]:
        """Points to search from. One that isn't positive definite drops out."""

    @abstractmethod
    def locate(self, scale: Array) -> Array:
        """The coordinates of members."""

    @abstractmethod
    def member(self, scatter: Array, theta: Array) -> Array:
        """The members at θ. `scatter` settles any parameter that the chart profiles out."""

    @abstractmethod
    def expand(self, scatter: Array, theta: Array) -> Expansion: ...

    @abstractmethod
    def tangent(self, scale: Array) -> Array:
        """As `Structure.tangent`, for members in any units."""

    def slopes(self, theta: Array) -> Array:
        """The members' derivatives in each coordinate. Only a chart that `stalls` needs them."""
        raise NotImplementedError

    def misfit(self, scatter: Array, theta: Array) -> Array:
        """NaN where θ gives no positive definite matrix."""
        whitener, log_determinant = batch.whitener_and_log_determinant(self.member(scatter, theta))
        return log_determinant + batch.trace_of_product(batch.multiply(whitener, scatter), batch.transpose(whitener))

    def search(self, scatter: Array, tolerance: float) -> Array:
        """The coordinates of the fit. One matrix, as observed data is, can afford a wider search than a batch."""
        further = self.further_starts(scatter) if searched_widely(scatter) else []
        return self.descend(scatter, self.starts(scatter) + further, tolerance)

    def further_starts(self, scatter: Array) -> list[Array]:
        """For one matrix: the points that made-up matrices with strong correlations would start from."""
        loadings = np.random.default_rng(0).standard_normal((len(scatter), 2, FURTHER_STARTS))
        others = batch.multiply(loadings, batch.transpose(loadings)) + 0.2 * batch.identity(len(scatter))
        others = others / _units(self, others)
        return np.split(self.best(others, self.starts(others)), FURTHER_STARTS, axis=1)

    def best(self, scatter: Array, points: Sequence[Array]) -> Array:
        """For each replicate, the point with the least misfit. An earlier point wins a tie."""
        if len(points) == 1:
            return points[0]
        misfits = self.misfit(np.tile(scatter, len(points)), np.concatenate(points, axis=1)).reshape(len(points), -1)
        misfits = np.nan_to_num(misfits, nan=np.inf)
        first = (misfits <= misfits.min(axis=0) + 100 * _ROUNDING).argmax(axis=0)
        return np.asarray(np.take_along_axis(np.stack(points), first[None, None], axis=0)[0])

    def descend(self, scatter: Array, starts: Sequence[Array], tolerance: float) -> Array:
        """The best of the minima that the `starts` lead to; NaN where none converges."""
        theta, scatters = np.concatenate(starts, axis=1), np.tile(scatter, len(starts))
        result, where = np.full_like(theta, np.nan), np.arange(theta.shape[1])
        for count in range(_MOST_STEPS if scatter.shape[2] == 1 else _MOST_STEPS // 5):
            theta, distance = self.step(scatters, theta, _EARLY_REACH if count < _EARLY_STEPS else 1)
            moving = distance > (tolerance if count < _STRICT_STEPS else max(tolerance, LOOSE))
            result[:, where] = np.where(moving | np.isnan(distance), np.nan, theta)
            if not (index := batch.chosen(moving)).size:
                break
            where, theta, scatters = where[index], theta.take(index, 1), scatters.take(index, 2)
        return self.best(scatter, np.split(result, len(starts), axis=1))

    def step(self, scatter: Array, theta: Array, reach: float = 1) -> tuple[Array, Array]:
        """A point that fits at least as well, and a guess at its distance from the minimum, in the fit's metric.

        The distance is NaN where the misfit still slopes but can't be lowered, as on the way to a singular matrix.
        """
        here = self.expand(scatter, theta)
        held, to_bound = self._held(theta, here)
        move = _solved(here.hessian, here.gradient, held)
        newton = ~np.isnan(move[0])
        if (index := batch.chosen(~newton & np.isfinite(here.misfit))).size:
            there = Expansion(*(each.take(index, -1) for each in here))
            move[:, index] = self._scoring_move(scatter.take(index, 2), theta.take(index, 1), there, held[:, index])
        move = np.where(held, to_bound, move)
        gain = np.abs((move * here.gradient).sum(axis=0))
        # Newton's step squares the error.
        distance = np.where(newton, np.minimum(np.sqrt(gain), 10 * gain), np.sqrt(gain))
        result = self._clipped(theta + move)
        safe = newton & (gain < _SAFE_GAIN * reach**2) & (np.abs(move).max(axis=0) < _SAFE_MOVE * reach) & self.smooth
        if (index := batch.chosen(~safe | (result != theta + move).any(axis=0))).size:
            parts = (each.take(index, -1) for each in (scatter, theta, move, here.misfit))
            result[:, index], stuck = self._halved(*parts)
            distance[index] = np.where(stuck, _when_stuck(gain[index]), distance[index])
        if self.stalls and (doubtful := ill_conditioned.is_ill_conditioned(theta, here.hessian)).any():
            index = batch.chosen(doubtful)
            careful = self._careful_step(scatter.take(index, 2), result[:, index], held[:, index])
            result[:, index], distance[index] = careful
        return result, distance

    def _careful_step(self, scatter: Array, theta: Array, held: Mask) -> tuple[Array, Array]:
        """A further step that doesn't rely on the Hessian. Where it can't be afforded, the fit fails."""
        if not ill_conditioned.fits_in_memory(len(theta), len(scatter)):
            return np.full_like(theta, np.nan), np.full(theta.shape[1], np.nan)
        move, gain = ill_conditioned.fisher_move(scatter, self.member(scatter, theta), self.slopes(theta), held)
        result, stuck = self._halved(scatter, theta, move, self.misfit(scatter, theta))
        return result, np.where(stuck, _when_stuck(gain), np.sqrt(gain))

    def _scoring_move(self, scatter: Array, theta: Array, here: Expansion, held: Mask) -> Array:
        """Fisher's step. It crawls away from a saddle, so there as much of the Hessian is kept as can be."""
        # The information is the Hessian for data that the member fits exactly.
        information = self.expand(self.member(scatter, theta), theta).hessian
        # A coordinate that has no effect at this member would make it singular.
        information = information + batch.identity(len(theta)) * (1e-9 * information + 1e-12)
        move = _solved(information, here.gradient, held)
        crawling = np.abs((move * here.gradient).sum(axis=0)) < 100 * _SAFE_GAIN
        for share in _MIXTURES:
            if not (index := batch.chosen(crawling)).size:
                break
            mixed = (1 - share) * here.hessian.take(index, 2) + share * information.take(index, 2)
            longer = _solved(mixed, here.gradient[:, index], held[:, index])
            crawling[index] = np.isnan(longer[0])
            move[:, index] = np.where(crawling[index], move[:, index], longer)
        return move

    def _held(self, theta: Array, here: Expansion) -> tuple[Mask, Array]:
        """The coordinates that a Newton step of their own would carry past a bound, and their way to it."""
        if self.bounds is None:
            return np.zeros(theta.shape, dtype=bool), theta
        way = np.where(here.gradient > 0, *self.bounds) - theta
        return np.abs(way * batch.diagonal(here.hessian)) < np.abs(here.gradient), way

    def _clipped(self, theta: Array) -> Array:
        return theta if self.bounds is None else theta.clip(*self.bounds)

    def _halved(self, scatter: Array, theta: Array, move: Array, before: Array) -> tuple[Array, Mask]:
        """θ after the longest of move, move/2, move/4, … that gains, and where none does."""
        result, stuck, where = theta.copy(), np.ones(len(before), dtype=bool), np.arange(len(before))
        for count in range(_MOST_HALVINGS):
            trial = self._clipped(theta + move)
            gained = self.misfit(scatter, trial) < before + (0 if count else _ROUNDING)
            result[:, where], stuck[where] = np.where(gained, trial, theta), ~gained
            if not (index := batch.chosen(~gained & np.isfinite(before + move[0]))).size:
                break
            where = where[index]
            scatter, theta, move, before = (each.take(index, -1) for each in (scatter, theta, move / 2, before))
        return result, stuck


class Scored(Structure):
    """A structure that is fitted through a chart."""

    @abstractmethod
    def chart(self, p: int) -> Chart: ...

    def start(self, scatter: Array) -> Array:
        """The member at the best of the chart's starting points."""
        chart = _chart(self, len(scatter))
        with np.errstate(all="ignore"):
            units = _units(chart, scatter)
            scatter = scatter / units
            return chart.member(scatter, chart.best(scatter, chart.starts(scatter))) * units

    def fit(self, scatter: Array, tolerance: float = STRICT) -> Array:
        chart = _chart(self, len(scatter))
        with np.errstate(all="ignore"):
            units = _units(chart, scatter)
            scatter = scatter / units
            return chart.member(scatter, chart.search(scatter, tolerance)) * units

    def improve(self, scatter: Array, scale: Array) -> Array:
        chart = _chart(self, len(scatter))
        with np.errstate(all="ignore"):
            units = _units(chart, scatter)
            scatter = scatter / units
            return chart.member(scatter, chart.step(scatter, chart.locate(scale / units))[0]) * units

    def tangent(self, scale: Array) -> Array:
        with np.errstate(all="ignore"):
            return _chart(self, len(scale)).tangent(scale)

    def holds(self, matrices: Array) -> Mask:
        """Which of the matrices are members. That is quicker to tell than to fit them."""
        chart = _chart(self, len(matrices))
        return agree(chart.member(matrices, chart.locate(matrices)), matrices)

    def __repr__(self) -> str:
        """Python that builds the same structure. An optional argument is named, or left out at its default."""
        shown = []
        for field in fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            text = repr(np.asarray(value).tolist())
            if field.default is MISSING:
                shown.append(text)
            elif value != field.default:
                shown.append(f"{field.name}={text}")
        return f"{type(self).__name__}({', '.join(shown)})"


def agree(first: Array, second: Array) -> Mask:
    """Whether two matrices are the same but for rounding, whatever the variables' units."""
    return np.asarray(np.abs((first - second) / outer(np.sqrt(batch.diagonal(second)))).max(axis=(0, 1)) < 1e-7)


def searched_widely(scatter: Array) -> bool:
    return scatter.shape[2] == 1 and len(scatter) <= _WIDELY_SEARCHED


def outer(vectors: Array) -> Array:
    """vv′ for vectors of shape (p, replicates)."""
    return vectors[:, None] * vectors


def rescalings(scale: Array) -> Array:
    """The p directions in which a matrix moves when one variable is rescaled."""
    unit = np.eye(len(scale))
    return (unit[:, :, None] + unit[:, None, :])[..., None] * scale


def joined(first: Array, between: Array, second: Array) -> Array:
    """The symmetric matrices with the diagonal blocks `first` and `second`, and the block `between` below."""
    top, bottom = np.concatenate([first, batch.transpose(between)], axis=1), np.concatenate([between, second], axis=1)
    return np.concatenate([top, bottom])


@lru_cache(maxsize=64)
def _chart(structure: Scored, p: int) -> Chart:
    return structure.chart(p)


def _units(chart: Chart, scatter: Array) -> Array:
    variances = batch.diagonal(scatter)
    return outer(np.sqrt(variances)) if chart.unit_free else variances.mean(axis=0)


def _when_stuck(gain: Array) -> Array:
    """The distance from the minimum where no step gains: none if little was promised, and otherwise unknown."""
    return np.where(gain < _SAFE_GAIN, 0, np.nan)


def _solved(hessian: Array, gradient: Array, held: Mask) -> Array:
    """Newton's move for the coordinates that aren't held; NaN unless their Hessian is positive definite."""
    if held.any():
        hessian = np.where(held | held[:, None], batch.identity(len(held)), hessian)
        gradient = np.where(held, 0, gradient)
    return -batch.solve(hessian, gradient)
