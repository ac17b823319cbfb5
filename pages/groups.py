"""Do my groups share one covariance matrix, or a part of it?"""

from functools import partial

import covcore as cc
from covcore import plots
from covcore.ui import sidebar
from covcore.ui.display import show
from covcore.ui.panels import common, departures, first_screen, level, views
from covcore.ui.panels import groups as panels
from covcore.ui.prose import groups as words
from covcore.ui.prose import methods, wording
from covcore.ui.session.compute import compute_in_stages
from covcore.ui.shell import frame
from covcore.ui.sidebar import choose_groups

FORMULAS = r"""
There are $g$ groups and $p$ variables. Group $k$ has $n_k$ of the $n$ rows, a mean of its own, and the matrix
$\Sigma_k$, which has $q = p(p + 1)/2$ distinct entries. Each null is tested against $g$ free matrices.

| Null | $\Sigma_k$ | Degrees of freedom |
|---|---|---|
| Equal matrices | $\Sigma$ | $(g - 1)\,q$ |
| Proportional matrices | $c_k \Sigma$, with $c_k$ a number | $(g - 1)(q - 1)$ |
| Common principal axes | $B \Lambda_k B'$, with $B$ orthogonal and $\Lambda_k$ diagonal | $(g - 1)(q - p)$ |
| Equal correlations | $D_k R D_k$, with $R$ a correlation matrix and $D_k$ diagonal | $(g - 1)(q - p)$ |
| Equal variances | $D R_k D$ | $(g - 1)\,p$ |

| Test | |
|---|---|
| Likelihood ratio | Twice the log-likelihood of the free matrices less that of the null's |
| Rao's score | The score statistic of the Structure page at the null's fit, summed over the groups |
| Box's M | The normal likelihood ratio with $v_k = n_k - 1$ for $n_k$ and the unbiased matrices $S_k$. For equal matrices it is $v \log\det S - \sum_k v_k \log\det S_k$, with $v = \sum_k v_k$ and $S$ the pooled matrix. |
| Box's χ² | For equal matrices, $(1 - c_1) M$ with $c_1 = \left(\sum_k \frac{1}{v_k} - \frac1v\right) \frac{2p^2 + 3p - 1}{6(p + 1)(g - 1)}$. This gives M its p-value by χ². |

Box's M needs the normal model, complete rows and no covariates.
"""  # noqa: E501
VIEWS = {
    "departures": "Where do they differ?",
    "ladder": "What do they share?",
    "pairs": "Which pairs differ?",
    "ellipses": "Ellipses",
    "sizes": "Size and shape",
    "level": level.TITLE,
}

with frame.page("groups", on_stage=("shared", "model")):
    data, selection = choose_groups.groups()
    model, share = sidebar.model(("free", "normal", "t", "t_estimated")), choose_groups.shared()
    alpha, replicates, seed = sidebar.simulation()

    result = compute_in_stages(
        lambda early: common.preview(early, alpha),
        cc.equality_test, data, None, model, share=share, replicates=replicates, seed=seed,
    )  # fmt: skip
    first_screen.draw(
        result,
        selection,
        alpha,
        finding=words.finding(result, alpha),
        details=[*words.box_values(result), *wording.estimated_nu(result)],
    )
    if selection:
        common.about(selection)

    tabs = {
        "departures": partial(departures.matrices_tab, result, alpha),
        "ladder": partial(panels.ladder, data, result, alpha, replicates),
        "pairs": partial(panels.pairs, result, alpha, replicates),
        "ellipses": partial(departures.ellipses_tab, result),
        "sizes": partial(panels.sizes, result),
        "level": partial(level.panel, result, alpha),
    }
    views.draw(VIEWS, tabs)
    if data.p > 1:
        show.for_report("Ellipses", plots.group_ellipses, result, None)
    show.for_report("Log-determinants and eigenvalues", plots.group_sizes, result)
    show.asides(FORMULAS, methods.equality(result))
