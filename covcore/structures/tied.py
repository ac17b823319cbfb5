"""A pattern of the user's own: entries that are equal, and entries that are zero."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from covcore.errors import CovcoreError
from covcore.numerics.checks import Array, Indices, is_definite, symmetric_matrix
from covcore.numerics.labels import unlabelled
from covcore.structures.base import Iterative, lags, require_order
from covcore.structures.labelled import Labelled
from covcore.structures.linear import Classes, Correlations, Covariances
from covcore.structures.scoring import Chart, Scored

SUBJECTS = ("covariances", "correlations")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Tied(Scored, Iterative, Labelled):
    """H₀: entries that share a label are equal, and those with the label 0 are zero.

    Parameters
    ----------
    labels
        A symmetric p × p matrix of whole numbers. A label that stands on one entry only leaves it free.
        A data frame's names are matched to the data's columns.
    on
        "covariances", or "correlations". On correlations the variances are free and the diagonal is ignored.

    Examples
    --------
    The first variable has the same correlation with the other two:

    >>> Tied([[0, 1, 1], [1, 0, 2], [1, 2, 0]], on="correlations").df(3)
    1
    """

    marks: Indices
    on: str = "covariances"

    title = "Your own pattern"
    meaning = "Variances and covariances of one colour are equal, and blank ones are zero."
    latex = r"\Sigma_{ij} = \theta_{\text{label}(i, j)},\ \theta_0 = 0"

    def __init__(self, labels: ArrayLike, on: str = "covariances") -> None:
        if not isinstance(on, str) or on not in SUBJECTS:
            raise CovcoreError(f'A pattern is on "covariances" or on "correlations"; got {on!r:.60}.')
        values, names = unlabelled(labels)
        matrix = symmetric_matrix(values, "The matrix of labels")
        if ((matrix < 0) | (matrix > 1e9) | (matrix != matrix.round())).any():
            raise CovcoreError(
                "The labels must be whole numbers: 0 for an entry that is zero, and 1, 2, … for the rest."
            )
        marks = matrix.astype(np.int64)
        if on == "correlations":
            np.fill_diagonal(marks, 0)
            vars(self)["meaning"] = "Correlations of one colour are equal, and blank ones are zero; any variances."
            vars(self)["latex"] = self.latex.replace(r"\Sigma", "R")
        marks.flags.writeable = False
        vars(self).update(marks=marks, on=on, _names=names)
        if on == "covariances":
            _ = self._anchor

    @property
    def name(self) -> str:
        """What the pattern claims, in brief, so that a verdict makes sense without its picture."""
        p, classes = len(self.marks), self._classes
        entries = classes[np.tril_indices(p, -1 if self.on == "correlations" else 0)]
        sizes, zeros = np.bincount(entries[entries >= 0]), np.count_nonzero(entries < 0)
        shared = sizes[sizes > 1].tolist()
        if not zeros and shared == [p] and self.on == "covariances" and len(set(np.diag(classes))) == 1:
            return "equal variances"
        claims = [f"{zeros} {'zeros' if zeros > 1 else 'zero'}"] if zeros else []
        if shared:
            claims.append(f"{shared[0]} equal entries" if len(shared) == 1 else f"{len(shared)} sets of equal entries")
        return f"a pattern of {self.on} with {' and '.join(claims) or 'no restriction'}"

    @property
    def label(self) -> str:
        return f"Pattern of {self.on}"

    def for_columns(self, names: Sequence[str]) -> "Tied":
        return Tied(self._in_order(self.marks, names, "The pattern"), self.on) if self._names else self

    def check(self, p: int) -> None:
        require_order(len(self.marks), p, "The matrix of labels")

    def parameters(self, p: int) -> int:
        return int(self._classes.max()) + (p if self.on == "correlations" else 1)

    def chart(self, p: int) -> Chart:
        return Correlations(self._classes) if self.on == "correlations" else Covariances(self._classes, self._anchor)

    def pattern(self, p: int) -> Indices:
        if self.on == "covariances":
            return self._classes
        return np.where(lags(p) == 0, self._classes.max() + 1 + np.arange(p), self._classes)

    @cached_property
    def _classes(self) -> Indices:
        """Labels from 0 without a gap, and −1 for zeros. On correlations class 0 is the diagonal."""
        zero = (self.marks == 0) & (lags(len(self.marks)) > 0)
        return np.where(zero, -1, np.searchsorted(np.unique(self.marks[~zero]), self.marks))

    @cached_property
    def _anchor(self) -> Array:
        """The classes' values at some positive definite member."""
        advice = "No positive definite matrix has this pattern"
        if (zero := np.flatnonzero(np.diag(self.marks) == 0)).size:
            raise CovcoreError(f"{advice}: the variance of variable {zero[0] + 1} is marked as zero. Give it a label.")
        if (values := _definite_values(Classes(self._classes))) is None:
            raise CovcoreError(
                f"{advice}: it ties covariances to variances so that a correlation would be 1 or more. "
                "Give those covariances a label that no variance has."
            )
        return values


def _definite_values(classes: Classes) -> Array | None:
    """Values that make a positive definite matrix, if there are any.

    Adding tI makes any member positive definite. A barrier method then drives t down, by Newton's steps on
    tr X − log|X| + price · t with X = member + tI, at a rising price.
    """
    unit = np.eye(len(classes.labels))[:, :, None]
    values, extra = classes.means(unit), 1.0
    counts = np.append(classes.sums(unit), len(unit))
    for price in 10.0 ** np.arange(9):
        for _ in range(50):
            member = classes.matrix(values)
            if is_definite(member[:, :, 0] - 1e-7 * unit[:, :, 0]):
                return values[:, 0]
            precision: Array = np.linalg.inv((member + extra * unit)[:, :, 0]).astype(float)
            square = precision @ precision
            gradient = counts - np.append(classes.sums(precision[:, :, None]), np.trace(precision) - price)
            between = classes.sums(square[:, :, None])
            products = classes.products(precision[:, :, None], precision[:, :, None])[:, :, 0]
            step = np.linalg.lstsq(np.block([[products, between], [between.T, np.trace(square)]]), gradient, 1e-15)[0]
            # The function is self-concordant, so this damping keeps X positive definite.
            length = np.sqrt(abs(step @ gradient))
            values, extra = values - step[:-1, None] / (1 + length), extra - step[-1] / (1 + length)
            if length < 0.1:
                break
    return None
