"""Which structure and which distribution fit best?"""

import streamlit as st

import covcore as cc
from covcore import plots
from covcore.analyses.selection.compare import MOST_NESTED
from covcore.ui import sidebar
from covcore.ui.display import show
from covcore.ui.panels import common, ranking
from covcore.ui.prose import compare as words
from covcore.ui.prose import methods, wording
from covcore.ui.session import controls
from covcore.ui.session.compute import compute, compute_soon
from covcore.ui.shell import frame

FORMULAS = r"""
With $k$ parameters (the means, the structure's own, and $\nu$ if it is estimated), $\mathrm{AIC} = -2\hat\ell + 2k$ and
$\mathrm{BIC} = -2\hat\ell + k \log n$. Δ is the distance from the best fit: under 2 is a tie, and over 10 is decisive.
The fits are by maximum likelihood, not REML.

Mardia's measures use the products $g_{ij} = r_i' \hat\Sigma^{-1} r_j$: the skewness is $b_1 = \frac{1}{n^2}\sum g_{ij}^3$
and the kurtosis is $b_2 = \frac1n \sum g_{ii}^2$. The normal is the t with $\nu = \infty$, which is on the boundary,
so the null of the test between them is simulated.
"""  # noqa: E501
TRY_THIS = [
    "On *Dental growth*, rank by AIC instead. Why does it favour larger structures than BIC does?",
    "In the diagram, test compound symmetry against Toeplitz. Do the extra parameters earn their place?",
    "Open *Stock returns* and look at the distribution. Where do the rows leave the normal envelope?",
]
VIEWS = {"ranking": "Ranking", "nesting": "How they nest", "distribution": "Normal or t?"}

with frame.page("compare"):
    selection = sidebar.data("dental_growth")
    data = selection.data
    with st.sidebar:
        criterion = controls.choice("criterion", "Rank by", {"bic": "BIC", "aic": "AIC"}, style="buttons")
    alpha, replicates, seed = sidebar.simulation()

    comparison = compute_soon(
        {"replicates": 0}, cc.compare_structures, data, replicates=min(replicates, 999), seed=seed
    )
    show.verdict(*words.best_fit(comparison, criterion))
    show.table("Ranking", comparison.display_frame(criterion), comparison.to_frame(criterion), hidden=True)

    view, tab = controls.tabs("view", VIEWS)
    with tab, show.guard():
        if view == "ranking":
            ranking.table(comparison, criterion)
            show.notes(comparison.remarks)
        elif view == "nesting":
            crowded = len(comparison.structures) > 13
            diagram, side = (st.container(), st.container(width=620)) if crowded else st.columns([3, 2], gap="medium")
            with side:
                pair = ranking.nested_pair(comparison, criterion)
                model = sidebar.model(("normal", "t", "t_estimated"))
            with diagram:
                show.chart("How the structures nest", plots.nesting_diagram, comparison, criterion, pair)
                show.hint("A line rises to the structures that contain a box. The number counts its parameters.")
            with side:
                inner, outer = (comparison.structures[position] for position in pair)
                nested = compute(cc.nested_test, data, inner, outer, model, replicates=replicates, seed=seed)
                show.finding(*words.nested_verdict(nested, inner, outer, alpha))
                show.chart("Null of the nested test", plots.null_distributions, nested, alpha)
                show.table("Nested test", nested.display_frame(alpha), nested.to_frame(alpha), hidden=True)
                show.notes([wording.design(nested), *nested.remarks])
        else:
            check = compute(cc.check_distribution, compute(cc.tails_test, data))
            show.chart("Normal or t", plots.distribution_plots, check)
            left, right = st.columns(2, gap="medium", vertical_alignment="center")
            with left:
                show.table("Tests of normality", check.display_frame(), check.to_frame())
            with right:
                show.notes(check.remarks)
                show.finding("Recommendation.", check.tails.recommendation)
    show.warning(*selection.cautions)
    common.about(selection)
    if data.p <= MOST_NESTED:
        show.for_report("How the structures nest", plots.nesting_diagram, comparison, criterion)
    show.asides(FORMULAS, TRY_THIS, methods.comparison(comparison, criterion))
