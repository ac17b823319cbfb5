"""Power curves with their Monte Carlo bands. A cross marks a test that is biased there."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from covcore.analyses.power.planning import PowerCurve
from covcore.analyses.power.rates import PowerStudy
from covcore.plots.canvas import Canvas, Figure, Options, Panel
from covcore.plots.heatmaps import Heat, heatmaps
from covcore.plots.nulls import heading
from covcore.plots.style import INK, colour_of, dash_of

POWER_AXIS = {"title": "power", "range": [-0.03, 1.03], "tickformat": ".0%"}


def power_path_curves(study: PowerStudy, alpha: float = 0.05) -> Figure:
    """The result of `power_path`: power as the truth moves from the null fit to the free fit and beyond."""
    ticks = {"tickvals": [0, 0.5, 1, 1.5, 2], "ticktext": ["null fit", "halfway", "free fit", "1.5 ×", "2 ×"]}
    return power_curves(study, alpha, axis={"title": "the true matrix"} | ticks, mark=1)


def power_curves(
    study: PowerStudy, alpha: float = 0.05, cutoff: str = "simulated", *, axis: str | Options = "effect size",
    mark: float | None = None,
) -> Figure:  # fmt: skip
    """Power against the study's positions, with a rule at `mark`."""
    canvas = Canvas(height=350, data=study)
    _lines(canvas.panel(x=axis, y=POWER_AXIS), study.to_frame(alpha, cutoff), alpha, mark)
    return canvas.figure()


def power_by_size(
    curve: PowerCurve, alpha: float = 0.05, cutoff: str = "simulated", *, mark: int | None = None
) -> Figure:
    """Power against n."""
    canvas = Canvas(height=350, data=next(iter(curve.studies.values())))
    _lines(canvas.panel(x=size_axis(list(curve.studies)), y=POWER_AXIS), curve.to_frame(alpha, cutoff), alpha, mark)
    return canvas.figure()


def power_by_discrepancy(
    study: PowerStudy, alpha: float = 0.05, cutoff: str = "simulated", *, columns: int = 2
) -> Figure:
    """A panel for each statistic, with a point and its 95% Monte Carlo interval for each alternative."""
    count = len(study.draws)
    canvas = Canvas(count, columns, height=200 if count > columns else 300, least_width=170, data=study)
    for index, (name, rows) in enumerate(study.to_frame(alpha, cutoff).groupby("statistic", sort=False)):
        colour, across = colour_of(str(name)), {"title": "Stein's discrepancy η", "range": [-0.03, 1]}
        panel = canvas.panel(index, heading(str(name)), x=across, y=POWER_AXIS)
        errors = {"array": 1.96 * rows["standard_error"].to_numpy(), "color": colour, "thickness": 1, "width": 0}
        panel.points(
            rows["discrepancy"], rows["power"], colour, size=5, error_y=errors, hovertemplate="%{y:.1%}<extra></extra>"
        )
        _crosses(panel, rows["discrepancy"], rows)
        panel.rule(y=alpha)
    return canvas.figure()


def truth_heatmaps(study: PowerStudy, index: int = 0) -> Figure:
    """One alternative beside the null's fit to it. With groups it is the last group's, beside the pooled matrix."""
    truth, null = study.truths[index], study.fitted[index]
    titles = ("True matrix", "Nearest null matrix") if truth.ndim == 2 else ("True matrix, last group", "Pooled matrix")
    units = np.sqrt(np.outer(np.diag(null), np.diag(null)))
    matrices = truth.reshape(-1, *null.shape)[-1], null
    rounded = (np.where(np.abs(each / units) < 1e-12, 0, each) for each in matrices)
    panels = [Heat(title, each, each / units) for title, each in zip(titles, rounded, strict=True)]
    return heatmaps(panels, [str(j + 1) for j in range(len(null))], study, height=200, least_width=170)


def size_axis(ns: Sequence[int]) -> Options:
    return {"title": "rows n (log scale)", "type": "log", "tickvals": list(ns)}


def _lines(panel: Panel, frame: pd.DataFrame, alpha: float, mark: float | None) -> None:
    for name, rows in frame.groupby("statistic", sort=False):
        x, power, margin = rows["position"], rows["power"].to_numpy(), 1.96 * rows["standard_error"].to_numpy()
        colour, label = colour_of(str(name)), str(name)
        panel.band(x, np.maximum(power - margin, 0), np.minimum(power + margin, 1), colour, legendgroup=label)
        panel.line(x, power, colour, label, dash=dash_of(label), hovertemplate="%{y:.1%}")
    _crosses(panel, frame["position"], frame)
    panel.rule(y=alpha)
    panel.note(f"α = {alpha:g}", 1, alpha, yref=panel.y, xanchor="right", yanchor="bottom")
    if mark is not None:
        panel.rule(x=mark)


def _crosses(panel: Panel, x: "pd.Series[float]", rows: pd.DataFrame) -> None:
    if (biased := rows["biased"].astype(bool)).any():
        marker = {"symbol": "x-thin", "size": 6, "line": {"color": INK, "width": 1.2}}
        name = "biased: less power than size"
        panel.points(x[biased], rows["power"][biased], INK, name, marker=marker, hoverinfo="skip")
