"""Where the data's matrix departs from the null's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from covcore.analyses.groups.equality import EqualityResult
from covcore.analyses.single.structure import StructureResult
from covcore.numerics.checks import Array
from covcore.plots.canvas import Canvas, Figure, Options, Panel
from covcore.plots.heatmaps import matrix_axes, signed
from covcore.plots.style import DIVERGING, FREE, INK, PALETTE, literal

# Colours are full at this many standard errors, or at the largest departure, so that mere noise stays pale.
_FULL_COLOUR = 4.0
_MOST_HOVERED = 40
_MOST_NUMBERED = 12
# The share of a panel's height, in pixels, that a cell needs for its number.
_CELL = 34


class Entry(NamedTuple):
    group: int | None
    row: int
    column: int


class Departures(NamedTuple):
    standardised: Array
    observed: Array
    expected: Array
    largest: Entry


def departures(result: StructureResult | EqualityResult) -> Departures:
    """Each entry's difference from the null's, over the standard error of a normal covariance."""
    grouped = isinstance(result, EqualityResult)
    observed = result.group_scales if isinstance(result, EqualityResult) else result.free_scale
    expected = np.broadcast_to(result.null_fit.scale, observed.shape)
    variances = np.einsum("...ii->...i", expected)
    sizes = np.reshape(result.data.sizes, (-1, 1, 1)) if grouped else result.data.n
    errors = np.sqrt((variances[..., None] * variances[..., None, :] + expected**2) / sizes)
    standardised = (observed - expected) / errors
    *group, row, column = map(int, np.unravel_index(np.abs(standardised).argmax(), standardised.shape))
    return Departures(standardised, observed, expected, Entry(group[0] if group else None, row, column))


def departure_map(
    result: StructureResult | EqualityResult, found: Departures | None = None, alpha: float = 0.05,
    groups: Sequence[int] | None = None, height: int = 340,
) -> Figure:  # fmt: skip
    """How far each variance and covariance lies from what the null expects, in standard errors.

    Parameters
    ----------
    result : StructureResult or EqualityResult
        The test.
    found : Departures, optional
        From `departures(result)`, which is called if this is left out.
    alpha : float
        An entry whose adjusted p-value is at most this is boxed.
    groups : sequence of int, optional
        For a test of groups, the positions of those to draw, a panel each. The default is all.
    height : int
        Of a panel, in pixels.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    found = found or departures(result)
    data, stacked = result.data, found.standardised.ndim == 3
    chosen = list(groups or range(len(data.labels))) if stacked else [0]
    scores = found.standardised.reshape(-1, data.p, data.p)
    marks = np.zeros(scores.shape, dtype=bool)
    canvas = Canvas(len(chosen), 3, height=height, gap=80, least_width=290, data=data)
    across, upward = matrix_axes(data.names, height)
    numbered = data.p <= min(height // _CELL, _MOST_NUMBERED)
    for index, k in enumerate(chosen):
        whose = f"Group <b>{literal(data.labels[k], 14)}</b>" if stacked else "Data"
        panel = canvas.panel(index, x=across, y=upward)
        # From the right, so that a narrow panel's title can run on over the variables' names.
        panel.note(f"{whose} − null, in standard errors", xanchor="right", yanchor="bottom")
        _cells(panel, scores[k], marks[k], data.names, numbered=numbered)
        if not index:
            _key(panel, bool(marks[chosen].any()))
    most = max(_FULL_COLOUR, float(np.nan_to_num(np.abs(scores)).max()))
    bar = {"thickness": 10, "outlinewidth": 0}
    colours = {"colorscale": DIVERGING, "cmin": -most, "cmax": most, "colorbar": bar, "showscale": not numbered}
    return canvas.figure(coloraxis=colours, meta=canvas.layout["meta"] | {"side_gap": 110})


def _cells(panel: Panel, scores: Array, marks: Array, names: Sequence[str], *, numbered: bool) -> None:
    p = len(scores)
    lower = np.tri(p, dtype=bool)
    trace: Options = {"z": np.where(lower, scores, np.nan), "hoverongaps": False, "coloraxis": "coloraxis"}
    if p <= _MOST_HOVERED:
        texts = [[signed(value, 1) if j <= i else "" for j, value in enumerate(row)] for i, row in enumerate(scores)]
        labels = [literal(name) for name in names]
        hover = [[f"{a}, {b}: {texts[i][j]}" for j, b in enumerate(labels)] for i, a in enumerate(labels)]
        trace |= {"hovertext": hover, "hoverinfo": "text", "xgap": 1, "ygap": 1}
        if numbered:
            trace |= {"text": texts, "texttemplate": "%{text}", "textfont": {"color": INK, "size": 13 if p < 6 else 11}}
    panel.add(type="heatmap", **trace)


def _key(panel: Panel, marked: bool) -> None:
    """In the empty corner above the diagonal."""
    lines = [f'more <span style="color:{FREE}">■</span>', f'less <span style="color:{PALETTE[0]}">■</span>']
    if marked:
        lines.append("stands out <b>□</b>")
    panel.note("<br>".join(lines), xanchor="right", yanchor="top", align="right", font={"size": 12})
