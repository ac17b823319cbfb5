"""Rows of means, standard deviations and totals, which are not subjects."""

import re
import warnings
from collections import Counter
from itertools import pairwise

import numpy as np

from covcore.data.reading.grid import Grid
from covcore.data.reading.numbers import is_among, parse_cells
from covcore.data.reading.sample import Row, Sample, rows_at
from covcore.data.vocabulary import key, name_words, words
from covcore.numerics.checks import Array, Indices

# A longer table was not summed up by hand between its groups, so only its foot is searched.
_SEARCHED_CELLS = 20_000
_FOOT_ROWS = 60
# Summaries of fewer rows agree with a subject's values by chance.
_FEWEST = 3


def is_summary_label(label: str) -> bool:
    """Whether a label, such as "Mean", can only be a summary's."""
    return key(label) in words("summaries", "sure")


def summary_rows(grid: Grid, rows: Indices, sample: Sample) -> list[Row]:
    """The rows that summarise others. Their numbers must show it, except under a sure label at the foot."""
    if not sample.numeric.any():
        return []
    searched = rows if len(rows) * len(grid.columns) <= _SEARCHED_CELLS else rows[-_FOOT_ROWS:]
    table = [row for row in rows_at(grid, searched) if sample.balance(row)[0]]
    labels = [_label(row) for row in table]
    counts = Counter(labels)
    # A label on neighbouring rows, or on many, names a group: M may stand for male.
    groups = {label for label, after in pairwise(labels) if label == after}
    named = [
        i
        for i, label in enumerate(labels)
        if label not in groups and counts[label] <= max(1, len(table) / _FEWEST) and _could_be_summary(label)
    ]
    if not named:
        return []
    values = _numbers(grid, table, sample)
    is_data = ~np.isin(np.arange(len(table)), named)
    whole = values[is_data] if len(searched) == len(rows) else None
    borne_out = {i for i in named if any(_agrees(table[i], values[i], x) for x in (_block(values, is_data, i), whole))}
    failed = {labels[i] for i in named if i not in borne_out}
    found = {i for i in borne_out if labels[i] not in failed}
    # Whatever follows a summary under a label that we don't know may be another, of the same rows.
    for first, base in [(i, _block(values, is_data, i)) for i in found]:
        following = first + 1
        while following < len(table) and _agrees(table[following], values[following], base):
            found.add(following)
            is_data[following] = False
            following += 1
    foot = [i for i in named if not is_data[i:].any()]
    for place, i in enumerate(foot):
        if i in found or (is_summary_label(labels[i]) and _occurs_once(grid, rows, table[i])):
            found.update(foot[place:])
            break
    return [table[i] for i in sorted(found)] if len(found) < len(table) else []


def _label(row: Row) -> str:
    return next((cell for cell, word in zip(row.cells, row.words, strict=True) if word), "")


def _could_be_summary(label: str) -> bool:
    parts = name_words(label)
    return key(label) in words("summaries", "possible") or any(map(is_summary_label, [label, *parts[:1], *parts[-1:]]))


def _occurs_once(grid: Grid, rows: Indices, row: Row) -> bool:
    column = grid.columns[int(row.words.argmax())]
    return bool(is_among(column.take(rows).text, [_label(row)]).sum() == 1)


def _numbers(grid: Grid, table: list[Row], sample: Sample) -> Array:
    columns = np.flatnonzero(sample.numeric)
    cells = [row.cells[j] for row in table for j in columns]
    return parse_cells(cells, "." if grid.separator == "," else None).reshape(len(table), -1)


def _block(values: Array, is_data: np.ndarray, row: int) -> Array:
    """The unbroken run of data rows above `row`."""
    above = np.flatnonzero(is_data[:row])
    start = np.flatnonzero(np.diff(above, prepend=-2) > 1)
    return values[above[start[-1] :]] if len(above) else values[:0]


def _agrees(row: Row, values: Array, others: Array | None) -> bool:
    """Whether one statistic of `others` gives nearly all of the row's values, to the digits that are written."""
    if others is None or len(others) < _FEWEST:
        return False
    decimals = max((len(found[1]) for cell in row.cells if (found := re.search(r"[.,](\d+)$", cell))), default=0)
    tolerance = 0.51 * 10.0 ** -np.clip(decimals, 1, 6) + 1e-6 * np.abs(values)
    with warnings.catch_warnings(action="ignore"):
        count, spread = np.isfinite(others).sum(axis=0), np.nanstd(others, axis=0, ddof=1)
        centres = [each(others, axis=0) for each in (np.nanmean, np.nanmedian, np.nansum, np.nanmin, np.nanmax)]
        statistics = np.array([*centres, count, spread, spread**2, spread / np.sqrt(count), np.nanstd(others, axis=0)])
        agree = np.abs(statistics - values) <= tolerance
    return bool(agree.sum(axis=1).max() >= max(1, 0.75 * np.isfinite(values).sum()))
