"""From the groups and covariates that users give to the design of the means."""

from typing import Any

import numpy as np
import pandas as pd

from covcore.data.diagnosis import listed, require_finite
from covcore.data.frames import beside, group_codes
from covcore.errors import CovcoreError
from covcore.numerics.checks import Array, Indices

MOST_COVARIATES = 500
# A covariate is a combination of the others if they leave less than this share of its spread.
_COLLINEAR = 1e-7


def column_names(given: Any, table: pd.DataFrame, rows: int) -> list[str] | None:
    """`given` as names of columns, unless it holds values. A list with a text for each row is taken for values."""
    if isinstance(given, str):
        return [given]
    if not isinstance(given, list | tuple) or not all(isinstance(each, str) for each in given):
        return None
    all_known = len(set(given)) == len(given) and all(each in table.columns for each in given)
    return list(given) if all_known or (len(given) != rows and len(given) <= table.shape[1]) else None


def named_columns(table: pd.DataFrame, names: list[str], purpose: str) -> pd.DataFrame:
    for name in names:
        if list(table.columns).count(name) != 1:
            raise CovcoreError(f"The data needs exactly one column named {name!r} to {purpose}. Check the name.")
    return table[list(dict.fromkeys(names))]


def crossed(groups: Any, index: "pd.Index[Any]", *, aligned: bool) -> tuple[Indices, tuple[str, ...], tuple[str, ...]]:
    """Each row's cell, with −1 for none; the cells' names; and the names of the columns that are crossed."""
    if hasattr(groups, "to_pandas"):  # polars and Arrow have no index
        groups, aligned = groups.to_pandas(), False
    columns = [each for _, each in groups.items()] if isinstance(groups, pd.DataFrame) else [groups]
    names = tuple(str(each.name) for each in columns if getattr(each, "name", None) is not None)
    if len(columns) < 2:
        return *group_codes(columns[0] if columns else None, index, aligned=aligned), names
    parts = [group_codes(each, index, aligned=aligned) for each in columns]
    table = np.stack([codes for codes, _ in parts], axis=1)
    labelled, codes = (table >= 0).all(axis=1), np.full(len(index), -1)
    cells, codes[labelled] = np.unique(table[labelled], axis=0, return_inverse=True)
    labels = (" × ".join(own[code] for code, (_, own) in zip(cell, parts, strict=True)) for cell in cells)
    return codes, tuple(labels), names


def covariate_frame(covariates: Any, index: "pd.Index[Any]", *, aligned: bool) -> pd.DataFrame | None:
    """The covariates on the data's `index`, with NaN for a blank."""
    if covariates is None:
        return None
    covariates = covariates.to_pandas() if hasattr(covariates, "to_pandas") else covariates
    labelled = isinstance(covariates, pd.DataFrame | pd.Series)
    try:
        frame = pd.DataFrame(covariates)
    except (TypeError, ValueError):
        frame = pd.DataFrame({"none": []})
    if not frame.shape[1]:
        return None
    if labelled and aligned:
        frame = beside(frame, index, "The covariates")
    if len(frame) != len(index):
        raise CovcoreError(
            f"The covariates must be columns' names, or have a value for each of the {len(index):,} rows."
        )
    numbered = isinstance(frame.columns, pd.RangeIndex)
    names = [f"covariate {j + 1}" if numbered else str(name) for j, name in enumerate(frame.columns)]
    frame = frame.set_axis(index).set_axis(names, axis=1).infer_objects()
    blank = [each.astype(str).str.strip().eq("") if each.dtype.kind == "O" else False for _, each in frame.items()]
    return frame.mask(np.stack([np.broadcast_to(each, len(frame)) for each in blank], axis=1))


