"""A covariance matrix and its sample size, standing in for the rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from covcore.errors import CovcoreError
from covcore.numerics.checks import Array, require_semidefinite, symmetric_matrix, whole_number
from covcore.numerics.labels import in_order, unlabelled, vector_in_order


@dataclass(frozen=True, init=False, eq=False)
class Summary:
    """A sample covariance matrix (divisor n − 1) from n rows. It supports the normal model only.

    Parameters
    ----------
    covariance
        The matrix. A labelled frame names the variables.
    n
        The number of rows.
    names
        The variables' names; by default the frame's labels, or x1, x2 and so on.
    mean
        The means, if they are known. A labelled Series is matched by name.

    Examples
    --------
    >>> Summary([[2.0, 1.0], [1.0, 3.0]], n=20).names
    ('x1', 'x2')
    """

    covariance: Array
    n: int
    names: tuple[str, ...]
    mean: Array | None

    def __init__(
        self, covariance: ArrayLike, n: int, names: Sequence[str] | None = None, mean: ArrayLike | None = None
    ) -> None:
        entries, labels = unlabelled(covariance)
        matrix = symmetric_matrix(entries, "The covariance matrix")
        require_semidefinite(matrix, "The covariance matrix")
        p = len(matrix)
        if names is None:
            names = labels or [f"x{j + 1}" for j in range(p)]
        elif labels and sorted(labels) == sorted(map(str, names)):
            matrix = symmetric_matrix(in_order(matrix, labels, [*map(str, names)], ""), "The covariance matrix")
        # Means beside a matrix that was given new names still carry the old ones.
        known = labels if labels and set(labels).isdisjoint(map(str, names)) else [*map(str, names)]
        centre = None if mean is None else np.array(vector_in_order(mean, known, "The list of means"), dtype=float)
        if len(names) != p or (centre is not None and centre.shape != (p,)):
            raise CovcoreError(f"The covariance matrix is {p} × {p}, so give {p} names and {p} means, or none.")
        object.__setattr__(self, "covariance", matrix)
        object.__setattr__(self, "n", whole_number(n, "The sample size n", least=2))
        object.__setattr__(self, "names", tuple(map(str, names)))
        object.__setattr__(self, "mean", centre)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.covariance, self.names, self.names)

    def select(self, names: Sequence[str]) -> "Summary":
        """The summary of the named variables, in that order."""
        if unknown := [name for name in names if name not in self.names]:
            raise CovcoreError(f"The matrix has no variable {unknown[0]!r}. Choose among {', '.join(self.names)}.")
        index = [self.names.index(name) for name in names]
        mean = None if self.mean is None else self.mean[index]
        return Summary(self.covariance[np.ix_(index, index)], self.n, names, mean)
