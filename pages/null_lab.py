"""When can I trust χ²?"""

import streamlit as st

import covcore as cc
from covcore import plots
from covcore.analyses.results.statistic import LAWS, law_kinds
from covcore.analyses.simulation.sweeps import ladder
from covcore.ui import sidebar
from covcore.ui.display import show
from covcore.ui.panels import lessons
from covcore.ui.prose import methods
from covcore.ui.prose import null_lab as words
from covcore.ui.session import controls
from covcore.ui.session.compute import compute
from covcore.ui.shell import frame

FORMULAS = r"""
Every sample here is drawn with $H_0$ true, so a good test rejects a share $\alpha$ of them. The type I error is the share
of statistics above the limit law's critical value; its interval is Clopper and Pearson's.

Bartlett's correction refers $-m\rho \log W$ to $\chi^2$, where $\mathrm{LRT} = -n \log W$, $m = n - 1$, and $\rho$ makes
the mean right up to terms in $1/n^2$. The exact law inverts the moment generating function of $\log W$. Both assume
normal rows. With heavier tails a normal test is inflated by about $1 + \kappa$, where $\kappa = 2/(\nu - 4)$ for a t,
and no $n$ is large enough to mend that.
"""  # noqa: E501
TRY_THIS = [
    "Set p = 9 and n = 12, and raise n. Which statistic reaches χ² first, and which last?",
    "Keep the normal test, but let the data be t with ν = 5, at p = 4 and n = 100. Does a larger n help?",
    "Choose *Equicorrelation* at p = 8 and n = 300, and show the misprinted formula beside it.",
]
PLOTS = {
    "histogram": ("Histogram", plots.null_histograms),
    "cdf": ("CDF", plots.null_cdfs),
    "qq": ("Q–Q", plots.null_quantiles),
    "p_values": ("p-values", plots.null_p_values),
}
VIEWS = {name: title for name, (title, _) in PLOTS.items()}
VIEWS |= {"against_n": "Error against n", "build": "Watch it build", "three_tests": "Three tests"}

with frame.page("null_lab"):
    setting = sidebar.laboratory(tuple(sidebar.TESTS), n=15)
    subject, model, n, p, _, population = setting
    variants = sidebar.variants(setting)
    alpha, replicates, seed = sidebar.simulation()

    null = compute(
        cc.simulate_null, subject, model, n=setting.sizes(n), p=p, population=population, variants=variants,
        replicates=replicates, seed=seed,
    )  # fmt: skip
    show.verdict(*words.trust(null, alpha), hypothesis=null.description)
    view, tab = controls.tabs("view", VIEWS)
    table, side = st.columns([3, 1], gap="medium")
    with side:
        curves = {kind: LAWS[kind] for kind in law_kinds(null.laws.values())[1:]}
        overlays = controls.several("curves", "Other laws", curves, placeholder="Add a law") if curves else []
        show.notes([f"df = {null.df:,}; {null.replicates:,} replicates. In brackets: 95% Monte Carlo intervals."])
    with table:
        show.table("Quantiles and type I errors", null.display_frame(alpha, overlays), null.to_frame(alpha))
    show.notes(null.remarks)

    with tab, show.guard():
        if view in PLOTS:
            show.chart("Null distributions", PLOTS[view][1], null, alpha, overlays)
        elif view == "against_n":
            ns = [setting.sizes(each) for each in ladder(min(p + 2, n), max(500, n))]
            curve = compute(
                cc.size_curve, subject, model, ns=ns, p=p, population=population, variants=variants,
                replicates=min(replicates, 1999), seed=seed,
            )  # fmt: skip
            show.chart("Type I error against n", plots.size_curves, curve, alpha, overlays, n)
            show.table("Type I error against n", curve.display_frame(alpha), curve.to_frame(alpha), hidden=True)
            show.notes(curve.notes)
        elif view == "build":
            lessons.watch_it_build(null, alpha)
        else:
            lessons.three_tests(n)
    show.for_report("Null distributions", plots.null_histograms, null, alpha, overlays)
    show.asides(FORMULAS, TRY_THIS, methods.simulation(null.description, population, null.replicates, seed))
