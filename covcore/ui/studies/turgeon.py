"""Turgeon's STAT 7200 lecture: the classical normal tests."""

import math

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from covcore import papers, plots
from covcore.analyses.results.formatting import format_p
from covcore.analyses.simulation.null import simulate_null
from covcore.data.presets import load_preset
from covcore.structures import Spherical
from covcore.ui.display import show
from covcore.ui.prose import methods
from covcore.ui.session import controls, links
from covcore.ui.session.compute import compute
from covcore.ui.session.state import record
from covcore.ui.sidebar.choose_model import Simulation

_VIEWS = {"winnipeg": "Winnipeg", "film": "Plastic film", "bartlett": "Bartlett's correction"}
_FORMULAS = r"""
For $\Sigma = \Sigma_0$, $\mathrm{LRT} = n[\operatorname{tr}(S\Sigma_0^{-1}) - \log\det(S\Sigma_0^{-1}) - p]$. For
sphericity it is $-n \log W$, with $W = \det S / (\operatorname{tr} S / p)^p$.

Two more slips are worth knowing. The exact sphericity test compares $W$ with its 95% quantile, but small values of $W$
reject, so the 5% quantile is the one to use. The independence example drops the factor $n/2$, and gets 5.635 (not
rejected) where the statistic is 28.176 (rejected).
"""
_TRY_THIS = [
    "Open Winnipeg's Σ₀ and move its correlation. Which value makes the statistic smallest?",
    "Open Bartlett's example in the lab and raise p towards n. When does the correction stop being enough?",
]


def page(options: DeltaGenerator, simulation: Simulation) -> None:
    alpha, replicates, seed = simulation
    figures = compute(papers.lecture_figures)
    printed = figures.dropna(subset="published")
    agreeing = int(((printed["ours"] - printed["published"]).abs() < 1e-5).sum())
    show.verdict(
        f"{agreeing} of the lecture's {len(printed)} statistics",
        "for Winnipeg and the plastic film come out to the last printed digit.",
    )
    view, tab = controls.tabs("view", _VIEWS)
    with tab, show.guard():
        if view == "winnipeg":
            _table(figures, "winnipeg", "Winnipeg")
            show.story(
                "Are ten years of daily temperatures uncorrelated, with a standard deviation of 14 °C? The lecture's "
                "comment announces a correlation of 0.8, but its code builds 196·I, which is what gives the printed "
                "5631.634. The matrix that was meant fits far better, and is still rejected."
            )
            with st.container(horizontal=True):
                links.page_link("structure", "Sphericity", data="winnipeg", structure="spherical")
                for label, correlation in (("Σ₀ as coded", 0), ("Σ₀ as meant", 0.8)):
                    links.page_link("structure", label, data="winnipeg", structure="specified", correlation=correlation)
        elif view == "film":
            _table(figures, "plastic_film", "Plastic film")
            show.story(
                "Do films made at two extrusion rates vary alike? The lecture refines the likelihood ratio twice: "
                "Box's M uses the unbiased matrices, and his correction rescales it. The exact p-values show how "
                "close that last step comes. None rejects."
            )
            links.page_link("groups", "The plastic film, live", data="plastic_film")
        else:
            null = compute(simulate_null, Spherical(), n=10, p=2, replicates=replicates, seed=seed)
            left, right = st.columns([2, 3], gap="medium")
            with left:
                shown = null.display_frame(alpha, ["bartlett", "exact"]).loc[["LRT"]].T
                show.table("Sphericity at n = 10, p = 2", shown, null.to_frame(alpha), titled=True)
            with right:
                show.chart("Bartlett's correction", plots.null_cdfs, null, alpha, ["bartlett"], ["LRT"])
            show.story(
                "With 10 rows the plain χ² rejects too often, and Bartlett's rescaling mends it; for two variables it "
                "is even exact. The lecture's picture differs a little, since it doesn't centre its samples and gives "
                "the plain χ² 3 degrees of freedom, where both laws have 2."
            )
            links.page_link("null_lab", "This null in the lab", structure="spherical", n=10, p=2, curves=["bartlett"])
    show.asides(_FORMULAS, _TRY_THIS, f"We recomputed the examples of the lecture (Turgeon). {methods.SOFTWARE}")


def _table(figures: pd.DataFrame, name: str, title: str) -> None:
    rows, preset = figures[figures["data"] == name].drop(columns="data"), load_preset(name)
    shown = {"published": rows["published"].map(lambda value: "" if math.isnan(value) else f"{value:.9g}")}
    shown["computed now"] = rows["ours"].map("{:.6f}".format)
    shown |= {
        f"p, {label}": rows[f"log_p_{kind}"].map(lambda log: format_p(log=log))
        for kind, label in (("chi2", "χ²"), ("exact", "exact"))
    }
    show.table(title, pd.DataFrame(shown), rows, narrow=True)
    record().data_title, record().credit = preset.title, preset.credit
    show.notes([f"Source: {preset.credit}", *filter(None, [preset.caution])])
