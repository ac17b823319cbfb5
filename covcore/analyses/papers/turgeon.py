"""The worked examples of Turgeon's STAT 7200 lecture."""

import math

import pandas as pd

from covcore.analyses.groups.equality import equality_test
from covcore.analyses.single.structure import structure_test
from covcore.data.presets import load_preset
from covcore.laws.chi_squared import ChiSquared
from covcore.structures import Specified, Spherical
from covcore.structures.correlation import equicorrelation


def lecture_figures() -> pd.DataFrame:
    """The lecture's printed statistics beside ours, with the natural logs of their p-values."""
    winnipeg, rows = load_preset("winnipeg"), {}
    for label, structure, published in (
        ("Sphericity", Spherical(), 5630.79458),
        ("Σ₀ as coded: 196·I", Specified(196 * equicorrelation(10, 0)), 5631.63409),
        ("Σ₀ as meant: correlation 0.8", Specified(196 * equicorrelation(10, 0.8)), math.nan),
    ):
        test = structure_test(winnipeg, structure, replicates=0)["LRT"]
        rows[label] = ("winnipeg", published, test.statistic, test.log_p("chi2"), test.log_p("exact"))
    film = equality_test(load_preset("plastic_film"), "rate", replicates=0)
    for label, value, name, published in (
        ("Likelihood ratio", film["LRT"].statistic, "LRT", 5.447396),
        ("Box's M", film["M"].statistic, "M", 4.902657),
        ("Box's corrected χ²", film.box_chi2 or math.nan, "M", 4.017455),
    ):
        rows[label] = ("plastic_film", published, value, ChiSquared(film.df).log_sf(value), film[name].log_p("exact"))
    return pd.DataFrame.from_dict(rows, "index", columns=["data", "published", "ours", "log_p_chi2", "log_p_exact"])
