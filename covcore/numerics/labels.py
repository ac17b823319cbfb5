"""Match a labelled matrix or vector to the data's columns. Labels decide, and positions only where there are none."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from covcore.errors import CovcoreError
from covcore.numerics.checks import Array

Names = tuple[str, ...]


def default_names(p: int) -> Names:
    """What variables without names are called. These are no labels."""
    return tuple(f"x{j + 1}" for j in range(p))


def labels_of(index: "pd.Index[Any]") -> Names | None:
    """None for an index that only counts."""
    names = tuple(map(str, index))
    return None if names in (tuple(map(str, range(len(index)))), default_names(len(index))) else names


def positions(labels: Names | None, names: Sequence[str], what: str) -> list[int] | None:
    """Where each of the data's `names` is among `labels`; None if either side has no labels."""
    if labels is None or tuple(names) == labels:
        return None
    if sorted(labels) == sorted(names) and len(set(labels)) == len(labels):
        return [labels.index(name) for name in names]
    # Numbers such as 1, 2, 3 that aren't the data's names merely count.
    if labels_of(pd.Index(names)) is None or labels == tuple(str(j + 1) for j in range(len(labels))):
        return None
    raise CovcoreError(
        f"{what}: the labels are {_listed(labels)}, but the variables are {_listed(names)}. "
        "Make the names agree, or leave the labels out to match by position."
    )


def in_order(vector: Any, names: Sequence[str], what: str) -> Any:
    """A Series or a mapping in the order of `names`. Anything else is returned as it is."""
    if not isinstance(vector, pd.Series | Mapping):
        return vector
    series = pd.Series(vector)
    order = positions(labels_of(series.index), names, what)
    return series.to_numpy() if order is None else series.to_numpy()[order]


def labelled_matrix(matrix: Any, what: str) -> tuple[Any, Names | None]:
    """The entries of a frame with its rows in the order of its columns, and their labels."""
    if not isinstance(matrix, pd.DataFrame) or matrix.shape[0] != matrix.shape[1]:
        return matrix, None
    rows, columns = labels_of(matrix.index), labels_of(matrix.columns)
    if rows and columns and rows != columns and sorted(rows) == sorted(columns):
        matrix = matrix.iloc[positions(rows, columns, what) or slice(None)]
    return matrix.to_numpy(), columns or rows


def reordered(matrix: Array, labels: Names | None, names: Sequence[str], what: str) -> Array:
    """`matrix` with its rows and columns in the order of `names`."""
    order = positions(labels, names, what)
    return matrix if order is None else matrix[np.ix_(order, order)]


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(f"“{name}”" for name in names[:12]) + more
