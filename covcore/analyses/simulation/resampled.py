"""A population with the skew and tails of real rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covcore.data.diagnosis import dependence
from covcore.data.frames import Data, Groups
from covcore.data.observations import Observations, observe
from covcore.errors import CovcoreError
from covcore.models import Population
from covcore.numerics.checks import Array, square_root


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Resampled(Population):
    """The complete rows' residuals, made uncorrelated with variance 1, and drawn with replacement.

    A simulation then gives them the matrix that it wants, so a null can be exactly true of rows that keep their
    skew, tails and ties.

    Parameters
    ----------
    data, groups
        As for `observe`. Each group's mean is taken out.

    References
    ----------
    Bollen and Stine (1992).
    """

    data: Observations

    def __init__(self, data: Data, groups: Groups = None) -> None:
        seen = observe(data, groups).complete()
        seen.require_rows("Drawing rows like the data's")
        if seen.m <= seen.p:
            raise CovcoreError(
                f"{seen.n} complete rows of {seen.p} variables are too few to stand for a population: that takes more "
                f"than {seen.p + seen.layout.rank}. Add rows, or choose fewer columns."
            )
        if reason := dependence(seen.scatter, seen.names, seen.residuals):
            raise CovcoreError(reason)
        object.__setattr__(self, "data", seen)

    @property
    def origin(self) -> Array:
        return self.data.scatter / self.data.n

    @cached_property
    def rows(self) -> Array:
        """The whole population, with mean 0 and covariance matrix I."""
        return np.asarray(np.linalg.solve(square_root(self.origin), self.data.require_rows("This").T).T.copy())

    def fill(self, rng: np.random.Generator, out: Array) -> None:
        chosen = rng.integers(len(self.rows), size=(*out.shape[:-2], out.shape[-1]))
        out[:] = self.rows[chosen].swapaxes(-1, -2)

    def __repr__(self) -> str:
        return f"Resampled({self.data!r} {self.data.key})"
