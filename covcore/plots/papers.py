"""Figures for the case studies."""

import numpy as np
import pandas as pd

from covcore.analyses.papers.agreement import Reproduction
from covcore.analyses.papers.filipiak_kollo import negentropy
from covcore.analyses.papers.kalanchoe import PublishedResult
from covcore.analyses.power.rates import PowerStudy
from covcore.data.kalanchoe import FLOWERS, PETALS, PLANTS
from covcore.plots.canvas import Canvas, Figure
from covcore.plots.nulls import null_panel
from covcore.plots.power import POWER_AXIS, size_axis
from covcore.plots.style import FAINT, FREE, GREY, INK, PALETTE, colour_of, dash_of, title_of, translucent

_ROWS = {"clean": "without outliers", "contaminated": "with outliers"}


def published_nulls(result: PublishedResult, alpha: float = 0.05) -> Figure:
    """Published statistics in our simulated nulls, with a triangle at each published 95% quantile.

    Parameters
    ----------
    result : PublishedResult
        From `papers.kalanchoe_case`.
    alpha : float
        The level of the tests.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    canvas = Canvas(len(result.statistics), 3, height=250, least_width=170)
    for index, (name, each) in enumerate(result.statistics.items()):
        panel = null_panel(canvas, index, name, each.ordered, {"chi2": each.laws["chi2"]}, alpha, each.statistic)
        marker = {"symbol": "triangle-up", "size": 12, "color": FREE}
        panel.points(
            [result.quantiles[name]], [0.0], FREE, "published critical value at 5%", marker=marker, cliponaxis=False
        )
    return canvas.figure()


def kalanchoe_layout(case: str) -> Figure:
    """The study's plants, flowers and petals. A box is one row of the data in this case.

    Parameters
    ----------
    case : {"C1", "C2", "C3", "C4"}
        The talk's name for the layout.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    canvas, hidden = Canvas(height=170), {"showgrid": False, "showline": False, "fixedrange": True}
    plants = {"title": "plant", "dtick": 1, "range": [0.5, PLANTS + 0.5]}
    flowers = {"title": "flower", "dtick": 1, "range": [FLOWERS + 0.55, 0.45]}
    panel = canvas.panel(title="A box is one row of the data; a dot is a petal.", x=hidden | plants, y=hidden | flowers)
    plant, flower = (each.ravel() + 1.0 for each in np.indices((PLANTS, FLOWERS)))
    used = (flower == 1) | (case != "C2")
    for k, angle in enumerate(np.arange(PETALS) * 2 * np.pi / PETALS):
        # Under C4 opposite petals are more alike than neighbours.
        colours = np.where(used, PALETTE[3 + 4 * (case == "C4" and k % 2)], FAINT).tolist()
        panel.points(plant + 0.12 * np.cos(angle), flower + 0.2 * np.sin(angle), colours, size=8, hoverinfo="skip")
    tall = case in ("C3", "C4")
    for x, y in zip(plant[flower == 1 if tall else used], flower[flower == 1 if tall else used], strict=True):
        box = {"x0": x - 0.4, "x1": x + 0.4, "y0": y - 0.44, "y1": (FLOWERS if tall else y) + 0.44}
        canvas.layout["shapes"].append({"type": "rect", "line": {"color": GREY, "width": 1}} | box)
    return canvas.figure()


