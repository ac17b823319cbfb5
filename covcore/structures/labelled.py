"""A matrix of the user's that names its variables is matched to the data by those names."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from covcore.errors import CovcoreError
from covcore.numerics.checks import Array, Indices

Names = tuple[str, ...] | None


class Labelled:
    """A structure that remembers the names that its matrix came with."""

    _names: Names = None

    def _in_order(self, matrix: Array | Indices, columns: Sequence[str], what: str) -> Array:
        return in_order(matrix, self._names, columns, what)


def unlabelled(matrix: ArrayLike) -> tuple[ArrayLike, Names]:
    """The entries of a matrix, with its rows in the order of its columns, and its variables' names if it has any."""
    if not isinstance(matrix, pd.DataFrame):
        return matrix, None
    rows, columns = _given(matrix.index), _given(matrix.columns)
    if rows and columns and len(set(rows)) == len(rows) and sorted(rows) == sorted(columns):
        matrix = matrix.iloc[[rows.index(name) for name in columns]]
    return matrix, columns or rows


def in_order(matrix: Array | Indices, own: Names, columns: Sequence[str], what: str) -> Array:
    """`matrix` with its variables `own` in the order of the data's `columns`. Without names, positions decide."""
    if own is None or _given(list(columns)) is None:
        return np.asarray(matrix, dtype=float)
    if sorted(own) != sorted(columns):
        raise CovcoreError(
            f"{what} is labelled {_listed(own)}, but the data's columns are {_listed(columns)}. "
            "Give it the same names, in any order, or no names to match by position."
        )
    order = [own.index(name) for name in columns]
    return np.asarray(matrix[np.ix_(order, order)], dtype=float)


def _given(labels: "pd.Index[str] | list[str]") -> Names:
    """None for the labels that only count, as pandas and our readers make them up."""
    names, count = tuple(map(str, labels)), len(labels)
    counting = ([f"{prefix}{j + first}" for j in range(count)] for prefix, first in (("", 0), ("x", 1)))
    return None if list(names) in counting else names


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f"“{name}”" for name in names[:12]) + (", …" if len(names) > 12 else "")
