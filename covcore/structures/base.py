"""What every null structure provides. Matrices come in batches, shaped (p, p, replicates)."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from covcore.errors import CovcoreError
from covcore.numerics import batch
from covcore.numerics.checks import Array, Indices

Blocks = tuple[tuple[int, int], ...]

# Tolerances on a fit's relative change: the aim, and what will do when rounding keeps it out of reach.
STRICT, LOOSE = 1e-10, 1e-6


class Structure(ABC):
    """A set of p × p matrices, for any p that `check` accepts.

    A subclass is a frozen dataclass with `eq=False, repr=False`. It needs the three texts, `parameters`,
    `fit` and `tangent`; the other members have safe defaults.
    """

    title: ClassVar[str]
    meaning: ClassVar[str]
    latex: ClassVar[str]
    pace: ClassVar[float] = 1.0  # raise it for a fit that is slower than most, so that pages simulate less

    @abstractmethod
    def parameters(self, p: int) -> int:
        """The number of free parameters."""

    @abstractmethod
    def fit(self, scatter: Array, tolerance: float = STRICT) -> Array:
        """The normal maximum-likelihood estimate from each scatter matrix; NaN where there is none."""

    @abstractmethod
    def tangent(self, scale: Array) -> Array:
        """A basis of the tangent space at the members `scale`: (parameters, p, p, replicates or 1)."""

    def improve(self, scatter: Array, scale: Array) -> Array:
        """A member that fits at least as well as `scale`. Repeating this reaches `fit`."""
        return self.fit(scatter)

    def check(self, p: int) -> None:  # noqa: B027
        """Raise a CovcoreError if the structure makes no sense for p variables."""

    def df(self, p: int) -> int:
        return p * (p + 1) // 2 - self.parameters(p)

    def labels(self, p: int) -> Indices | None:
        """If the fit only averages entries: which it averages together (0, 1, …), and −1 where it gives zero."""
        return None

    def eigenblocks(self, p: int) -> Blocks | None:
        """If one rotation makes every member block diagonal: each block's order and how often it repeats.

        Such a structure is closed under squaring, and its normal likelihood ratio has an exact law.
        """
        return None

    @property
    def pivotal(self) -> bool:
        """Whether the statistics have the same null law at every member."""
        return False

    @property
    def fixed(self) -> bool:
        """Whether the structure is one matrix. Every other structure contains the multiples of its members."""
        return False

    def typical(self, p: int) -> Array:
        """The member that a null is simulated at when there is no data."""
        return self.closest(np.eye(p) if self.pivotal else autoregression(p, 0.5))

    def example(self, p: int) -> Array:
        """A member with no accidental ties or zeros, which therefore lies in no smaller structure."""
        factor = np.random.default_rng(0).uniform(0.1, 1, (p, 2)) * np.sqrt(np.linspace(1, 2, p))[:, None]
        return self.closest(factor @ factor.T + autoregression(p, 0.6))

    def pattern(self, p: int) -> Indices:
        """For drawing: entries that are tied share a label, and zeros have −1."""
        labels = self.labels(p)
        return ties(self.example(p)) if labels is None else labels

    def closest(self, matrix: Array) -> Array:
        """`fit` for one p × p matrix."""
        with np.errstate(all="ignore"):
            return np.array(self.fit(np.asarray(matrix, dtype=float)[:, :, None])[:, :, 0])

    def reduced(self, p: int) -> "tuple[Array, Structure] | None":
        """(C, s) if the hypothesis is tested as "the contrasts Cx have the structure s"."""
        return None

    def distance(self, gap: Array, scale: Array, whitener: Array, share: Array) -> Array | None:
        """A shortcut to Wald's statistic: the least tr D² − share · (tr D)², where D is whitened `gap` − V.

        V runs over the tangent space at `scale`. None leaves it to least squares on the `tangent`.
        """
        return None

    def for_columns(self, names: Sequence[str]) -> "Structure":
        """The structure for data with these columns. One that holds a labelled matrix puts it in their order."""
        return self

    def notes(self, scale: Array, names: Sequence[str]) -> list[str]:
        """What a result must say about the fitted p × p member `scale`, such as a parameter on its bound."""
        return []

    @property
    def name(self) -> str:
        """The title with the arguments that matter, for the middle of a sentence."""
        return self.title[0].lower() + self.title[1:]

    @property
    def label(self) -> str:
        """The title with those arguments, for a table or a diagram."""
        return self.title

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(f"{type(self).__module__}.{self!r}".encode()).hexdigest()

    def __repr__(self) -> str:
        """Python that builds the same structure."""
        values: list[Any] = [
            getattr(self, name) for name in getattr(self, "__dataclass_fields__", ()) if name in vars(self)
        ]
        shown = (repr(each.tolist() if isinstance(each, np.ndarray) else each) for each in values if each is not None)
        return f"{type(self).__name__}({', '.join(shown)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)


class Iterative(Structure):
    """A structure whose fit repeats `improve` from `start`."""

    @abstractmethod
    def start(self, scatter: Array) -> Array: ...

    @abstractmethod
    def improve(self, scatter: Array, scale: Array) -> Array: ...

    def fit(self, scatter: Array, tolerance: float = STRICT) -> Array:
        def step(given: Array, scale: Array) -> tuple[Array, Array]:
            improved = self.improve(given, scale)
            return improved, squared_change(scale, improved)

        return repeated(step, scatter, self.start(scatter), tolerance)


def repeated(
    step: Callable[[Array, Array], tuple[Array, Array]], given: Array, state: Array, tolerance: float
) -> Array:
    """Repeat `step(given, state)`, which returns a new state and its squared change; NaN where that never settles."""
    result, where = np.full_like(state, np.nan), np.arange(state.shape[-1])
    for count in range(2000):
        state, change = step(given, state)
        moving = change > (max(tolerance, LOOSE) if count > 200 else tolerance) ** 2
        # Dropping the finished fits costs a copy, so wait until it halves the work.
        if 2 * np.count_nonzero(moving) <= len(moving):
            result[..., where] = state
            if not moving.any():
                return result
            index = batch.chosen(moving)
            where, given, state, moving = where[index], given.take(index, -1), state.take(index, -1), moving[index]
    result[..., where] = np.where(moving, np.nan, state)
    return result


def squared_change(previous: Array, scale: Array) -> Array:
    """In the metric of the `previous` matrices."""
    change = batch.whitened(batch.whitener(previous), scale - previous)
    return batch.trace_of_product(change, change)


def lags(p: int) -> Indices:
    """|i − j|."""
    index = np.arange(p)
    return np.asarray(np.abs(index - index[:, None]))


def autoregression(p: int, rho: float) -> Array:
    """The AR(1) correlation matrix."""
    return np.asarray(float(rho) ** lags(p), dtype=float)


def ties(matrix: Array) -> Indices:
    """Labels that equal entries share, with −1 for zeros."""
    rounded = np.round(matrix / np.abs(matrix).max(), 9)
    labels = np.unique(rounded, return_inverse=True)[1].reshape(matrix.shape)
    return np.where(rounded == 0, -1, labels)


def require_order(order: int, p: int, what: str) -> None:
    if order != p:
        raise CovcoreError(f"{what} is {order} × {order}, but there are {p} variables. Give a {p} × {p} matrix.")


def require_structure(value: object, what: str = "The structure") -> Structure:
    if not isinstance(value, Structure):
        shown = f"the class {value.__name__}, without its brackets" if isinstance(value, type) else repr(value)[:60]
        raise CovcoreError(f"{what} must be an object such as CompoundSymmetry(); got {shown}.")
    return value
