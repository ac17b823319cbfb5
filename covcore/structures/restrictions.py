"""What a hypothesis allows: a set of stacks of matrices, shaped (1 or groups, p, p, replicates)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from covcore.numerics.checks import Array, Indices
from covcore.structures.base import STRICT, Structure
from covcore.structures.patterns import Unstructured


class Restriction(ABC):
    """Subclasses are frozen dataclasses. `counts` holds the number of rows behind each matrix of `spreads`."""

    separate: ClassVar[bool] = True  # whether a stack has a matrix for each group, and not one for all
    structure: Structure = Unstructured()  # what each matrix is on its own

    @abstractmethod
    def parameters(self, p: int, groups: int) -> int: ...

    @abstractmethod
    def fit(self, spreads: Array, counts: Array, tolerance: float = STRICT) -> Array:
        """The normal maximum-likelihood estimate from the groups' mean squares; NaN where there is none."""

    def improve(self, spreads: Array, counts: Array, scales: Array) -> Array:
        """A member that fits at least as well as `scales`. Repeating this reaches `fit`."""
        return self.fit(spreads, counts)

    def labels(self, p: int) -> Indices | None:
        """As for a structure: the entries that are averaged, if that is all that the fit does."""
        return None

    def closest(self, matrices: Array, counts: Array) -> Array:
        """`fit` for one stack of p × p matrices."""
        with np.errstate(all="ignore"):
            return np.array(self.fit(matrices[..., None], counts)[..., 0])


@dataclass(frozen=True)
class Common(Restriction):
    """All groups have one matrix, which has the `structure`."""

    structure: Structure = Restriction.structure
    separate = False

    def parameters(self, p: int, groups: int) -> int:
        return self.structure.parameters(p)

    def fit(self, spreads: Array, counts: Array, tolerance: float = STRICT) -> Array:
        return self.structure.fit(pooled(spreads, counts), tolerance)[None]

    def improve(self, spreads: Array, counts: Array, scales: Array) -> Array:
        return self.structure.improve(pooled(spreads, counts), scales[0])[None]

    def labels(self, p: int) -> Indices | None:
        return self.structure.labels(p)


@dataclass(frozen=True)
class Separate(Restriction):
    """Each group has any matrix."""

    def parameters(self, p: int, groups: int) -> int:
        return groups * self.structure.parameters(p)

    def fit(self, spreads: Array, counts: Array, tolerance: float = STRICT) -> Array:
        return spreads

    def labels(self, p: int) -> Indices | None:
        return self.structure.labels(p)


def pooled(spreads: Array, counts: Array) -> Array:
    return np.asarray(spreads[0] if len(spreads) == 1 else np.einsum("g,gijb->ijb", counts / counts.sum(), spreads))
