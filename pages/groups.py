"""Do my groups share one covariance matrix?"""

import streamlit as st

import covcore as cc
from covcore import plots
from covcore.ui import sidebar
from covcore.ui.display import show
from covcore.ui.panels import common, first_screen
from covcore.ui.prose import groups as words
from covcore.ui.prose import methods, wording
from covcore.ui.session import controls
from covcore.ui.session.compute import compute, compute_in_stages
from covcore.ui.shell import frame

FORMULAS = r"""
$H_0: \Sigma_1 = \dots = \Sigma_g$, with $(g - 1)\,p(p + 1)/2$ degrees of freedom. Every group has its own mean.

| | |
|---|---|
| Likelihood ratio | $\mathrm{LRT} = 2(\hat\ell - \hat\ell_0)$; under normality $n \log\det\hat\Sigma - \sum n_k \log\det\hat\Sigma_k$ |
| Box's M | $M = v \log\det S - \sum v_k \log\det S_k$, from the unbiased matrices, with $v_k = n_k - 1$ and $v = \sum v_k$ |
| Box's χ² | $(1 - c_1) M$, with $c_1 = \left(\sum \frac{1}{v_k} - \frac1v\right) \frac{2p^2 + 3p - 1}{6(p + 1)(g - 1)}$ |
| Rao's score | The score statistic of the Structure page at the pooled fit, summed over the groups |

The exact p-values invert the statistics' moment generating functions. The χ² p-value of M is Box's corrected one.
"""  # noqa: E501
TRY_THIS = [
    "Open *Iris*. Which species has the smallest matrix, and does it differ in size only or in shape too?",
    "Open *Dental growth*, and switch between the normal and the t model. Why does the evidence vanish under t?",
    "On *Iris*, leave out setosa. Do the other two still differ?",
]
VIEWS = {"ellipses": "Ellipses", "sizes": "Size and shape", "pairs": "Which pairs differ?"}

with frame.page("groups"):
    selection = sidebar.data("plastic_film", needs="groups")
    data, model = selection.data, sidebar.model(("free", "normal", "t", "t_estimated"))
    alpha, replicates, seed = sidebar.simulation()

    result = compute_in_stages(
        lambda early: common.preview(early, alpha),
        cc.equality_test, data, None, model, replicates=replicates, seed=seed,
    )  # fmt: skip
    first_screen.draw(result, selection, alpha, details=[*words.box_values(result), *wording.estimated_nu(result)])
    with st.container():
        common.about(selection)

    view, tab = controls.tabs("view", VIEWS)
    with tab, show.guard():
        if view == "ellipses":
            picture, options = st.columns([4, 1])
            with options:
                centred = controls.flag("centred", "Centred", True)
                pair, level = common.pair_and_level(data.names)
            with picture:
                show.chart("Ellipses", plots.group_ellipses, result, pair, level, centred)
        elif view == "sizes":
            show.chart("Log-determinants and eigenvalues", plots.group_sizes, result)
            approximate = "" if model.is_normal else " Under the t model the intervals are approximate."
            show.hint(f"The log-determinants are corrected for bias; the dotted line is the pooled one.{approximate}")
        else:
            follow_up = compute(cc.pairwise_tests, result, replicates=replicates)
            show.notes([words.differing_pairs(follow_up, alpha), *follow_up.notes])
            show.table("Pairs of groups", follow_up.display_frame(), follow_up.to_frame(), narrow=True)
    if data.p > 1:
        show.for_report("Ellipses", plots.group_ellipses, result, None)
    show.for_report("Log-determinants and eigenvalues", plots.group_sizes, result)
    show.asides(FORMULAS, TRY_THIS, methods.equality(result))
