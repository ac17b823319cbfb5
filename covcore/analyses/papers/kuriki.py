"""Kuriki (1993), Table 1: quantiles of the χ̄² limit."""

import pandas as pd

from covcore.analyses.papers.agreement import Reproduction
from covcore.data.presets import published
from covcore.laws.chi_bar import ChiBarSquared

# The table has four decimals.
_PRECISION = 1e-4


def kuriki_table() -> Reproduction:
    """All 143 entries of Table 1, from the paper's recurrence.

    Returns
    -------
    Reproduction
        Nothing is simulated, so an entry is flagged unless it agrees to the last printed digit.

    References
    ----------
    Kuriki, S. (1993). One-sided test for the equality of two covariance matrices. The Annals of Statistics.
    """
    frame = published("kuriki_table1").rename(columns={"quantile": "published"})
    parts = [
        pd.Series(ChiBarSquared(int(rows["p"].iloc[0])).ppf(rows["probability"].to_numpy()), rows.index)
        for _, rows in frame.groupby("p")
    ]
    frame = frame.assign(ours=pd.concat(parts), margin=0.0, z=float("nan"))
    frame["flagged"] = (frame["ours"] - frame["published"]).abs() > _PRECISION
    frame["explanation"] = frame["flagged"].map({True: "An entry differs in its printed digits.", False: ""})
    return Reproduction("Kuriki (1993), Table 1", frame)
