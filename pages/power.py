"""What could I detect, and how many rows do I need?"""

from typing import Any

import streamlit as st

import covcore as cc
from covcore import plots
from covcore.analyses.simulation.sweeps import ladder
from covcore.ui import sidebar
from covcore.ui.display import show
from covcore.ui.panels import common, power_panels
from covcore.ui.prose import methods
from covcore.ui.prose import power as words
from covcore.ui.session import controls
from covcore.ui.session.compute import compute
from covcore.ui.shell import frame

FORMULAS = r"""
Power is the share of samples from the true matrix whose statistic passes the critical value. *Size-corrected* takes that
value from a simulation of the null, at the null's fit $\Sigma_0$ to the true $\Sigma$, so that all tests have the size
$\alpha$ and can be compared. With the $\chi^2$ cut-off a test can seem powerful only because it rejects too often.

Stein's loss is $\zeta = \operatorname{tr}(\Sigma^{-1}\Sigma_0) - \log\det(\Sigma^{-1}\Sigma_0) - p$, and the discrepancy
is $\eta = 1 - 1/(1 + \zeta)$. A test is *biased* where it rejects a false null less often than a true one. All points
of a curve share one set of draws, and the bands include the error of a simulated critical value.
"""  # noqa: E501
TRY_THIS = [
    "Test *Identity* against an *Inflated variance*. On which side of 1 is each Wald test biased?",
    "Switch to the χ² cut-off at n = 10. Which test gains most, and is the gain honest?",
    "Let the data be *Contaminated normal*, then let the test be *Robust*. What does β = 0.25 cost on clean data?",
]
CUTOFFS = {"simulated": "Size-corrected", "chi2": "χ² cut-off"}
VIEWS = {"effect": "Effect size", "rows": "Sample size", "random": "Random alternatives", "planner": "Planner"}

with frame.page("power"):
    setting, alternative = sidebar.power_setting()
    subject, model, n, p, groups, population = setting
    alpha, replicates, seed = sidebar.simulation()
    options: dict[str, Any] = {"population": population, "replicates": replicates, "seed": seed}
    quick: dict[str, Any] = options | {"replicates": min(replicates, 1999)}

    answer = st.container()
    left, right = st.columns([5, 7], gap="medium")
    with left:
        numbers = st.container()
        cutoff = controls.choice("cutoff", "Critical values", CUTOFFS, style="buttons", label_visibility="collapsed")
        study = compute(cc.power_study, subject, model, [alternative.truth], n=setting.sizes(n), **options)
        powers = study.at(0, alpha, cutoff)
        with answer:
            show.verdict(
                *words.power_verdict(study, powers, n, groups, alternative.words), hypothesis=study.description
            )
        with numbers:
            show.table("Power", powers.display_frame(), powers.to_frame(), strong="power")
        show.chart("The true matrix and the null", plots.truth_heatmaps, study)

    with right:
        view, tab = controls.tabs("view", VIEWS)
    with tab, show.guard():
        if view == "effect":
            path = compute(
                cc.power_study,
                subject,
                model,
                alternative.path,
                n=setting.sizes(n),
                positions=alternative.positions,
                **quick,
            )
            show.chart(
                "Power by effect size",
                plots.power_curves,
                path,
                alpha,
                cutoff,
                axis=alternative.axis,
                mark=alternative.position,
            )
            power_panels.curve_table("Power by effect size", path, alpha, cutoff)
        elif view == "rows":
            ns = [setting.sizes(each) for each in ladder(min(p + 2, n), max(200, 2 * n))]
            curve = compute(cc.power_curve, subject, model, alternative.truth, ns=ns, **quick)
            show.chart("Power by sample size", plots.power_by_size, curve, alpha, cutoff, mark=n)
            power_panels.curve_table("Power by sample size", curve, alpha, cutoff)
        elif view == "random":
            power_panels.random_power(subject, model, setting.sizes(n), p, alpha, cutoff, options)
        else:
            target, which = st.columns([3, 1], gap="medium")
            with target:
                wanted = controls.number("target", "Target power", 0.5, 0.99, 0.8, 0.01)
            with which:
                statistic = controls.choice(
                    "statistic", "Statistic", [*powers, *powers.skipped][: None if model.has_likelihood else 1], "RST"
                )
            plan = compute(
                cc.plan_size, subject, model, alternative.truth, power=wanted, statistic=statistic, alpha=alpha,
                cutoff=cutoff, groups=groups, **options,
            )  # fmt: skip
            show.finding(*words.planned(plan, groups))
            show.table(f"Power at n = {plan.n:,}", plan.display_frame(), plan.to_frame(), strong="power", titled=True)
    show.notes([f"Discrepancy η = {study.discrepancies[0]:.3f}; {study.replicates:,} replicates.", *study.remarks])
    if alternative.selection:
        show.warning(*alternative.selection.cautions)
        common.about(alternative.selection)
    show.asides(FORMULAS, TRY_THIS, methods.simulation(study.description, population, study.replicates, seed))
