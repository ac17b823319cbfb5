"""What groups can share short of the whole matrix."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from covcore.numerics import batch
from covcore.numerics.checks import Array
from covcore.structures.base import STRICT, lags, repeated, squared_change
from covcore.structures.correlation import rescaled
from covcore.structures.patterns import Diagonal, Unstructured
from covcore.structures.restrictions import Restriction, in_each_group, pooled
from covcore.structures.scoring import outer, rescalings

_MOST_HALVINGS = 30
# Common axes start from the pooled ones and from those of so many of the largest groups.
_MOST_STARTS = 8
# In a batch only the start that is best after this many sweeps goes on.
_TRIAL_SWEEPS = 3


class _Stepped(Restriction):
    """A restriction whose fit repeats `improve`, from the pooled matrix."""

    pace, entry_work = 2.0, 4e-7

    @abstractmethod
    def improve(self, spreads: Array, counts: Array, scales: Array) -> Array: ...

    def fit(self, spreads: Array, counts: Array, tolerance: float = STRICT) -> Array:
        def step(given: Array, scales: Array) -> tuple[Array, Array]:
            improved = self.improve(given, counts, scales)
            return improved, np.asarray(sum(map(squared_change, scales, improved)))

        # These steps converge linearly, so what remains is several times the last change.
        return repeated(step, spreads, np.stack([pooled(spreads, counts)] * len(spreads)), tolerance / 3)


@dataclass(frozen=True)
class Proportional(_Stepped):
    """Σₖ = cₖΣ."""

    def parameters(self, p: int, groups: int) -> int:
        return Unstructured().parameters(p) + groups - 1

    def improve(self, spreads: Array, counts: Array, scales: Array) -> Array:
        shape = pooled(spreads / scales[:, :1, :1], counts)
        sizes = np.einsum("ijb,gijb->gb", batch.inverse(shape), spreads) / len(shape)
        return np.asarray(sizes[:, None, None] * shape)

    def tangent(self, scales: Array) -> Array:
        shapes = Unstructured().tangent(scales[0])[:, None] * scales[:, :1, :1]
        return np.concatenate([shapes, in_each_group(scales[:, None])[1:]])


@dataclass(frozen=True)
class EqualCorrelations(_Stepped):
    """Σₖ = DₖRDₖ with each Dₖ diagonal."""

    def parameters(self, p: int, groups: int) -> int:
        return p * (p - 1) // 2 + groups * p

    def improve(self, spreads: Array, counts: Array, scales: Array) -> Array:
        deviations = [np.sqrt(batch.diagonal(each)) for each in scales]
        standardised = spreads / np.stack(list(map(outer, deviations)))
        shape = pooled(standardised, counts)
        return np.stack([rescaled(shape, *pair) for pair in zip(standardised, deviations, strict=True)])

    def tangent(self, scales: Array) -> Array:
        units = np.stack([outer(np.sqrt(batch.diagonal(each))) for each in scales])
        own = in_each_group(np.stack([rescalings(each) for each in scales]))
        return np.concatenate([_off_diagonal(scales.shape[1])[:, None] * units, own])


@dataclass(frozen=True)
class EqualVariances(_Stepped):
    """Σₖ = DRₖD: the diagonals are equal."""

    entry_work = 1.5e-6

    def parameters(self, p: int, groups: int) -> int:
        return p + groups * p * (p - 1) // 2

    def improve(self, spreads: Array, counts: Array, scales: Array) -> Array:
        """Fisher's step, halved until it gains. It moves each Sₖ by ΣₖΛₖΣₖ, with Λₖ diagonal, to one diagonal."""
        weights = [batch.inverse(each**2) for each in scales]
        variances = np.einsum("giib->gib", spreads)
        common = batch.solve(
            pooled(np.stack(weights), counts), np.einsum("g,gijb,gjb->ib", counts / counts.sum(), weights, variances)
        )
        pulls = np.einsum("gijb,gjb->gib", weights, common - variances)
        moves = [batch.multiply(each * pull, each) for each, pull in zip(scales, pulls, strict=True)]
        step, before = spreads + np.stack(moves) - scales, _misfit(spreads, counts, scales)
        for _ in range(_MOST_HALVINGS):
            # A step can overshoot to an equal misfit on the far side, so it must beat its own half too.
            whole, half = (_misfit(spreads, counts, scales + share * step) for share in (1.0, 0.5))
            if not (halve := ~(whole <= np.minimum(before, half) + 1e-13) & np.isfinite(before + step[0, 0, 0])).any():
                break
            step = np.where(halve, step / 2, step)
        return np.asarray(scales + step)

    def tangent(self, scales: Array) -> Array:
        g, p = scales.shape[:2]
        common = Diagonal().tangent(scales[0])[:, None].repeat(g, axis=1)
        return np.concatenate([common, in_each_group(np.stack([_off_diagonal(p)] * g))])


