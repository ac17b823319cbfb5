"""A classical test beside a robust one."""

import math

import numpy as np

from covcore.analyses.single.robust import BetaPath
from covcore.analyses.single.structure import StructureResult
from covcore.numerics.checks import correlation_of
from covcore.plots.canvas import Canvas, Figure
from covcore.plots.ellipses import Cloud, Ellipse, ellipse_figure
from covcore.plots.heatmaps import Heat, heatmaps
from covcore.plots.nulls import null_panel
from covcore.plots.style import FREE, GREY, INK, PALETTE, colour_of

# Smaller p-values are drawn at this floor.
_LEAST_P = 1e-6


def robust_nulls(classical: StructureResult, robust: StructureResult, alpha: float = 0.05) -> Figure:
    """Both score statistics in their simulated nulls."""
    canvas = Canvas(2, 2, height=230, least_width=170, data=robust)
    for index, (name, result) in enumerate((("RST classical", classical), ("RST robust", robust))):
        test = result["RST"]
        null_panel(canvas, index, name, test.ordered, {"chi2": test.laws["chi2"]}, alpha, test.statistic)
    return canvas.figure()


def beta_path_curves(path: BetaPath, alpha: float = 0.05, beta: float | None = None) -> Figure:
    """The statistic and its p-values along β. `beta` is marked."""
    canvas, frame, colour = (
        Canvas(2, 2, height=320, least_width=300, data=path.data),
        path.to_frame(alpha),
        colour_of("RST"),
    )
    across = {"title": "β (0 is the classical test)"}
    values = canvas.panel(0, "<b>Statistic</b>", x=across, y={"title": "β-score", "rangemode": "tozero"})
    values.line(frame.index, frame["statistic"], colour, "β-score and its simulated p", mode="lines+markers")
    values.line(frame.index, frame["critical_simulated"], INK, "simulated critical value", dash="dash", width=1.5)
    values.line(frame.index, frame["critical_chi2"], GREY, "χ²", width=1.5)
    lowest = max(min(frame["p_chi2"].min(), alpha / 10), _LEAST_P)
    axis = {"title": "p-value (log scale)", "type": "log", "range": [math.log10(lowest) - 0.2, 0.1], "dtick": 1}
    title = "<b>p-value</b>" + f", drawn no lower than {_LEAST_P:.6f}" * bool(frame["p_chi2"].min() < _LEAST_P)
    chances = canvas.panel(1, title, x=across, y=axis | {"tickformat": "~g"})
    chances.line(frame.index, frame["p_chi2"].clip(_LEAST_P), GREY, "χ²", width=1.5)
    chances.line(frame.index, frame["p_simulated"], colour, "β-score and its simulated p", mode="lines+markers")
    chances.rule(y=alpha, colour=INK)
    chances.note(f"α = {alpha:g}", 1, math.log10(alpha), yref=chances.y, xanchor="right", yanchor="bottom")
    for panel in (values, chances) if beta is not None else ():
        panel.rule(x=beta)
    return canvas.figure()


def robust_heatmaps(classical: StructureResult, robust: StructureResult) -> Figure:
    """The correlations of both free fits, and their difference."""
    plain, resistant = correlation_of(classical.free_scale), correlation_of(robust.free_scale)
    panels = [
        Heat("Classical correlations", plain),
        Heat(f"Robust correlations, β = {robust.model.power:g}", resistant),
    ]
    return heatmaps(
        [*panels, Heat("Robust less classical", resistant - plain, difference=True)], robust.data.names, robust
    )


def robust_ellipses(
    classical: StructureResult, robust: StructureResult, pair: tuple[int, int] | None = (0, 1), level: float = 0.9
) -> Figure:
    """Both free fits over the rows. The paler a row, the less weight the robust fit gives it."""
    data, fit = robust.data, robust.free_fit or robust.null_fit
    data.require_rows("This picture")
    assert data.rows is not None and fit.weights is not None
    rows = data.rows - fit.location[data.codes] if data.labels else data.rows
    centres = [
        np.zeros(data.p) if data.labels else (each.free_fit or each.null_fit).location for each in (classical, robust)
    ]
    ellipses = [
        Ellipse("classical", centres[0], classical.free_scale, INK, dash="dash"),
        Ellipse(f"robust, β = {robust.model.power:g}", centres[1], robust.free_scale, colour_of("RST")),
    ]
    own, shades = data.n - data.added, fit.weights / fit.weights.max()
    clouds = [Cloud(rows[:own], PALETTE[0], "rows (hollow: no weight)", shades[:own])]
    clouds += [Cloud(rows[own:], FREE, "made-up outliers", shades[own:])] * bool(data.added)
    return ellipse_figure(data.names, ellipses, clouds, pair, level, data)
