"""Pictures for the one-sided test."""

import numpy as np

from covcore.analyses.groups.one_sided import OneSidedResult
from covcore.laws.chi_bar import ChiBarSquared
from covcore.numerics.checks import correlation_of
from covcore.plots.canvas import Canvas, Figure, Panel
from covcore.plots.ellipses import Ellipse, ellipse_figure
from covcore.plots.heatmaps import Heat, heatmaps
from covcore.plots.nulls import null_panel
from covcore.plots.style import FREE, GREY, INK, PALETTE


def chi_bar_null(result: OneSidedResult, alpha: float = 0.05) -> Figure:
    """The finite-sample null against χ̄² and the plain χ², beside the weights of χ̄²."""
    canvas, test = Canvas(2, 2, height=300, least_width=240, data=result), result["LRT"]
    null_panel(canvas, 0, "LRT", test.ordered, test.laws, alpha, test.statistic)
    assert isinstance(test.laws["chi_bar"], ChiBarSquared)
    weights = test.laws["chi_bar"].weights
    steps = {"title": "degrees of freedom", "showgrid": False} | ({"dtick": 1} if len(weights) < 12 else {})
    panel = canvas.panel(1, "<b>The χ² laws that χ̄² mixes</b>", x=steps, y="weight")
    shown = np.flatnonzero((weights > 1e-6) | (len(weights) < 60))
    colours = [INK if df == 0 else GREY for df in shown]
    panel.add(type="bar", x=shown.tolist(), y=weights[shown], marker={"color": colours}, hoverinfo="x+y")
    panel.note(f"atom at zero: {weights[0]:.2g}", 1, 1, xanchor="right", yanchor="top")
    canvas.layout["yaxis2"]["range"] = [0, 1.25 * float(weights.max())]
    return canvas.figure()


def root_bars(result: OneSidedResult) -> Figure:
    """The roots. Only those above 1 and past the rank count towards the statistic."""
    canvas, roots = Canvas(height=320, data=result), result.roots
    steps = {"title": "root, largest first", "showgrid": False} | ({"dtick": 1} if len(roots) < 20 else {})
    panel = canvas.panel(x=steps, y="ratio of the two variances")
    numbers = np.arange(1, len(roots) + 1)
    allowed, above = numbers <= result.rank, roots > 1
    _bars(panel, numbers[allowed], roots[allowed], PALETTE[4], "allowed by the null")
    _bars(panel, numbers[~allowed & above], roots[~allowed & above], PALETTE[0], "counts against the null")
    _bars(panel, numbers[~allowed & ~above], roots[~allowed & ~above], GREY, "at most 1: counts for nothing")
    panel.rule(y=1, colour=INK)
    return canvas.figure()


def pair_ellipses(result: OneSidedResult, pair: tuple[int, int] | None = (0, 1), level: float = 0.9) -> Figure:
    """The two matrices as ellipses about zero."""
    matrices, (larger, smaller) = result.matrices, _titles(result)
    centre = np.zeros(len(matrices.names))
    ellipses = [
        Ellipse(larger, centre, matrices.larger, FREE),
        Ellipse(smaller, centre, matrices.smaller, INK, dash="dash"),
    ]
    return ellipse_figure(matrices.names, ellipses, [], pair, level, result)


def component_heatmaps(result: OneSidedResult) -> Figure:
    """The two matrices and the estimated excess, which keeps the roots above 1. Colours show correlations."""
    matrices, (larger, smaller) = result.matrices, _titles(result)
    excess = "Estimated between-group matrix" if matrices.group_size else "Estimated excess"
    shown = {larger.capitalize(): matrices.larger, smaller.capitalize(): matrices.smaller, excess: result.component}
    return heatmaps([Heat(title, each, correlation_of(each)) for title, each in shown.items()], matrices.names, result)


def _titles(result: OneSidedResult) -> tuple[str, str]:
    layout = result.matrices.group_size
    return ("mean squares between", "mean squares within") if layout else ("the larger matrix", "the smaller matrix")


def _bars(panel: Panel, x: np.ndarray, y: np.ndarray, colour: str, name: str) -> None:
    if len(x):
        texts = [f"{value:.3g}" for value in y] if len(x) < 15 else None
        look = {"marker": {"color": colour}, "textposition": "outside", "cliponaxis": False, "width": [0.6] * len(x)}
        panel.add(name, type="bar", x=x.tolist(), y=y, text=texts, offsetgroup="all", hoverinfo="y", **look)
