"""The worked examples of Turgeon's STAT 7200 lecture."""

import math

import numpy as np
import pandas as pd

from covcore.analyses.groups.equality import equality_test
from covcore.analyses.results.statistic import Statistic
from covcore.analyses.single.structure import structure_test
from covcore.data.presets import load_preset
from covcore.data.summary import Summary
from covcore.laws.chi_squared import ChiSquared
from covcore.structures import Diagonal, Specified, Spherical
from covcore.structures.correlation import equicorrelation

PULLOVER_CREDIT = (
    "Härdle and Simar's pullover sales, as used in Turgeon's lecture. Only their covariances are included."
)
# The sums of squares and products of the ten rows, which are all that the normal model needs.
_PULLOVER_SCATTER = [
    [10372.1, -800.2, 14307.0, 2714.4],
    [-800.2, 2198.4, 921.0, -915.8],
    [14307.0, 921.0, 26240.0, 2103.0],
    [2714.4, -915.8, 2103.0, 1773.6],
]
PULLOVERS = Summary(np.divide(_PULLOVER_SCATTER, 9), 10, ["sold", "price", "advertising", "assistants"])

# The data, the published value, ours, and the logs of the χ² and the exact p-value.
_Row = tuple[str, float, float, float | None, float | None]


def lecture_figures() -> pd.DataFrame:
    """The lecture's printed statistics beside ours.

    Returns
    -------
    DataFrame
        A row for each statistic: its "data", the "published" value (NaN where the lecture has none), "ours", and the
        natural logs of its p-values, "log_p_chi2" and "log_p_exact". The second is exact if the rows are normal.

    References
    ----------
    Turgeon, M. (n.d.). Test for covariances. Lecture slides, STAT 7200 Multivariate Statistics.
    """
    rows = _winnipeg() | _plastic_film() | _pullovers()
    return pd.DataFrame.from_dict(rows, "index", columns=["data", "published", "ours", "log_p_chi2", "log_p_exact"])


def sphericity_cutoffs() -> pd.DataFrame:
    """The lecture's exact test of sphericity for Winnipeg: the quantiles of W if the rows are normal and spherical.

    Returns
    -------
    DataFrame
        The 5% quantile, below which W rejects, and the 95% one, which the lecture uses. Its "published" value comes
        from 1,000 draws, and "ours" from the law itself.
    """
    winnipeg = load_preset("winnipeg")
    result = structure_test(winnipeg, Spherical(), replicates=0)
    # W = exp(−LRT/n) falls as the LRT grows, so its lower quantiles are the LRT's upper ones.
    ours = [_w(result["LRT"].critical_value(share, "exact"), result.data.n) for share in (0.05, 0.95)]
    return pd.DataFrame({"published": [math.nan, 0.8967361], "ours": ours}, ["5% quantile of W", "95% quantile of W"])


def _winnipeg() -> dict[str, _Row]:
    winnipeg = load_preset("winnipeg")
    spherical, coded, meant = (
        structure_test(winnipeg, each, replicates=0)
        for each in (Spherical(), *(Specified(196 * equicorrelation(10, rho)) for rho in (0, 0.8)))
    )
    w = _w(spherical["LRT"].statistic, spherical.data.n)
    return {
        "Sphericity": _row("winnipeg", 5630.79458, spherical["LRT"]),
        "Σ₀ as coded: 196·I": _row("winnipeg", 5631.63409, coded["LRT"]),
        "Σ₀ as meant: correlation 0.8": _row("winnipeg", math.nan, meant["LRT"]),
        "Sphericity, as W": ("winnipeg", 1.181561e-07, w, None, spherical["LRT"].log_p("exact")),
    }


def _plastic_film() -> dict[str, _Row]:
    film, rows = equality_test(load_preset("plastic_film"), "rate", replicates=0), {}
    for label, value, name, published in (
        ("Likelihood ratio", film["LRT"].statistic, "LRT", 5.447396),
        ("Box's M", film["M"].statistic, "M", 4.902657),
        ("Box's corrected χ²", film.box_chi2 or math.nan, "M", 4.017455),
    ):
        rows[label] = ("plastic_film", published, value, ChiSquared(film.df).log_sf(value), film[name].log_p("exact"))
    return dict(rows)


def _pullovers() -> dict[str, _Row]:
    result = structure_test(PULLOVERS, Diagonal(), replicates=0)
    coded = result["LRT"].statistic / (PULLOVERS.n / 2)
    return {
        "Independence as coded": (
            "pullovers",
            5.635124,
            coded,
            ChiSquared(result.df).log_sf(coded),
            None,
        ),
        "Independence as derived": _row("pullovers", math.nan, result["LRT"]),
    }


def _row(data: str, published: float, test: Statistic) -> _Row:
    return data, published, test.statistic, test.log_p("chi2"), test.log_p("exact")


def _w(lrt: float | None, n: int) -> float:
    return math.nan if lrt is None else math.exp(-lrt / n)
