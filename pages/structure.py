"""Does my covariance matrix have this structure?"""

from functools import partial

import covcore as cc
from covcore import plots
from covcore.structures.serial import spacing_caution
from covcore.ui import sidebar
from covcore.ui.display import show
from covcore.ui.panels import common, departures, first_screen, level, structure_details, views
from covcore.ui.panels.structure import power_tab
from covcore.ui.prose import methods, wording
from covcore.ui.session.compute import compute_in_stages
from covcore.ui.shell import frame

FORMULAS = r"""
There are $n$ rows of $p$ variables. $\hat\Sigma$ is the matrix fitted freely and $\hat\Sigma_0$ the one fitted under the
null; both divide by $n$, and their log-likelihoods are $\hat\ell$ and $\hat\ell_0$. Row $i$ has the residual $r_i$ and,
under the t model with $\nu$ degrees of freedom, the weight $w_i = (\nu + p)/(\nu + r_i'\Sigma^{-1}r_i)$. With $a = \frac{\nu + p}{2(\nu + p + 2)}$ and
$b = \frac{1}{2(\nu + p + 2)}$, let $Q(W) = n[a \operatorname{tr} W^2 - b (\operatorname{tr} W)^2]$.
The normal model has $w_i = 1$, $a = 1/2$ and $b = 0$.

| | |
|---|---|
| Likelihood ratio | $\mathrm{LRT} = 2(\hat\ell - \hat\ell_0)$ |
| Rao's score | $\mathrm{RST} = \frac{n}{4a}\left[\operatorname{tr} A^2 + \frac{b}{a - bp}(\operatorname{tr} A)^2\right]$, $A = I - \hat\Sigma_0^{-1} \frac1n \sum w_i r_i r_i'$ |
| Wald | $\mathrm{WT} = \min_{\Sigma \in H_0} Q(I - \hat\Sigma^{-1}\Sigma)$ |
| Wald at the null | $\mathrm{WT}^* = \min_{\Sigma \in H_0} Q(\hat\Sigma_0^{-1}(\hat\Sigma - \Sigma))$ |

All four tend to $\chi^2$ as $n$ grows. Under the t model $\Sigma$ is the scale matrix, and the covariance is
$\frac{\nu}{\nu - 2}\Sigma$.
"""  # noqa: E501
VIEWS = {"matrices": "Matrices", "ellipses": "Ellipses", "power": "Power of each test", "level": level.TITLE}

with frame.page("structure", on_stage=("structure", "nu")):
    selection = sidebar.data("dental_growth")
    data, model = selection.data, sidebar.model()
    structure = sidebar.structure(data.p, times=selection.times, names=data.names)
    alpha, replicates, seed = sidebar.simulation()

    result = compute_in_stages(
        lambda early: common.preview(early, alpha),
        cc.structure_test, data, structure, model, replicates=replicates, seed=seed,
    )  # fmt: skip
    caveats = spacing_caution(structure, selection.times)
    first_screen.draw(result, selection, alpha, caveats=caveats, details=wording.estimated_nu(result))
    common.about(selection)
    structure_details.draw(result, selection)

    panels = {
        "matrices": partial(departures.matrices_tab, result, alpha),
        "ellipses": partial(departures.ellipses_tab, result),
        "power": partial(power_tab, result, alpha),
        "level": partial(level.panel, result, alpha),
    }
    views.draw(VIEWS, panels)
    show.for_report("Free and null fits", plots.fit_heatmaps, result)
    if data.p > 1:
        show.for_report("Ellipses", plots.fit_ellipses, result, None)
    show.asides(f"$H_0: {structure.latex}$\n{FORMULAS}", methods.structure(result))
