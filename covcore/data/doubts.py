"""Warnings about a choice of columns and groups that is probably not what the data's owner means."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from covcore.data import roles
from covcore.data.reading.notes import counted, listing, quoted
from covcore.data.vocabulary import key, words

# Spreads are compared on the first rows, which is close enough for a ratio this large.
_ROWS = 10_000
_DWARFS = 20
_LARGE_GROUP = 8


def dwarfing(frame: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """A warning if a few columns vary far more than all the others."""
    with np.errstate(all="ignore"):
        spreads = _numbers(frame, columns).std().sort_values(ascending=False)
        spreads = spreads[(spreads > 0) & np.isfinite(spreads)]
        jumps = (spreads.to_numpy()[:-1] / spreads.to_numpy()[1:])[: len(spreads) // 2]
    if not len(jumps) or jumps.max() < _DWARFS:
        return []
    names = [quoted(name) for name in spreads.index[: jumps.argmax() + 1]]
    return [
        f"The standard deviation of {listing(names)} is over {min(int(jumps.max()), 10**6):,} times that of any other "
        "column. Leave out what is a record number or a date. If the units differ, test the correlations."
    ]


def transposed(frame: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """A warning if the rows look like variables, and the columns like subjects."""
    if len(columns) < 4 or not 2 <= len(frame) <= _ROWS:
        return []
    stems = {key(re.sub(r"\d+", "", name)) for name in columns}
    subjects = (words("columns", "subject") - words("columns", "item") - {"unit"}) | {"sample", "id"}
    is_short = len(frame) < len(columns)
    named_as_subjects = stems <= subjects or (is_short and stems <= {"s", "p"})
    if not (named_as_subjects or (is_short and _rows_are_variables(frame, columns))):
        return []
    return [
        f"With {counted(len(frame), 'row')} and columns such as {quoted(columns[0])}, the table looks transposed. "
        "If each column is a subject and each row a variable, transpose it."
    ]


def _numbers(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """The first rows as one block, which pandas sums far faster than column by column."""
    return pd.DataFrame(frame.iloc[:_ROWS][list(columns)].to_numpy(dtype=float, na_value=np.nan), columns=list(columns))


def _rows_are_variables(frame: pd.DataFrame, columns: Sequence[str]) -> bool:
    first, values = frame.iloc[:, 0], _numbers(frame, columns)
    if roles.names_subjects(str(first.name)) or (first.name not in columns and not first.is_unique):
        return False
    # Variables differ in their means far more than subjects do.
    with np.errstate(all="ignore"):
        rows_differ = values.mean(axis=1).std() > 2 * values.mean(axis=0).std()
    return bool(rows_differ) or (first.name not in columns and 3 * len(frame) < len(columns))


def lone_rows(labels: pd.Series) -> list[str]:
    """A warning about a group of one row beside large ones, which is most often a mistyped label."""
    sizes = roles.merge_lookalikes(labels).value_counts()
    lone = [quoted(label) for label in sizes.index[sizes == 1]]
    if not lone or sizes.max() < _LARGE_GROUP:
        return []
    return [
        f"In {quoted(labels.name)}, only one row has {listing(lone)}. Check the spelling: a group of one adds nothing."
    ]


def lookalikes(labels: pd.Series) -> list[str]:
    """A warning about group labels that differ only by case or spaces."""
    sets = roles.lookalike_labels(labels)
    shown = "; ".join(" and ".join(f"“{label.replace(' ', '␣')}”" for label in each) for each in sets[:5])
    advice = "They count as different groups until you merge them."
    return [f"Some group labels differ only by case or spaces: {shown}. {advice}"] if sets else []
