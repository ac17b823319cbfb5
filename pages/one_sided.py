"""Is one matrix larger, and in how many directions?"""

import streamlit as st

import covcore as cc
from covcore import plots
from covcore.ui import sidebar
from covcore.ui.display import show
from covcore.ui.panels import common
from covcore.ui.prose import methods
from covcore.ui.prose import one_sided as words
from covcore.ui.session import controls
from covcore.ui.session.compute import compute
from covcore.ui.shell import frame

FORMULAS = r"""
$H$ and $G$ are independent Wishart matrices on $M$ and $N$ degrees of freedom, with scales $\Phi \ge \Psi$. In a one-way
layout they are the sums of squares between and within the groups. $H_0: \operatorname{rank}(\Phi - \Psi) \le R$.
With $l_1 \ge l_2 \ge \dots$ the roots of $\frac{N}{M} H G^{-1}$ and $\rho = \frac{M}{M + N}$,

$$\mathrm{LRT} = (M + N) \sum_{i > R,\; l_i > 1} \left[\log(\rho l_i + 1 - \rho) - \rho \log l_i\right].$$

The null lies on the edge of the alternative, so the limit is not $\chi^2$ but $\bar\chi^2$, a mixture of $\chi^2$ laws
with an atom at zero. The simulated null lets the first $R$ roots be infinite, which is the least favourable case.
"""  # noqa: E501
TRY_THIS = [
    "Raise the rank R one step at a time. At which R does the verdict change, and which root is it that drops out?",
    "At R = 1, compare the three p-values. What would the plain χ² have told you at α = 0.01?",
    "Choose *Two samples* on *Iris*. Is virginica's matrix larger than setosa's in every direction?",
]
VIEWS = {"roots": "Roots", "matrices": "Matrices", "ellipses": "Ellipses"}

with frame.page("one_sided"):
    test, inputs, selection = sidebar.one_sided_input()
    matrices = compute(test, *inputs, replicates=0).matrices
    with st.sidebar:
        highest = min(len(matrices.names), matrices.dofs[0]) - 1
        meaning = "The null allows the first matrix to be larger in this many directions."
        rank = controls.number("rank", "Rank R under the null", 0, highest, 0, 1, bound=True, help=meaning)
    alpha, replicates, seed = sidebar.simulation()

    result = compute(test, *inputs, rank=rank, replicates=replicates, seed=seed)
    sequence = compute(cc.rank_sequence, result)
    show.verdict(*words.one_sided_verdict(result, sequence, alpha), hypothesis=result.heading)
    left, right = st.columns([5, 6], gap="medium")
    with left:
        shown = sequence.display_frame()
        show.table("Tests of each rank", shown, sequence.to_frame(), strong=rank)
        show.notes([words.one_sided_design(result), *sequence.remarks])
        show.hint("The plain χ² is shown only as a warning: its p-values are too large.")
    with right:
        show.chart("Null distribution", plots.chi_bar_null, result, alpha)
    with st.container():
        common.remarks(result, selection, alpha, "LRT")
        if selection:
            common.about(selection)

    view, tab = controls.tabs("view", VIEWS)
    with tab, show.guard():
        if view == "roots":
            show.chart("Roots", plots.root_bars, result)
            show.hint("A root is the ratio of the two variances along one direction. The dotted line is equality.")
        elif view == "matrices":
            show.chart("Matrices", plots.component_heatmaps, result)
            show.hint("The estimate keeps the roots above 1, so it is never negative in any direction.")
        else:
            picture, options = st.columns([4, 1])
            with options:
                pair, level = common.pair_and_level(matrices.names)
            with picture:
                show.chart("Ellipses", plots.pair_ellipses, result, pair, level)
    show.for_report("Roots", plots.root_bars, result)
    show.for_report("Matrices", plots.component_heatmaps, result)
    show.asides(FORMULAS, TRY_THIS, methods.one_sided(result))
