"""Users' rows or summary, checked and ready for an analysis."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from covcore import limits
from covcore.data.diagnosis import listed, require_finite, require_variation
from covcore.data.frames import Data, Groups, as_frame, group_codes, numbers_of
from covcore.data.layout import Layout
from covcore.data.presets import CAUTION, STAND_IN, Preset
from covcore.data.summary import Summary
from covcore.errors import CovcoreError
from covcore.numerics.checks import Array, Indices


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """The complete rows, in their given order. A summary has no rows, and only its pooled `scatter`."""

    names: tuple[str, ...]
    sizes: tuple[int, ...]
    means: Array  # (groups, p)
    scatter: Array  # Σ r r′ about the group means
    labels: tuple[str, ...] = ()  # the groups' names; empty without groups
    rows: Array | None = None
    residuals: Array | None = None  # the rows less their group's mean
    codes: Indices | None = None  # each row's group
    index: "pd.Index[Any] | None" = None
    dropped: int = 0  # rows with a missing value or no group label
    dropped_by_group: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    added: int = 0  # so many of the last rows are made-up outliers

    @property
    def n(self) -> int:
        return sum(self.sizes)

    @property
    def p(self) -> int:
        return len(self.names)

    @property
    def m(self) -> int:
        """The degrees of freedom of `scatter`."""
        return self.layout.m

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.sizes)

    @property
    def stand_in(self) -> bool:
        """Whether the rows are made up, which every figure must then say."""
        return any(STAND_IN in note for note in self.notes)

    @cached_property
    def grouped(self) -> Array:
        """The residuals, sorted by group."""
        residuals = self.require_rows("This analysis")
        return residuals if self.codes is None or not self.labels else residuals[np.argsort(self.codes, kind="stable")]

    @cached_property
    def group_scatters(self) -> Array:
        """(groups, p, p)."""
        return np.stack([part.T @ part for part in np.split(self.grouped, np.cumsum(self.sizes)[:-1])])

    @cached_property
    def key(self) -> str:
        """A digest of every value, name and label."""
        digest = hashlib.sha256(repr((self.names, self.sizes, self.labels, self.notes)).encode())
        for array in (self.means, self.scatter) if self.rows is None else (self.rows, self.codes):
            digest.update(np.ascontiguousarray(array).data)
        if self.index is not None:
            digest.update(pd.util.hash_pandas_object(self.index).to_numpy().tobytes())
        return digest.hexdigest()

    def require_rows(self, who: str) -> Array:
        """The residuals, for something that can't work from a summary."""
        if self.residuals is None:
            raise CovcoreError(
                f"{who} needs the rows, but the data is only a covariance matrix. "
                "Use the normal model, or give the rows themselves."
            )
        return self.residuals

    def __repr__(self) -> str:
        return f"Observations(n={self.n}, p={self.p}, groups={len(self.sizes)})"


def observe(data: Data, groups: Groups = None) -> Observations:
    """Check `data`, and drop and count its incomplete rows."""
    if isinstance(data, Observations) and groups is None:
        return data
    if isinstance(data, Preset):
        if isinstance(groups, str) and data.frame is not None and groups in data.frame:
            groups = data.frame[groups]
        data = data.data
    if isinstance(data, Summary):
        if groups is not None:
            raise CovcoreError("Groups need the rows, but the data is only a covariance matrix. Leave the groups out.")
        return _from_summary(data)
    frame = as_frame(data)
    if isinstance(groups, str):
        if list(frame.columns).count(groups) != 1:
            raise CovcoreError(f"The data needs exactly one column named {groups!r} to group by. Check the name.")
        frame, groups = frame.drop(columns=groups), frame[groups]
    names, values = tuple(map(str, frame.columns)), numbers_of(frame)
    _require_width(len(names))
    codes, labels = group_codes(groups, frame.index, aligned=isinstance(data, pd.DataFrame | pd.Series))
    gaps = np.zeros(len(values), dtype=bool)
    if not np.isfinite(values).all():
        require_finite(values, names, frame.index)
        gaps = np.asarray(np.isnan(values).any(axis=1))
    keep = ~gaps & (codes >= 0)
    lost = np.bincount(codes[gaps & (codes >= 0)], minlength=len(labels))
    by_group = {label: int(count) for label, count in zip(labels, lost, strict=False) if count}
    notes = _dropping_notes(int(lost.sum()), by_group, int((codes < 0).sum()))
    notes += [data.attrs[CAUTION]] if CAUTION in getattr(data, "attrs", ()) else []
    index = frame.index
    if not keep.all():
        values, codes, index = values[keep], codes[keep], index[keep]
    if labels:
        present, codes = np.unique(codes, return_inverse=True)
        if empty := [labels[k] for k in sorted(set(range(len(labels))) - set(present))]:
            notes.append(f"No complete row is left in {listed(empty, 'group')}.")
        labels = tuple(labels[k] for k in present)
    sizes = np.bincount(codes)
    if Layout.of(sizes.tolist()).m < 1:
        raise CovcoreError(
            f"Too few rows: {len(values)} complete row{'s' * (len(values) != 1)}"
            + (f" in {len(sizes)} groups" if len(sizes) > 1 else "")
            + " can't show any variation. Add rows, or leave out the columns with many gaps."
        )
    means, residuals = _centred(values, codes, sizes)
    with np.errstate(all="ignore"):
        scatter = residuals.T @ residuals
    require_variation(scatter / len(values), np.abs(means).max(axis=0), residuals, names, grouped=len(sizes) > 1)
    return Observations(
        names, tuple(map(int, sizes)), means, scatter, labels, values, residuals, codes, index,
        int((~keep).sum()), by_group, tuple(notes),
    )  # fmt: skip