def convergence_curves(study: pd.DataFrame) -> Figure:
    """Fits lost, and type I errors, against n.

    Parameters
    ----------
    study : DataFrame
        From `papers.convergence_study`.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    canvas, across = Canvas(2, 2, height=280, least_width=280), size_axis(list(study.index))
    lost = canvas.panel(0, "<b>Fits that fail</b>", x=across, y=POWER_AXIS | {"title": "share of the fits"})
    lost.line(study.index, study["lost_in_talk"], FREE, "in the talk", mode="lines+markers")
    lost.line(study.index, study["lost_here"], INK, "here", mode="lines+markers")
    rates = {"title": "true nulls rejected", "tickformat": ".0%", "rangemode": "tozero"}
    sizes = canvas.panel(1, "<b>False alarms</b> by χ² at 5%", x=across, y=rates)
    for name in study.columns[2:]:
        sizes.line(
            study.index, study[name], colour_of(name), title_of(name), dash=dash_of(name), hovertemplate="%{y:.1%}"
        )
    sizes.rule(y=0.05)
    return canvas.figure()


def agreement_plot(reproduction: Reproduction) -> Figure:
    """Our figures against the published ones. Agreement puts them on the diagonal.

    Parameters
    ----------
    reproduction : Reproduction
        From `papers.filipiak_kollo_tables`, `kalanchoe_quantiles` or `kuriki_table`.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    frame, canvas = reproduction.frame, Canvas(height=330)
    wide = frame["published"].min() > 0.01 and frame["published"].max() > 30 * frame["published"].median()
    axis = {"type": "log", "dtick": 1} if wide else {}
    panel = canvas.panel(x=axis | {"title": "published"}, y=axis | {"title": "computed now"})
    ends = [frame["published"].min(), frame["published"].max()]
    panel.line(ends, ends, GREY, width=1.5, hoverinfo="skip")
    for name, rows in frame.groupby("statistic", sort=False) if "statistic" in frame else [(None, frame)]:
        colour, plugged = colour_of(str(name or "LRT")), str(name).startswith("M")
        marker = {"color": colour, "size": 7, "symbol": "circle-open" if plugged else "circle"}
        errors = {"array": rows["margin"].to_numpy(), "color": colour, "thickness": 1, "width": 0}
        panel.points(
            rows["published"],
            rows["ours"],
            colour,
            None if name is None else title_of(str(name)),
            marker=marker,
            error_y=errors,
        )
    if len(flagged := reproduction.flagged):
        marker = {"symbol": "circle-open", "size": 16, "color": FREE}
        panel.points(flagged["published"], flagged["ours"], FREE, "outside Monte Carlo error", marker=marker)
    return canvas.figure()


def power_overlay(study: PowerStudy, alpha: float = 0.05) -> Figure:
    """The powers of the likelihood-ratio and score tests in one panel, as in Filipiak and Kollo's Figure 17.

    Parameters
    ----------
    study : PowerStudy
        From `power_study`, usually of `random_alternatives`.
    alpha : float
        The level of the tests.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    canvas, frame = Canvas(height=340, data=study), study.to_frame(alpha)
    panel = canvas.panel(x={"title": "distance from the null, η", "range": [-0.03, 1]}, y=POWER_AXIS)
    for name, symbol in (("LRT", "circle"), ("RST", "diamond")):
        rows, marker = frame[frame["statistic"] == name], {"color": colour_of(name), "size": 7, "symbol": symbol}
        panel.points(
            rows["discrepancy"], rows["power"], colour_of(name), title_of(name), marker=marker, hovertemplate="%{y:.1%}"
        )
    panel.rule(y=alpha)
    return canvas.figure()


def negentropy_curves(ps: tuple[int, ...] = (3, 9)) -> Figure:
    """How fast the t approaches the normal as ν grows.

    Parameters
    ----------
    ps : tuple of int
        A curve is drawn for each of these numbers of variables.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    canvas, nus = Canvas(height=320), np.linspace(3, 30, 109)
    panel = canvas.panel(x="degrees of freedom ν", y={"title": "negentropy", "rangemode": "tozero"})
    for p, colour in zip(ps, PALETTE[4:], strict=False):
        panel.line(nus, negentropy(p, nus), colour, f"p = {p}")
        value = float(negentropy(p, [10])[0])
        panel.points([10.0], [value], colour, size=9)
        panel.note(f"{value:.4f}", 10, value, xref=panel.x, yref=panel.y, xanchor="left", yanchor="bottom", xshift=4)
    return canvas.figure()


def martin_curves(study: pd.DataFrame, alpha: float = 0.05) -> Figure:
    """Size and power against β, on clean and on contaminated rows.

    Parameters
    ----------
    study : DataFrame
        From `papers.martin_study`.
    alpha : float
        The level of the tests.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    canvas = Canvas(2, 2, height=310, least_width=280)
    titles = {"size": "<b>False alarms</b>: the null is true", "power": "<b>Power</b>: the null is false"}
    for index, (measure, title) in enumerate(titles.items()):
        panel = canvas.panel(index, title, x="β (0 is the classical test)", y=POWER_AXIS | {"title": "rejections"})
        for kind, colour in (("clean", PALETTE[4]), ("contaminated", FREE)):
            rows = study[(study["measure"] == measure) & (study["rows"] == kind)]
            margin = 1.96 * rows["standard_error"]
            panel.band(rows["beta"], rows["rate"] - margin, rows["rate"] + margin, colour)
            panel.line(rows["beta"], rows["rate"], colour, _ROWS[kind], mode="lines+markers", hovertemplate="%{y:.1%}")
        panel.rule(y=alpha, colour=translucent(GREY, 0.9))
    return canvas.figure()
