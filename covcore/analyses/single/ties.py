"""Columns that no continuous distribution describes: rating scales, counts, floors and ceilings."""

import numpy as np

from covcore.data.observations import Observations

# Two rows tie this often on an evenly used scale of eight points, or in normal values rounded to 0.44 of their
# standard deviation. Finer rounding does a test no harm.
_COARSE = 1 / 8
# A floor or a ceiling holds at least this many rows, and this share of them.
_PILE, _PILE_SHARE = 5, 0.05


def ties(data: Observations) -> str:
    """A clause that names a column with few values, a floor or a ceiling. It is empty if there is none."""
    assert data.rows is not None
    tallies = [np.unique(column, return_counts=True)[1] for column in data.rows.T]
    pairs, column = max((int(counts @ (counts - 1)), j) for j, counts in enumerate(tallies))
    if pairs >= _COARSE * data.n * (data.n - 1):
        counts = tallies[column]
        return f"“{data.names[column]}” takes only {len(counts):,} values, one of them {counts.max():,} times"
    pile, column, end = max((counts[end], j, end) for j, counts in enumerate(tallies) for end in (0, -1))
    if pile >= max(_PILE, _PILE_SHARE * data.n):
        place = f"the {'largest' if end else 'smallest'} value of “{data.names[column]}”"
        return f"{pile:,} of the {data.n:,} rows sit on {place}"
    return ""