def incomplete_rows(frame: pd.DataFrame, columns: list[str], groups: str = "", most: int = 1000) -> pd.DataFrame:
    """The first `most` rows that `observe` drops, each led by the reason."""
    gaps = frame[columns].isna()
    unlabelled = group_codes(frame[groups] if groups else None, frame.index, aligned=True)[0] < 0
    chosen = np.flatnonzero(gaps.any(axis=1).to_numpy() | unlabelled)[:most]
    lacking = ([*gaps.columns[gaps.iloc[row]], *["group label"] * bool(unlabelled[row])] for row in chosen)
    reasons = [f"no {', '.join(names[:3])}" + f" and {len(names) - 3} more" * (len(names) > 3) for names in lacking]
    rows = frame.iloc[chosen][columns[:200] + [groups] * bool(groups)]
    title = "why it is dropped" + " " * ("why it is dropped" in rows)
    return pd.concat([pd.Series(reasons, rows.index, object, title), rows], axis=1)


def _from_summary(summary: Summary) -> Observations:
    p = len(summary.names)
    _require_width(p)
    require_variation(summary.covariance, np.zeros(p), None, summary.names, grouped=False)
    mean = np.zeros(p) if summary.mean is None else summary.mean
    return Observations(summary.names, (summary.n,), mean[None], summary.covariance * (summary.n - 1))


def _require_width(p: int) -> None:
    if not p:
        raise CovcoreError("There are no columns to analyse. Choose at least one.")
    if p > limits.MOST_VARIABLES:
        raise CovcoreError(
            f"There are {p:,} variables, and the limit is {limits.MOST_VARIABLES}. Choose fewer columns."
        )


def _centred(values: Array, codes: Indices, sizes: Indices) -> tuple[Array, Array]:
    """Two passes, since the first mean of a column far from zero is off by more than its residuals' rounding."""
    means, residuals = np.zeros((len(sizes), values.shape[1])), values
    with np.errstate(all="ignore"):
        for _ in range(2):
            if len(sizes) == 1:
                shift = residuals.mean(axis=0, keepdims=True)
                residuals = residuals - shift
            else:
                shift = np.stack([np.bincount(codes, column) for column in residuals.T], axis=1) / sizes[:, None]
                residuals = residuals - shift[codes]
            means += shift
    return means, residuals


def _dropping_notes(gaps: int, by_group: Mapping[str, int], unlabelled: int) -> list[str]:
    def rows(count: int) -> str:
        return f"{count:,} row{' was' if count == 1 else 's were'} dropped for"

    shown = [f"{count} from “{label}”" for label, count in list(by_group.items())[:8]] + ["…"] * (len(by_group) > 8)
    notes = [f"{rows(gaps)} missing values" + (f": {', '.join(shown)}." if shown else ".")] * bool(gaps)
    return notes + [f"{rows(unlabelled)} having no group label."] * bool(unlabelled)
