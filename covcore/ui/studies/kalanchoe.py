"""The Kalanchoe petals of Filipiak, Klein, Mazur and Mokrzycka (2025)."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from covcore import papers, plots
from covcore.analyses.papers.kalanchoe import STRUCTURES, PublishedResult
from covcore.analyses.results.formatting import format_nu, format_number, format_p, format_percent, format_rate
from covcore.data.kalanchoe import PETALS
from covcore.ui import sidebar
from covcore.ui.data import selection, uploads
from covcore.ui.display import show
from covcore.ui.display.text import literal
from covcore.ui.prose import methods, wording
from covcore.ui.session import controls, links
from covcore.ui.session.compute import compute
from covcore.ui.session.state import visit
from covcore.ui.sidebar.choose_model import Simulation

_CASES = {
    "C1": "C1: all 33 flowers", "C2": "C2: one flower a plant", "C3": "C3: plants, exchangeable petals",
    "C4": "C4: plants, petals on a circle",
}  # fmt: skip
_MODELS = {"3": "t, ν = 3", "inf": "Normal", "estimated": "t, estimated ν"}
_VIEWS = {"design": "The design", "all": "All 18 tests", "convergence": "Convergence", "own": "Your own table"}
_STORY = (
    "Eleven Kalanchoe plants each bore 3 flowers with 4 petals, and the talk asks which pattern the petal lengths' "
    "covariances follow. The lengths aren't public, but these null distributions don't depend on them, so the "
    "published statistics can be given the p-values that the talk leaves out."
)
_TRY_THIS = [
    "In C3 under ν = 3, find the observed line between the two critical values. Which verdict would you publish?",
    "In C2, look at WT. Why is χ² too cautious there, when it is too bold for the LRT?",
    "Compare C3 and C4 under the normal model. What do the petals' positions explain?",
]
_FORMULAS = r"""
C1 and C2 test $\Sigma = \sigma^2[(1 - \rho) I_4 + \rho \mathbf{1}\mathbf{1}']$. C3 and C4 test
$\Sigma = I_3 \otimes \Sigma_w + (\mathbf{1}\mathbf{1}' - I_3) \otimes \Sigma_b$, with $4 \times 4$ blocks that are
compound symmetric or circular Toeplitz. With 11 rows of 12 variables only the score test exists. For an estimated
$\nu$ the talk simulates the null with its rounded estimate as a known $\nu$, and so does this page.
"""


def page(options: DeltaGenerator, simulation: Simulation) -> None:
    alpha, replicates, seed = simulation
    with options:
        case = controls.choice("case", "Case", _CASES, "C3")
        nu = controls.choice("case_model", "Distribution", dict(list(_MODELS.items())[: 3 if case > "C2" else 2]))
    result = compute(papers.kalanchoe_case, case, nu, replicates=replicates, seed=seed)
    score, level = result["RST"], format_percent(alpha)
    by_chi2 = (score.p_chi2 or 0) <= alpha
    other = "agrees" if by_chi2 == score.rejects(alpha) else "would reject it" if by_chi2 else "would not reject it"
    show.verdict(
        f"{'Rejected' if score.rejects(alpha) else 'Not rejected'} at the {level} level:",
        f"the published score statistic for {result.hypothesis} has {score.p_phrase}; χ² {other} "
        f"(p = {score.p_text()}).",
        hypothesis=result.heading,
    )
    left, right = st.columns([4, 7], gap="medium")
    with left:
        shown = result.display_frame(alpha)
        shown.loc["95% quantile, published"] = [format_number(result.quantiles[name]) for name in result]
        show.table("Published statistics", shown, result.to_frame(alpha), strong="p, simulated")
    with right:
        show.chart("Null distributions", plots.published_nulls, result, alpha)
    show.notes(
        [wording.design(result)] if nu != "estimated" else [f"The null is that of a known ν = {format_nu(result.nu)}."]
    )

    view, tab = controls.tabs("view", _VIEWS)
    with tab, show.guard():
        if view == "design":
            show.story(_STORY)
            show.chart("The study's layout", plots.kalanchoe_layout, case)
            _links(case, result)
        elif view == "all":
            _all_tests(simulation)
        elif view == "convergence":
            _convergence(simulation)
        else:
            _own_table()
    paragraph = "We placed the published statistics (Filipiak et al., 2025) in simulated null distributions."
    show.asides(_FORMULAS, _TRY_THIS, f"{paragraph} {wording.design(result)} The seed was {seed}. {methods.SOFTWARE}")


def _links(case: str, result: PublishedResult) -> None:
    experiment = result.simulation.experiment
    model = {"model": "normal"} if experiment.battery.model.is_normal else {"model": "t", "nu": result.nu}
    structure = sidebar.structure_settings(STRUCTURES[case])
    with st.container(horizontal=True):
        links.page_link("null_lab", "This null in the lab", n=experiment.sizes[0], p=experiment.p, **structure, **model)
        links.page_link("structure", "This test on a simulated stand-in", data=f"kalanchoe_{case.lower()}", **model)


def _all_tests(simulation: Simulation) -> None:
    alpha, replicates, seed = simulation
    found = compute(papers.kalanchoe_quantiles, replicates=replicates, seed=seed)
    frame, figures = found.to_frame(), found.display_frame()
    disagree = (frame["p_simulated"] <= alpha) != (frame["p_chi2"] <= alpha)
    shown = pd.DataFrame({
        "model": frame["nu"].map(_MODELS),
        "test": frame["statistic"],
        "statistic": frame["value"].map(format_number),
        "quantile, published": figures["published"],
        "quantile, ours": figures["ours"] + " ± " + frame["margin"].map("{:.2f}".format),
        "p, simulated": frame["p_simulated"].map(format_p),
        "p, χ²": frame["p_chi2"].map(format_p),
        "verdicts": disagree.map({True: "disagree", False: ""}),
    }).set_axis(pd.Index(frame["case"], name="case"))  # fmt: skip
    show.notes([f"{found.heading} within Monte Carlo error. χ² gives another verdict in {disagree.sum()} of them."])
    show.table("All published tests", shown, frame)
    show.notes(found.remarks)


def _convergence(simulation: Simulation) -> None:
    p = int(
        controls.choice(
            "talk_p", "Variables", {"3": "p = 3", "7": "p = 7"}, style="buttons", label_visibility="collapsed"
        )
    )
    study = compute(papers.convergence_study, p, replicates=simulation.replicates, seed=simulation.seed)
    show.chart("Convergence", plots.convergence_curves, study)
    shown = study.map(format_rate).rename(columns={"lost_in_talk": "lost in the talk", "lost_here": "lost here"})
    show.table("Fits lost and type I errors", shown, study, narrow=True)
    show.story(
        "The talk's algorithm for ν can't reach ν = ∞, where a small sample's maximum often lies, so it lost most fits "
        "at n = 10. Ours searches over 1/ν with both ends included. The null here is compound symmetry on t₃ rows."
    )
    links.page_link("null_lab", "Open n = 10 in the lab", n=10, p=p, model="t_estimated", data_nu=3)


def _own_table() -> None:
    show.story(
        f"If you have the study's table, upload it: a row for each plant and {3 * PETALS} columns, petal by petal "
        "within flower by flower. C2 takes each plant's first flower, so the talk's choice may give other values."
    )
    uploads.uploader("The 11 × 12 table of petal lengths", label_visibility="collapsed")
    state = visit()
    if state.upload_problem:
        st.error(literal(state.upload_problem), icon=":material/error:")
    elif state.upload:
        data = selection.use(selection.Selection(state.upload, state.upload.columns))
        frame = compute(papers.kalanchoe_own, data)
        shown = frame.assign(
            nu=frame["nu"].map(_MODELS), **{name: frame[name].map(format_number) for name in ("published", "yours")}
        )
        show.table("Your statistics", shown.rename(columns={"nu": "model"}).set_index("case"), frame, narrow=True)
