"""Do outliers drive the result for my correlations?"""

from functools import partial

import streamlit as st

import covcore as cc
from covcore import plots
from covcore.ui import sidebar
from covcore.ui.display import show
from covcore.ui.panels import common, views
from covcore.ui.panels import robust as panels
from covcore.ui.prose import methods
from covcore.ui.prose import robust as words
from covcore.ui.session import controls, stage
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
MARTIN = ("diagonal", "equicorrelation", "correlation")
VIEWS = {"ellipses": "Ellipses and weights", "path": "Along β", "matrices": "Correlations"}

with frame.page("robust", on_stage=("beta", "outliers")):
    selection = sidebar.data("stars_cyg", needs="rows", complete=True)
    data = selection.data
    structure = sidebar.structure(data.p, "diagonal", MARTIN, times=selection.times, names=data.names)
    with st.sidebar:
        beta = sidebar.beta()
        if count := controls.number("outliers", "Add outliers", 0, min(max(data.n // 2, 5), 200), 0, 1, bound=True):
            distance = controls.number("distance", "How far, in standard deviations", 1.0, 20.0, 6.0, 0.5)
            data = compute(cc.add_outliers, data, count, distance)
    alpha, replicates, seed = sidebar.simulation()

    path = partial(panels.path, data, structure, beta, alpha, replicates, seed)
    # Where this β is too large for a fit, the path shows how large it may be.
    tabs, methods_text = dict.fromkeys(VIEWS, path), ""
    with st.container(), show.guard():
        robust = compute_in_stages(
            lambda early: common.preview(early, alpha),
            cc.structure_test, data, structure, cc.DensityPower(beta), replicates=replicates, seed=seed,
        )  # fmt: skip
        classical = compute(cc.structure_test, data, structure, cc.DensityPower(0), replicates=replicates, seed=seed)
        second = [words.classical_answer(classical, robust, alpha), words.effect_of_weights(classical, robust)]
        common.verdict(robust, selection, alpha, second=second)
        stage.feature(VIEWS["ellipses"] if data.p > 1 else "Null distributions")
        panels.tests(classical, robust, beta, alpha)
        tabs["ellipses"] = partial(panels.ellipses, classical, robust)
        tabs["matrices"] = partial(panels.correlations, classical, robust)
        show.for_report("Correlations", plots.robust_heatmaps, classical, robust)
        methods_text = methods.structure(robust)

    views.draw(VIEWS, tabs)
    common.about(selection)
    show.asides(f"$H_0: {structure.latex}$\n{FORMULAS}", methods_text)
