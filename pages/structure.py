"""Does my covariance matrix have this structure?"""

import streamlit as st

import covcore as cc
from covcore import plots
from covcore.ui import sidebar
from covcore.ui.display import show
from covcore.ui.panels import common, first_screen
from covcore.ui.prose import methods, wording
from covcore.ui.prose import structure as words
from covcore.ui.session import controls
from covcore.ui.session.compute import compute, compute_in_stages
from covcore.ui.shell import frame

FORMULAS = r"""
$\hat\Sigma$ is the free fit and $\hat\Sigma_0$ the fit under the null; both divide by $n$. Row $i$ has the residual
$r_i$ and the weight $w_i = (\nu + p)/(\nu + r_i'\Sigma^{-1}r_i)$. With $a = \frac{\nu + p}{2(\nu + p + 2)}$ and
$b = \frac{1}{2(\nu + p + 2)}$, let $Q(W) = n[a \operatorname{tr} W^2 - b (\operatorname{tr} W)^2]$.
The normal model has $w_i = 1$, $a = 1/2$ and $b = 0$.

| | |
|---|---|
| Likelihood ratio | $\mathrm{LRT} = 2(\hat\ell - \hat\ell_0)$ |
| Rao's score | $\mathrm{RST} = \frac{n}{4a}\left[\operatorname{tr} A^2 + \frac{b}{a - bp}(\operatorname{tr} A)^2\right]$, $A = I - \hat\Sigma_0^{-1} \frac1n \sum w_i r_i r_i'$ |
| Wald | $\mathrm{WT} = \min_{\Sigma \in H_0} Q(I - \hat\Sigma^{-1}\Sigma)$ |
| Wald, with the null's information | $\mathrm{WT}^* = \min_{\Sigma \in H_0} Q(\hat\Sigma_0^{-1}(\hat\Sigma - \Sigma))$ |

All four tend to $\chi^2$ as $n$ grows. Under the t model $\Sigma$ is the scale matrix, and the covariance is
$\frac{\nu}{\nu - 2}\Sigma$.
"""  # noqa: E501
TRY_THIS = [
    "On *Dental growth*, change the structure to *AR(1)*. Which entries of the standardised difference give it away?",
    "Slide ν from 100 down to 1. Which statistic's null distribution stays closest to χ²?",
    "Open *Oxide wafers*, which has fewer rows than columns. Which test survives?",
]
VIEWS = {"matrices": "Matrices", "ellipses": "Ellipses", "power": "Power"}

with frame.page("structure", on_stage=("structure", "nu")):
    selection = sidebar.data("dental_growth")
    data, model = selection.data, sidebar.model()
    structure = sidebar.structure(data.p)
    alpha, replicates, seed = sidebar.simulation()

    result = compute_in_stages(
        lambda early: common.preview(early, alpha),
        cc.structure_test, data, structure, model, replicates=replicates, seed=seed,
    )  # fmt: skip
    details = wording.estimated_nu(result)
    if structure == cc.HuynhFeldt():
        details.append(words.mauchly_values(compute(cc.mauchly, data)))
    first_screen.draw(result, selection, alpha, details=details)
    with st.container():
        common.heavy_tails(data, model)
        common.about(selection)

    view, tab = controls.tabs("view", VIEWS)
    with tab, show.guard():
        if view == "matrices":
            show.chart("Free and null fits", plots.fit_heatmaps, result)
            show.hint("Orange entries of the difference are larger in the data than the null allows; blue, smaller.")
        elif view == "ellipses":
            picture, options = st.columns([4, 1])
            with options:
                pair, level = common.pair_and_level(data.names)
            with picture:
                show.chart("Ellipses", plots.fit_ellipses, result, pair, level)
        else:
            study = compute(cc.power_path, result, replicates=min(replicates, 1999))
            show.chart("Power", plots.power_path_curves, study, alpha)
            show.notes(study.notes)
            show.hint(
                f"How often each test would reject with these {data.n:,} rows, using simulated critical values. "
                f"The bands are 95% Monte Carlo intervals from {study.replicates:,} replicates."
            )
    show.for_report("Free and null fits", plots.fit_heatmaps, result)
    if data.p > 1:
        show.for_report("Ellipses", plots.fit_ellipses, result, None)
    show.asides(f"$H_0: {structure.latex}$\n{FORMULAS}", TRY_THIS, methods.structure(result))