@dataclass(frozen=True)
class CommonAxes(Restriction):
    """Σₖ = BΛₖB′ with B orthogonal: Flury's common principal components.

    A search holds B and each group's B′SB in one stack, and turns pairs of axes.
    """

    pace, entry_work = 3.0, 2e-6

    def parameters(self, p: int, groups: int) -> int:
        return p * (p - 1) // 2 + groups * p

    def fit(self, spreads: Array, counts: Array, tolerance: float = STRICT) -> Array:
        def converged(state: Array) -> Array:
            return repeated(lambda _, each: _swept(each, counts), state[:0], state, tolerance / 3)

        largest = np.argsort(-counts, kind="stable")[:_MOST_STARTS]
        states = [_turned(spreads, _axes_of(each)) for each in (pooled(spreads, counts), *spreads[largest])]
        if spreads.shape[3] == 1:
            side_by_side = converged(np.concatenate(states, axis=3))
            return _members(_best(np.split(side_by_side, len(states), axis=3), counts))
        for _ in range(_TRIAL_SWEEPS):
            states = [_swept(each, counts)[0] for each in states]
        return _members(converged(_best(states, counts)))

    def improve(self, spreads: Array, counts: Array, scales: Array) -> Array:
        return _members(_swept(_turned(spreads, _common_axes(scales)), counts)[0])

    def tangent(self, scales: Array) -> Array:
        state = _turned(scales, _common_axes(scales))
        axes, values = state[0], np.einsum("giib->gib", state[1:])
        i, j = np.tril_indices(len(axes), -1)
        products = np.einsum("ikb,jkb->kijb", axes[:, i], axes[:, j])
        turns = np.einsum("gkb,kijb->kgijb", values[:, i] - values[:, j], products + products.swapaxes(1, 2))
        lengths = in_each_group(np.stack([np.einsum("ikb,jkb->kijb", axes, axes)] * len(scales)))
        return np.concatenate([turns, lengths])


def _off_diagonal(p: int) -> Array:
    return Unstructured().tangent(batch.identity(p))[lags(p)[np.tril_indices(p)] > 0]


def _misfit(spreads: Array, counts: Array, scales: Array) -> Array:
    """−2/n times the normal log-likelihood, up to a constant."""
    total = np.zeros(spreads.shape[3])
    for spread, count, scale in zip(spreads, counts, scales, strict=True):
        whitener, log_determinant = batch.whitener_and_log_determinant(scale)
        total += count * (log_determinant + batch.trace(batch.whitened(whitener, spread)))
    return np.asarray(total / counts.sum())


def _axes_of(matrices: Array) -> Array:
    """The eigenvectors, in columns."""
    finite = np.where(np.isfinite(matrices).all(axis=(0, 1)), matrices, batch.identity(len(matrices)))
    return np.asarray(np.linalg.eigh(finite.transpose(2, 0, 1))[1].transpose(1, 2, 0))


def _common_axes(scales: Array) -> Array:
    """Those of a sum with irrational weights, whose eigenvalues don't tie unless they do in every group."""
    return _axes_of(np.einsum("g,gijb->ijb", np.sqrt(np.arange(len(scales)) + np.pi), scales))


def _turned(spreads: Array, axes: Array) -> Array:
    return np.stack([axes, *(batch.sandwich(batch.transpose(axes), each) for each in spreads)])


def _members(state: Array) -> Array:
    return np.stack([batch.multiply(state[0] * batch.diagonal(each), batch.transpose(state[0])) for each in state[1:]])


def _best(states: list[Array], counts: Array) -> Array:
    misfits = [counts @ np.log(np.einsum("giib->gib", each[1:])).sum(axis=1) for each in states]
    best = np.nan_to_num(misfits, nan=np.inf).argmin(axis=0)
    return np.asarray(np.take_along_axis(np.stack(states), best[None, None, None, None], axis=0)[0])


def _swept(state: Array, counts: Array) -> tuple[Array, Array]:
    """Turn each pair of axes to its best angle for the present eigenvalues, and give the squared change."""
    state, change = state.copy(), np.zeros(state.shape[3])
    for i, j in zip(*np.tril_indices(state.shape[1], -1), strict=True):
        first, second, between = state[1:, i, i], state[1:, j, j], state[1:, i, j]
        weights = counts[:, None] * (1 / second - 1 / first)
        along = (weights * (first - second)).sum(axis=0)
        angle = np.arctan2(2 * (weights * between).sum(axis=0), along) / 2
        change += angle**2 * along / counts.sum()
        cosine, sine = np.cos(angle), np.sin(angle)
        for one, other in ((state[:, :, i], state[:, :, j]), (state[1:, i], state[1:, j])):
            one[:], other[:] = cosine * one + sine * other, cosine * other - sine * one
    return state, change