def centred(values: Array, codes: Indices) -> tuple[Array, Array]:
    """The groups' means, of the values that they have, and the rest.

    It takes two passes, since the first mean of a column far from zero is off by more than its residuals' rounding.
    """

    def sums(columns: Array) -> Array:
        if g == 1:
            return np.asarray(columns.sum(axis=0, keepdims=True))
        return np.stack([np.bincount(codes, column, g) for column in columns.T], axis=1)

    g, gaps = int(codes.max()) + 1, np.isnan(values)
    has_gaps = bool(gaps.any())
    counts = sums(~gaps) if has_gaps else np.bincount(codes)[:, None]
    means, residuals = np.zeros((g, values.shape[1])), values
    with np.errstate(all="ignore"):
        for _ in range(2):
            shift = sums(np.where(gaps, 0, residuals) if has_gaps else residuals) / counts
            residuals = residuals - (shift if g == 1 else shift[codes])
            means += shift
    return means, residuals


def covariate_basis(frame: pd.DataFrame, codes: Indices) -> Array:
    """Columns that span the covariates, as `Layout` wants them. One that adds nothing is refused by name."""
    parts = [_design_columns(str(name), each) for name, each in frame.items()]
    owners = [str(name) for name, part in zip(frame.columns, parts, strict=True) for _ in part.T]
    columns, n = np.hstack(parts), len(frame)
    if len(owners) >= n - codes.max() - 1 or len(owners) > MOST_COVARIATES:
        raise CovcoreError(
            f"The {listed(list(dict.fromkeys(owners)), 'covariate')} would take {len(owners):,} coefficients, too many "
            f"for {n:,} rows. Leave some out."
        )
    columns = centred(columns, np.zeros(n, dtype=np.int64))[1]
    within = centred(columns / np.linalg.norm(columns, axis=0), codes)[1]
    basis, triangle = np.linalg.qr(within)
    if len(idle := np.flatnonzero(np.abs(np.diag(triangle)) < _COLLINEAR)):
        j = int(idle[0])
        weights = np.abs(np.linalg.solve(triangle[:j, :j], triangle[:j, j]))
        others = list(dict.fromkeys(owners[k] for k in np.flatnonzero(weights > 1e-6) if owners[k] != owners[j]))
        cause = listed(others, "covariate") if others else "groups"
        raise CovcoreError(f"The covariate “{owners[j]}” only repeats what is in the {cause}. Leave it out.")
    return np.asarray(basis * np.sqrt(n))


def adjusted(residuals: Array, basis: Array) -> Array:
    """The residuals less their regression on the covariates, each column's from the rows that have it."""
    gaps = np.isnan(residuals)
    if not gaps.any():
        return np.asarray(residuals - basis @ (basis.T @ residuals) / len(basis))
    slopes = [np.linalg.lstsq(basis[has], each[has])[0] for each, has in zip(residuals.T, ~gaps.T, strict=True)]
    return np.asarray(residuals - basis @ np.transpose(slopes))


def _design_columns(name: str, column: "pd.Series[Any]") -> Array:
    """A number as it is, and a category as an indicator for each level but the first."""
    if column.dtype.kind in "mM":
        column = (column - column.min()) / pd.Timedelta(days=1)
    if column.dtype.kind in "fiub" or pd.api.types.infer_dtype(column) == "decimal":
        values: Array = column.to_numpy(dtype=float)[:, None]
        require_finite(values, [name], column.index)
        varies = np.ptp(values) > 1e-14 * np.abs(values).max()
    else:
        codes, levels = pd.factorize(column.astype(str), sort=True)
        if len(levels) > min(len(column) / 2, MOST_COVARIATES):
            raise CovcoreError(
                f"The covariate “{name}” is text with {len(levels):,} different values, too many for categories. "
                "If it holds numbers, correct the cells that aren't; otherwise leave it out."
            )
        values, varies = (codes[:, None] == np.arange(1, len(levels))).astype(float), len(levels) > 1
    if not varies:
        raise CovcoreError(f"The covariate “{name}” is constant in the rows that are used. Leave it out.")
    return values
