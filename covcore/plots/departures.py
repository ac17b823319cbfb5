"""Where the data's matrix departs from the null's."""

import math
from collections.abc import Sequence

import numpy as np

from covcore.analyses.results.formatting import format_p
from covcore.analyses.simulation.departures import Departures
from covcore.numerics.checks import Array, Mask
from covcore.plots.canvas import Canvas, Figure, Options, Panel
from covcore.plots.heatmaps import matrix_axes, signed
from covcore.plots.style import DIVERGING, FREE, INK, PALETTE, literal

# Colours are full at this many standard errors, or at the largest departure, so that mere noise stays pale.
_FULL_COLOUR = 4.0
_MOST_NUMBERED = 12
# The share of a panel's height, in pixels, that a cell needs for its number.
_CELL = 34
# With more variables than this a cell is too small to point at, or to draw a box around.
_MOST_BOXED = 30
# With more variables than this, a cell stands for a square of entries and shows the largest.
_MOST_CELLS = 60


def departure_map(
    found: Departures, alpha: float = 0.05, groups: Sequence[int] | None = None, height: int = 340
) -> Figure:
    """How far each variance and covariance lies from what the null expects, in standard errors.

    Parameters
    ----------
    found : Departures
        From `departures`. An entry that the null leaves free has a dash.
    alpha : float
        An entry whose adjusted p-value is at most this is boxed or, in a large matrix, dotted.
    groups : sequence of int, optional
        For a test of groups, the positions of those to draw, a panel each. The default is all.
    height : int
        Of a panel, in pixels.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    data, stacked = found.data, found.standardised.ndim == 3
    chosen = list(groups or range(len(data.labels))) if stacked else [0]
    shape, marks = (-1, data.p, data.p), found.marked(alpha)
    scores, marks = found.standardised.reshape(shape), marks.reshape(shape)
    p_values = np.full(scores.shape, np.nan) if found.p_adjusted is None else found.p_adjusted.reshape(shape)
    numbered = data.p <= min(height // _CELL, _MOST_NUMBERED)
    canvas = Canvas(len(chosen), 3, height=height, gap=70, least_width=300, data=data)
    across, upward = matrix_axes(data.names, height)
    for index, k in enumerate(chosen):
        whose = f"Group <b>{literal(data.labels[k], 14)}</b>" if stacked else "Data"
        panel = canvas.panel(index, x=across, y=upward)
        # From the right, so that a narrow panel's title can run on over the variables' names.
        panel.note(f"{whose} − null, in standard errors", xanchor="right", yanchor="bottom")
        if data.p <= _MOST_BOXED:
            _boxed_cells(panel, scores[k], marks[k], _hover(data.names, scores[k], p_values[k]), numbered=numbered)
        else:
            _dotted_cells(panel, scores[k], marks[k])
        if not index and data.p > 1:
            _key(panel, data.p, marked=bool(marks[chosen].any()))
    most = max(_FULL_COLOUR, float(np.nan_to_num(np.abs(scores)).max()))
    colours = {"colorscale": DIVERGING, "cmin": -most, "cmax": most, "showscale": not numbered}
    colours["colorbar"] = {"thickness": 10, "outlinewidth": 0}
    return canvas.figure(coloraxis=colours, meta=canvas.layout["meta"] | {"side_gap": 120})


def _boxed_cells(panel: Panel, scores: Array, marks: Mask, hover: list[list[str]], *, numbered: bool) -> None:
    p = len(scores)
    trace: Options = {"hovertext": hover, "hoverinfo": "text", "xgap": 1, "ygap": 1}
    if numbered:
        texts = [
            [(signed(value, 1) or "–") if j <= i else "" for j, value in enumerate(row)] for i, row in enumerate(scores)
        ]
        trace |= {"text": texts, "texttemplate": "%{text}", "textfont": {"color": INK, "size": 13 if p < 6 else 11}}
    _heat(panel, np.nan_to_num(scores), **trace)
    rows, columns = np.nonzero(np.tril(marks))
    if len(rows):
        x, y = 0.45 * np.array([[-1, 1, 1, -1, -1, np.nan], [-1, -1, 1, 1, -1, np.nan]])
        boxes = (columns[:, None] + x).ravel(), (rows[:, None] + y).ravel()
        panel.line(*boxes, INK, width=1.8 if numbered else 1, hoverinfo="skip")


def _dotted_cells(panel: Panel, scores: Array, marks: Mask) -> None:
    step = math.ceil(len(scores) / _MOST_CELLS)
    starts, known = np.arange(0, len(scores), step), np.nan_to_num(scores)
    highest, lowest, marked = (
        extreme.reduceat(extreme.reduceat(values, starts, axis=0), starts, axis=1)
        for extreme, values in ((np.maximum, known), (np.minimum, known), (np.maximum, marks))
    )
    middles = starts + (step - 1) / 2
    _heat(
        panel,
        np.where(highest >= -lowest, highest, lowest),
        x=middles,
        y=middles,
        hovertemplate="%{z:.1f}<extra></extra>",
    )
    rows, columns = np.nonzero(np.tril(marked))
    if len(rows):
        panel.points(middles[columns], middles[rows], INK, size=2, hoverinfo="skip")


def _heat(panel: Panel, values: Array, **trace: object) -> None:
    lower = np.where(np.tri(len(values), dtype=bool), values, np.nan)
    panel.add(None, type="heatmap", z=lower, hoverongaps=False, coloraxis="coloraxis", **trace)


def _hover(names: Sequence[str], scores: Array, p_values: Array) -> list[list[str]]:
    def cell(i: int, j: int) -> str:
        what = literal(names[i]) if i == j else f"{literal(names[j])} with {literal(names[i])}"
        if np.isnan(scores[i, j]):
            return f"{what}: not tested by this null"
        adjusted = "" if np.isnan(p_values[i, j]) else f"<br>adjusted p = {format_p(p_values[i, j])}"
        return f"{what}: {signed(scores[i, j], 1)} standard errors{adjusted}"

    return [[cell(i, j) if j <= i else "" for j in range(len(names))] for i in range(len(names))]


def _key(panel: Panel, p: int, *, marked: bool) -> None:
    """In the empty corner above the diagonal."""
    lines = [f'more <span style="color:{FREE}">■</span>', f'less <span style="color:{PALETTE[0]}">■</span>']
    if marked:
        lines.append(f"stands out <b>{'□' if p <= _MOST_BOXED else '•'}</b>")
    if p > _MOST_CELLS:
        side = math.ceil(p / _MOST_CELLS)
        lines.append(f"largest of {side} × {side}")
    panel.note("<br>".join(lines), xanchor="right", yanchor="top", align="right", font={"size": 12})
