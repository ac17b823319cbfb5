"""From the objects that users pass to frames, numbers and group codes."""

from typing import Any

import numpy as np
import pandas as pd

from covcore.data.diagnosis import listed
from covcore.errors import CovcoreError
from covcore.numerics.checks import Array, Indices

# A DataFrame, a 2-D array, a Summary, a Preset or Observations; and labels for the rows, or the name of their column.
Data = Any
Groups = Any


def as_frame(data: Data) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame | pd.Series):
        return pd.DataFrame(data)
    array: Array | None
    try:
        array = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan) if not np.iscomplexobj(data) else None
    except (TypeError, ValueError):
        array = None
    if array is None or array.ndim != 2:
        raise CovcoreError(
            "The data must be a DataFrame, a 2-D array of numbers with a row for each observation, or a Summary. "
            "To read a file, use read_table(path).frame."
        )
    return pd.DataFrame(array, columns=[f"x{j + 1}" for j in range(array.shape[1])], copy=False)


def numbers_of(frame: pd.DataFrame) -> Array:
    frame = frame.infer_objects()
    if wrong := [
        str(name)
        for j, (name, kind) in enumerate(frame.dtypes.items())
        if kind.kind not in "fiub" and not _holds_numbers(frame.iloc[:, j])
    ]:
        raise CovcoreError(
            f"The values in {listed(wrong, 'column')} aren't all numbers. "
            "Choose only the measurements; a column of labels can define the groups."
        )
    # A copy, because results keep the rows and must not change when the caller's frame does.
    return np.array(frame.to_numpy(dtype=float, na_value=np.nan), order="C")


def _holds_numbers(column: "pd.Series[Any]") -> bool:
    kinds = ("floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty")
    return pd.api.types.infer_dtype(column.dropna()) in kinds


def group_codes(groups: Groups, index: "pd.Index[Any]", *, aligned: bool) -> tuple[Indices, tuple[str, ...]]:
    """Each row's group, with −1 for none, and the groups' names in sorted order."""
    if groups is None:
        return np.zeros(len(index), dtype=np.int64), ()
    if np.ndim(groups) != 1 or len(groups) != len(index):
        raise CovcoreError(f"The groups must be one label for each of the {len(index):,} rows, or a column's name.")
    series = pd.Series(groups)
    if aligned and isinstance(groups, pd.Series) and groups.index.is_unique and index.isin(groups.index).all():
        series = groups.reindex(index)
    codes, values = pd.factorize(series, sort=True)
    labels = [f"{each:.15g}" if isinstance(each, float) else str(each) for each in values]
    named = np.array([bool(label.strip()) for label in labels] + [False])
    return np.where(named[codes], np.cumsum(named)[codes] - 1, -1), tuple(label for label in labels if label.strip())
