"""Martín (2021): robust score tests for correlation matrices."""

from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from covcore import papers, plots
from covcore.analyses.papers.martin import TESTS, P, outliers
from covcore.analyses.results.formatting import format_rate
from covcore.analyses.simulation.null import simulate_null
from covcore.models import DensityPower
from covcore.structures import Equicorrelation
from covcore.structures.correlation import equicorrelation
from covcore.ui.display import show
from covcore.ui.prose import methods
from covcore.ui.session import controls, links
from covcore.ui.session.compute import compute
from covcore.ui.sidebar.choose_model import Simulation

# Each test's title, and its structure in a link.
_TESTS: dict[str, tuple[str, dict[str, Any]]] = {
    "independence": ("Independence", {"structure": "diagonal"}),
    "given": ("A given R₀", {"structure": "correlation", "correlation": 0.3}),
    "fixed": ("Equicorrelation 0.5", {"structure": "equicorrelation", "fix_rho": True}),
    "free": ("Free equicorrelation", {"structure": "equicorrelation"}),
}
_VIEWS = {"outliers": "Size and power", "misprints": "Two misprinted statistics"}
_FORMULAS = r"""
The paper's general statistic (23) is a trace, $\operatorname{tr}[(\hat\Sigma_0^{-1} S_w - I)^2]$, and is right. Its
special case (26) sums the squares of one triangle of that matrix, which isn't symmetric. Its (28) also puts in the
sample variances and the mean correlation, which are not the restricted estimates, and doesn't spend a degree of freedom
on $\rho$. Remarks 14 and 21 divide the weighted mean by $\kappa_0$, where (15) rightly has the mean weight.
"""
_TRY_THIS = [
    "Which is the smallest β that restores the size with 5% outliers? And with 15%?",
    "How much power does that β cost on clean rows?",
]


def page(options: DeltaGenerator, simulation: Simulation) -> None:
    alpha, replicates, seed = simulation
    with options:
        test = controls.choice("martin_test", "Test", {name: title for name, (title, _) in _TESTS.items()})
        share = controls.number("share", "Share of outliers", 0.01, 0.3, 0.05, 0.01)
    study = compute(papers.martin_study, test, share=share, alpha=alpha, replicates=min(replicates, 1999), seed=seed)
    rates = study.pivot_table("rate", "beta", ["rows", "measure"], sort=False)
    sizes = rates["contaminated", "size"]
    show.verdict(
        f"With {share:.0%} outliers",
        f"the classical test rejects a true null {format_rate(sizes[0.0])} of the time, and the robust test "
        f"{format_rate(sizes[0.3])} (at β = 0.3).",
    )
    shown = rates.map(format_rate).set_axis([", ".join(pair) for pair in rates.columns], axis=1)
    show.table("Size and power", shown.rename_axis("β"), study, hidden=True)

    view, tab = controls.tabs("view", _VIEWS)
    with tab, show.guard():
        if view == "outliers":
            show.chart("Size and power", plots.martin_curves, study, alpha)
            show.story(
                "Martín turns Rao's score into a family of tests that give distant rows less weight. The paper has "
                f"proofs and no simulation, so this study is ours: 100 rows of {P} variables, the χ² cut-off, outliers "
                f"in a cluster against the correlations, and AR(1) with ρ = {TESTS[test][2]} as the alternative. The "
                "bands are 95% Monte Carlo intervals."
            )
            population = {"population": "contaminated", **vars(outliers(share))}
            settings = {"model": "robust", "beta": 0.3, "n": 100, "p": P} | _TESTS[test][1] | population
            with st.container(horizontal=True):
                links.page_link("null_lab", "This null in the lab", **settings)
                links.page_link("power", "This power study", cutoff="chi2", ar1_size=TESTS[test][2], **settings)
                links.page_link("robust", "The test on the stars", data="stars_cyg")
        else:
            _misprints(simulation)
    paragraph = "We simulated the size and power of the β-score tests (Martín, 2021)"
    show.asides(_FORMULAS, _TRY_THIS, f"{paragraph} with seed {seed}. {methods.SOFTWARE}")


def _misprints(simulation: Simulation) -> None:
    alpha, replicates, seed = simulation
    cases = {"Equation (26), ρ = 0.6 known": 0.6, "Equation (28), ρ estimated": None}
    for column, (title, rho) in zip(st.columns(2, gap="medium"), cases.items(), strict=True):
        null = compute(
            simulate_null, Equicorrelation(rho), DensityPower(0), n=300, p=8, sigma=equicorrelation(8, 0.6),
            variants=["printed"], replicates=replicates, seed=seed,
        )  # fmt: skip
        with column:
            show.table(title, null.display_frame(alpha).iloc[:, -1:], null.to_frame(alpha), titled=True)
            show.chart(title, plots.null_histograms, null, alpha)
            show.notes(null.notes)
            settings = {"structure": "equicorrelation", "n": 300, "p": 8} | (
                {"fix_rho": True, "rho": rho} if rho else {}
            )
            links.page_link("null_lab", "Open it in the lab", variant="printed", **settings)
    show.story(
        "Both come from simplifying the paper's general statistic, which is right and is what this product uses. "
        "Here n = 300 and p = 8, the rows are clean, and the null is true."
    )
