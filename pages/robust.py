"""Do outliers drive the result for my correlations?"""

import streamlit as st

import covcore as cc
from covcore import plots
from covcore.analyses.single.robust import downweighted_text
from covcore.ui import sidebar
from covcore.ui.display import show
from covcore.ui.panels import common
from covcore.ui.prose import methods, wording
from covcore.ui.prose import robust as words
from covcore.ui.session import controls
from covcore.ui.session.compute import compute, compute_in_stages
from covcore.ui.shell import frame

FORMULAS = r"""
A row at the squared Mahalanobis distance $\delta_i$ gets the weight $w_i = e^{-\beta\delta_i/2}$. With
$\kappa_0 = \bar w - \beta(1 + \beta)^{-p/2 - 1}$, the fit applies the structure to
$S_w = \sum w_i r_i r_i' / (n\kappa_0)$ until it settles. Then

$$\mathrm{RST}_\beta = \frac{n\kappa_0^2}{\kappa_1} \operatorname{tr}\left[(\hat\Sigma_0^{-1} S_w - I)^2\right],
\qquad \kappa_1 = 2(2\beta + 1)^{-p/2 - 2}.$$

At $\beta = 0$ this is the classical score test. It needs no free fit, so it works with fewer rows than columns, as long
as $\beta$ is small enough for $\kappa_0$ to stay positive. A specified $\Sigma_0$ takes one more term.
"""
TRY_THIS = [
    "On the stars, slide β down to 0.1 and back. Where do the four giants lose their hold on the fit?",
    "Open *Brothers' heads*, test *Equicorrelation*, and add two outliers. Which test changes its mind?",
    "Keep adding outliers. How many does it take to break the robust test too, and does a larger β help?",
]
MARTIN = ("diagonal", "equicorrelation", "correlation")
VIEWS = {"ellipses": "Ellipses and weights", "path": "Along β", "matrices": "Correlations"}

with frame.page("robust"):
    selection = sidebar.data("stars_cyg", needs="rows")
    data = selection.data
    structure = sidebar.structure(data.p, "diagonal", MARTIN)
    with st.sidebar:
        beta = sidebar.beta()
        if count := controls.number("outliers", "Add outliers", 0, min(max(data.n // 2, 5), 200), 0, 1, bound=True):
            distance = controls.number("distance", "How far, in standard deviations", 1.0, 20.0, 6.0, 0.5)
            data = compute(cc.add_outliers, data, count, distance)
    alpha, replicates, seed = sidebar.simulation()

    robust = classical = None
    with st.container(), show.guard():
        robust = compute_in_stages(
            lambda early: common.preview(early, alpha),
            cc.structure_test, data, structure, cc.DensityPower(beta), replicates=replicates, seed=seed,
        )  # fmt: skip
        classical = compute(cc.structure_test, data, structure, cc.DensityPower(0), replicates=replicates, seed=seed)
        show.verdict(*words.robust_verdict(classical, robust, alpha), hypothesis=robust.heading)
        left, right = st.columns([4, 7], gap="medium")
        with left:
            common.side_by_side({"classical": classical, f"robust, β = {beta:g}": robust}, alpha)
        with right:
            show.chart("Null distributions", plots.robust_nulls, classical, robust, alpha)
        common.remarks(robust, selection, alpha, skipped=False)

    view, tab = controls.tabs("view", VIEWS)
    with tab, show.guard():
        if view == "path" or robust is None or classical is None:
            path = compute(cc.beta_path, data, structure, replicates=min(replicates, 999), seed=seed)
            show.chart("The path in β", plots.beta_path_curves, path, alpha, beta)
            show.notes(path.notes)
        elif view == "matrices":
            show.chart("Correlations", plots.robust_heatmaps, classical, robust)
        else:
            picture, side = st.columns([5, 4], gap="medium")
            with side:
                rows = compute(cc.downweighted, robust, 6)
                show.table("The rows with the least weight", downweighted_text(rows), rows, titled=True)
                with st.container(horizontal=True):
                    pair, level = common.pair_and_level(data.names)
            with picture:
                show.chart("Ellipses", plots.robust_ellipses, classical, robust, pair, level)
    if robust and classical:
        show.notes([wording.design(robust)])
        show.for_report("Correlations", plots.robust_heatmaps, classical, robust)
    common.about(selection)
    show.asides(f"$H_0: {structure.latex}$\n{FORMULAS}", TRY_THIS, methods.structure(robust) if robust else "")
