"""Where a table's values are missing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from covcore.data.patterns import Patterns

_NAMED = 3


def gap_patterns(frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each pattern, True where a value is missing, indexed by its count of rows. The commonest is first."""
    found = Patterns.of(np.zeros(len(frame), dtype=np.int64), frame.notna().to_numpy())
    order = np.lexsort((-found.widths, -found.counts))
    return pd.DataFrame(~found.masks[order], found.counts[order], frame.columns)


def dropped_rows(frame: pd.DataFrame, kept: "pd.Index[int]", columns: Sequence[str], most: int) -> pd.DataFrame:
    """The first `most` rows of `frame` that are not among those `kept`, each led by what it lacks among `columns`."""
    rows = frame.loc[~frame.index.isin(kept), list(columns)].iloc[:most]
    reasons = []
    for gaps in rows.isna().to_numpy():
        names = [str(name) for name in rows.columns[gaps]] or ["group label"]
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        reasons.append(f"no {', '.join(names[:_NAMED])}{more}")
    title = "why it is dropped " if "why it is dropped" in rows else "why it is dropped"
    return pd.concat([pd.Series(reasons, rows.index, object, title), rows], axis=1)
