"""Filipiak and Kollo (2024): four tests of Σ = I under the t model."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from covcore import papers, plots
from covcore.analyses.simulation.null import simulate_null
from covcore.models import StudentT
from covcore.structures import Identity
from covcore.ui.display import show
from covcore.ui.panels import power_panels
from covcore.ui.prose import methods
from covcore.ui.session import controls, links
from covcore.ui.session.compute import compute
from covcore.ui.sidebar.choose_model import Simulation

_VIEWS = {
    "nulls": "Null distributions", "quantiles": "Tables 1 and 2", "sizes": "Table 3", "power": "Power",
    "negentropy": "Negentropy",
}  # fmt: skip
_FORMULAS = r"""
The null is $\Sigma = I$ for the scale matrix of a t with a known $\nu$; the Structure page has the four statistics.
A figure *agrees* when it is within 3.5 standard errors of ours, counting the Monte Carlo error of both. The paper used
10,000 replicates.

Three formulas are misprinted. The discrepancy is $\eta = 1 - 1/(1 + \zeta)$, where Section 6.3 has $1 - \zeta$, which
would leave $[0, 1)$. Remark 3 has a wrong sign. Section 7 leaves out the information that an estimated $\nu$ shares
with the scale. The Null lab shows the last two beside the right ones.
"""
_TRY_THIS = [
    "At p = 9 and n = 12, which single test still follows χ²?",
    "Watch MLRT as n grows at ν = 3. Why does it drift below zero?",
    "In the power panel, find two alternatives with the same discrepancy where WT* does very differently.",
]


def page(options: DeltaGenerator, simulation: Simulation) -> None:
    alpha, replicates, seed = simulation
    with options:
        p = int(controls.choice("paper_p", "Variables p", ("3", "9"), style="buttons"))
        nu = int(controls.choice("paper_nu", "Degrees of freedom ν", ("3", "10"), style="buttons"))
        n = int(controls.choice("paper_n", "Rows n", ("10" if p == 3 else "12", "25", "50"), "25", style="buttons"))
    model, settings = StudentT(nu), {"structure": "identity", "model": "t", "nu": nu, "n": n, "p": p}
    quantiles = compute(papers.filipiak_kollo_tables, 1 if p == 3 else 2, nu=nu, replicates=replicates, seed=seed)
    agreeing = len(quantiles.frame) - len(quantiles.flagged)
    show.verdict(
        f"{agreeing} of the {len(quantiles.frame)} published quantiles",
        f"for p = {p} and ν = {nu} are within Monte Carlo error of ours, computed just now.",
    )

    view, tab = controls.tabs("view", _VIEWS)
    with tab, show.guard():
        if view == "nulls":
            null = compute(
                simulate_null, Identity(), model, n=n, p=p, variants=["plug_in"], replicates=replicates, seed=seed
            )
            show.chart("Null distributions", plots.null_histograms, null, alpha)
            show.story(
                "The paper asks which of four tests for heavy-tailed data can be trusted in small samples. Only the "
                "score test follows χ² from the start. The lower row shows what happens when the ordinary mean and "
                "covariance matrix are put into the t formulas: MLRT and MWT* get worse with more rows."
            )
        elif view == "quantiles":
            _table(quantiles, "95% quantiles")
        elif view == "sizes":
            _table(
                compute(papers.filipiak_kollo_tables, 3, p=p, nu=nu, replicates=replicates, seed=seed), "Type I errors"
            )
        elif view == "power":
            simulated = {"replicates": replicates, "seed": seed}
            power_panels.random_power(Identity(), model, n, p, alpha, "simulated", simulated, columns=4)
            show.story(
                "As in the paper's Figures 14 to 16, the LRT and the score test gain power as the truth moves away, "
                "while both Wald tests are biased: against some matrices they reject less often than under the null. "
                "The paper doesn't list its matrices, so ours are new draws from the same family."
            )
        else:
            show.chart("Negentropy", plots.negentropy_curves)
            show.story(
                "Negentropy is the distance of a t from the normal with the same covariance. At ν = 10 the paper reads "
                "about 0.041 for p = 3 and 0.20 for p = 9 off its Figure 13; the dots are our values."
            )
    show.table("95% quantiles", quantiles.display_frame(), quantiles.to_frame(), hidden=True)
    with st.container(horizontal=True):
        links.page_link("null_lab", "This null in the lab", variant="plug_in", **settings)
        links.page_link("power", "This power study", alternative="tridiagonal", view="random", **settings)
    paragraph = f"We repeated the simulations of the source (Filipiak and Kollo, 2024) with {replicates:,} replicates"
    show.asides(_FORMULAS, _TRY_THIS, f"{paragraph} and seed {seed}. {methods.SOFTWARE}")


def _table(found: papers.Reproduction, title: str) -> None:
    left, right = st.columns(2, gap="medium")
    shown = found.display_frame().drop(columns=["table", "p", "nu"]).set_index("statistic")
    with left, st.container(height=380, border=False):
        show.table(title, shown.rename(columns={"margin": "±"}), found.to_frame())
    with right:
        show.chart("Published against computed", plots.agreement_plot, found)
    show.warning(*found.remarks)
    show.notes([f"{found.heading}. ± is our 95% Monte Carlo margin; the paper's own figures have about as much."])
