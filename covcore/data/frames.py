"""From the objects that users pass to frames, numbers and group codes."""

from typing import Any, TypeVar

import numpy as np
import pandas as pd

from covcore.data.diagnosis import listed
from covcore.errors import CovcoreError
from covcore.numerics.checks import Array, Indices

# A DataFrame, a 2-D array, a Summary, a Preset or Observations; and labels for the rows, or the name of their column.
Data = Any
Groups = Any
Labelled = TypeVar("Labelled", "pd.Series[Any]", pd.DataFrame)


def as_frame(data: Data) -> pd.DataFrame:
    """A pandas frame with one level of names, from a pandas, polars or Arrow table or from an array."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return _with_flat_names(pd.DataFrame(data))
    if not isinstance(data, np.ndarray | list | tuple) and (table := _foreign_table(data)) is not None:
        return table
    array: Array | None
    try:
        array = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan) if not np.iscomplexobj(data) else None
    except (TypeError, ValueError):
        array = None
    if array is None or array.ndim != 2:
        raise CovcoreError(
            "The data must be a DataFrame, a 2-D array of numbers with a row for each observation, or a Summary. "
            "To read a file, use load(path)."
        )
    return pd.DataFrame(array, columns=[f"x{j + 1}" for j in range(array.shape[1])], copy=False)


def _foreign_table(data: Data) -> pd.DataFrame | None:
    import narwhals

    table = narwhals.from_native(data, pass_through=True)
    if isinstance(table, narwhals.LazyFrame):
        table = table.collect()
    return table.to_pandas() if isinstance(table, narwhals.DataFrame) else None


def _with_flat_names(frame: pd.DataFrame) -> pd.DataFrame:
    """The column ("score", "pre") becomes "score_pre", and ("sex", "") becomes "sex"."""
    if not isinstance(frame.columns, pd.MultiIndex):
        return frame
    # pandas calls an empty header cell "Unnamed: 0_level_1".
    parts = ([str(part) for part in name if pd.notna(part)] for name in frame.columns)
    names = ["_".join(part for part in name if part and not part.startswith("Unnamed: ")) for name in parts]
    return frame.set_axis(names, axis=1)


def beside(labelled: Labelled, index: "pd.Index[Any]", what: str) -> Labelled:
    """The rows of `labelled` that belong to the data's `index`. Messages call it `what`, such as "The groups".

    Labels decide. Positions count only where no label is shared and one side merely numbers its rows from 0.
    """
    own = labelled.index
    if own.equals(index):
        return labelled
    known = index.isin(own) if own.nlevels == index.nlevels else np.zeros(len(index), dtype=bool)
    if known.all() and own.is_unique:
        return labelled.reindex(index)
    numbering = pd.RangeIndex(len(index))
    if len(own) == len(index) and not known.any() and (own.equals(numbering) or index.equals(numbering)):
        return labelled.set_axis(index)
    if known.all():
        fault = f"their index repeats the {listed([str(each) for each in own[own.duplicated()].unique()], 'label')}"
    else:
        fault = f"their index lacks the {listed([str(each) for each in index[~known]], 'row')}"
    raise CovcoreError(
        f"{what} can't be matched to the rows of the data: {fault}. "
        "Give both the same index, or use .to_numpy() to match them by position."
    )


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
    if aligned and isinstance(groups, pd.Series):
        groups = beside(groups, index, "The groups")
    if np.ndim(groups) != 1 or len(groups) != len(index):
        raise CovcoreError(f"The groups must be one label for each of the {len(index):,} rows, or a column's name.")
    series = pd.Series(groups)
    codes, values = pd.factorize(series, sort=True)
    labels = [f"{each:.15g}" if isinstance(each, float) else str(each) for each in values]
    named = np.array([bool(label.strip()) for label in labels] + [False])
    return np.where(named[codes], np.cumsum(named)[codes] - 1, -1), tuple(label for label in labels if label.strip())
