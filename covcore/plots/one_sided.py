"""Pictures for the one-sided test."""

import numpy as np

from covcore.analyses.groups.one_sided import OneSidedResult
from covcore.analyses.results.formatting import format_percent
from covcore.laws.chi_bar import ChiBarSquared
from covcore.numerics.checks import correlation_of
from covcore.plots.canvas import Canvas, Figure, Options, Panel
from covcore.plots.ellipses import Ellipse, Pair, ellipse_figure
from covcore.plots.heatmaps import Heat, heatmaps
from covcore.plots.nulls import null_panel
from covcore.plots.style import FREE, GREY, INK, PALETTE


def chi_bar_null(result: OneSidedResult, alpha: float = 0.05) -> Figure:
    """The simulated null against χ̄² and the plain χ², beside the weights of χ̄².

    Parameters
    ----------
    result : OneSidedResult
        From `one_sided_test` or `variance_components_test`.
    alpha : float
        The level at which the critical values are marked.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    canvas, test = Canvas(2, 2, height=200, least_width=240, data=result), result["LRT"]
    null_panel(canvas, 0, "LRT", test.ordered, test.laws, alpha, test.statistic)
    assert isinstance(test.laws["chi_bar"], ChiBarSquared)
    weights = test.laws["chi_bar"].weights
    steps = {"title": "degrees of freedom", "showgrid": False} | ({"dtick": 1} if len(weights) < 12 else {})
    panel = canvas.panel(1, "<b>The χ² laws that χ̄² mixes</b>", x=steps, y="weight")
    shown = np.flatnonzero((weights > 1e-6) | (len(weights) < 60))
    colours = [INK if df == 0 else GREY for df in shown]
    panel.add(type="bar", x=shown.tolist(), y=weights[shown], marker={"color": colours}, hoverinfo="x+y")
    panel.note(f"{format_percent(round(weights[0], 3))} of χ̄² is exactly 0", 1, 1, xanchor="right", yanchor="top")
    canvas.axes(panel)[1]["range"] = [0, 1.35 * float(weights.max())]
    return canvas.figure()


def root_bars(result: OneSidedResult) -> Figure:
    """The roots: the ratio of the two variances along each direction.

    Only those above 1 and past the rank count towards the statistic.

    Parameters
    ----------
    result : OneSidedResult
        From `one_sided_test` or `variance_components_test`.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    canvas, roots = Canvas(height=210, data=result), result.roots
    steps = {"title": "direction, largest ratio first", "showgrid": False} | ({"dtick": 1} if len(roots) < 20 else {})
    ratio = "variance between ÷ within" if result.matrices.group_size else "first variance ÷ second"
    panel = canvas.panel(x=steps, y={"title": ratio, "range": [0, 1.15 * max(roots[0], 1)]})
    numbers = np.arange(1, len(roots) + 1)
    allowed, above = numbers <= result.rank, roots > 1
    _bars(panel, numbers[allowed], roots[allowed], PALETTE[4], "allowed by the null")
    _bars(panel, numbers[~allowed & above], roots[~allowed & above], PALETTE[0], "counts against the null")
    _bars(panel, numbers[~allowed & ~above], roots[~allowed & ~above], GREY, "at most 1: counts for nothing")
    panel.rule(y=1, colour=INK)
    if len(roots) < 15:
        # Above the line at 1, which would strike through the label of a short bar.
        labels: Options = {"mode": "text", "text": [f"{root:.3g}" for root in roots], "textposition": "top center"}
        panel.points(numbers, roots.clip(1), INK, hoverinfo="skip", cliponaxis=False, **labels)
    return canvas.figure()


def pair_ellipses(result: OneSidedResult, pair: Pair | None = (0, 1), level: float = 0.9) -> Figure:
    """The two matrices as ellipses about zero.

    Parameters
    ----------
    result : OneSidedResult
        From `one_sided_test` or `variance_components_test`.
    pair : (int, int) or None
        The positions of the columns to draw across and up. None draws all pairs of the first six.
    level : float
        The share of its normal distribution that each ellipse covers.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    matrices, (larger, smaller) = result.matrices, _titles(result)
    centre = np.zeros(len(matrices.names))
    ellipses = [
        Ellipse(larger, centre, matrices.larger, FREE),
        Ellipse(smaller, centre, matrices.smaller, INK, dash="dash"),
    ]
    return ellipse_figure(matrices.names, ellipses, [], pair, level, result)


def component_heatmaps(result: OneSidedResult) -> Figure:
    """The two matrices and the estimated excess, which keeps the roots above 1. Colours show correlations.

    Parameters
    ----------
    result : OneSidedResult
        From `one_sided_test` or `variance_components_test`.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    matrices, (larger, smaller) = result.matrices, _titles(result)
    excess = "Estimated between-group matrix" if matrices.group_size else "Estimated excess"
    shown = {larger.capitalize(): matrices.larger, smaller.capitalize(): matrices.smaller, excess: result.component}
    return heatmaps([Heat(title, each, correlation_of(each)) for title, each in shown.items()], matrices.names, result)


def _titles(result: OneSidedResult) -> tuple[str, str]:
    layout = result.matrices.group_size
    return ("mean squares between", "mean squares within") if layout else ("the first matrix", "the second matrix")


def _bars(panel: Panel, x: np.ndarray, y: np.ndarray, colour: str, name: str) -> None:
    if len(x):
        look = {"marker": {"color": colour}, "width": [0.6] * len(x)}
        panel.add(name, type="bar", x=x.tolist(), y=y, offsetgroup="all", hoverinfo="y", **look)
