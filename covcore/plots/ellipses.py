"""Points and covariance ellipses, for one pair of variables or for all."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from covcore.analyses.results.formatting import format_percent
from covcore.analyses.single.structure import StructureResult
from covcore.data.frames import Data, Groups
from covcore.data.observations import Observations, observe
from covcore.errors import CovcoreError
from covcore.numerics.checks import Array, number_between
from covcore.plots.canvas import MOST_POINTS, Canvas, Figure, Origin, Panel, thinned
from covcore.plots.style import FREE, GREY, INK, PALETTE, literal, translucent

# "All pairs" shows the pairs among this many variables; more would be too small to read.
MOST_PAIRED = 6


class Ellipse(NamedTuple):
    """`name` goes into the legend as it is, so users' text must have been through `literal`."""

    name: str
    centre: Array
    scale: Array
    colour: str
    nu: float = math.inf
    dash: str = "solid"


class Cloud(NamedTuple):
    """Rows to draw as points. `opacity` is one number, or one for each row."""

    rows: Array
    colour: str = GREY
    name: str | None = None
    opacity: float | Array = 0.7


def squared_radius(level: float, nu: float = math.inf) -> float:
    """Of the ellipse that covers `level`: χ²₂(level) for the normal, and 2F(level; 2, ν) for a t's scale matrix."""
    normal = -2 * math.log1p(-number_between(level, "The coverage", 0, 1))
    return normal if nu == math.inf else nu * math.expm1(min(normal / nu, 200))


def outline(centre: Array, scale: Array, level: float, nu: float = math.inf) -> Array:
    """The x and y of a 2 × 2 matrix's ellipse. This form also holds for a singular matrix."""
    spread, angles = np.sqrt(np.diag(scale).clip(0)), np.linspace(0, 2 * np.pi, 73)
    half = math.acos(np.clip(scale[0, 1] / (spread[0] * spread[1] or 1), -1, 1)) / 2
    points = np.cos([angles + half, angles - half]) * spread[:, None] * math.sqrt(squared_radius(level, nu))
    return np.asarray(centre[:, None] + points)


def fit_ellipses(result: StructureResult, pair: tuple[int, int] | None = (0, 1), level: float = 0.9) -> Figure:
    """The free and null fits' ellipses over the rows, for a `pair` of column positions or, with None, all pairs."""
    data, null = result.data, result.null_fit
    free = result.free_fit or null
    centres = [np.zeros(data.p) if data.labels else each.location for each in (free, null)]
    ellipses = [
        Ellipse("free fit" if result.free_fit else "scatter", centres[0], result.free_scale, FREE, free.nu),
        Ellipse("null fit", centres[1], null.scale, INK, null.nu, "dash"),
    ]
    clouds = []
    if data.rows is not None:
        centred = data.rows - free.location[data.codes] if data.labels else data.rows
        clouds = [Cloud(centred, name="rows less their group's mean" if data.labels else "rows")]
    return ellipse_figure(data.names, ellipses, clouds, pair, level, data)


def scatter_matrix(data: Data, groups: Groups = None) -> Figure:
    """The rows for all pairs of variables, coloured by group."""
    seen = observe(data, groups)
    seen.require_rows("A scatterplot")
    return ellipse_figure(seen.names, [], group_clouds(seen), None, 0.9, seen)


def group_clouds(data: Observations, rows: Array | None = None) -> list[Cloud]:
    """The data's rows, or `rows` in their place, in a colour for each group while the colours last."""
    rows = data.rows if rows is None else rows
    if rows is None:
        return []
    if not 0 < len(data.labels) <= len(PALETTE):
        return [Cloud(rows, GREY if data.labels else PALETTE[0])]
    return [Cloud(rows[data.codes == k], PALETTE[k], literal(label)) for k, label in enumerate(data.labels)]


def ellipse_figure(
    names: Sequence[str], ellipses: Sequence[Ellipse], clouds: Sequence[Cloud], pair: tuple[int, int] | None,
    level: float, data: Origin | None = None,
) -> Figure:  # fmt: skip
    if len(names) < 2:
        raise CovcoreError("This picture needs two variables. Choose another column.")
    if pair and not (len(set(pair)) == 2 and set(pair) <= set(range(len(names)))):
        raise CovcoreError(f"Choose two different variables among the {len(names)}.")
    side = 1 if pair else min(len(names), MOST_PAIRED) - 1
    cells = {0: pair} if pair else {row * side + j: (j, row + 1) for row in range(side) for j in range(row + 1)}
    canvas = Canvas(side**2, side, height=max(430 // side, 125), gap=14, least_width=0, data=data)
    total = sum(len(cloud.rows) for cloud in clouds)
    most = MOST_POINTS if side == 1 else 2 * MOST_POINTS // len(cells)
    kept = [thinned(len(cloud.rows), math.ceil(most * len(cloud.rows) / total)) for cloud in clouds]
    remarks = [f"ellipses cover {format_percent(level)}"] * bool(ellipses)
    remarks += [f"{sum(map(len, kept)):,} of {total:,} rows drawn"] * (sum(map(len, kept)) < total)
    remarks += [f"first {MOST_PAIRED} of {len(names)} variables"] * (not pair and len(names) > MOST_PAIRED)
    for cell, (i, j) in cells.items():
        bottom, left = cell >= side * (side - 1), cell % side == 0
        room = 40 if side == 1 else 22 if side < 4 else 16
        panel = canvas.panel(
            cell,
            "" if cell else "; ".join(remarks).capitalize(),
            x={"title": literal(names[i], room) * bottom, "showticklabels": bottom},
            y={"title": literal(names[j], room) * left, "showticklabels": left},
        )
        if side > 1:
            canvas.layout[f"xaxis{panel.x[1:]}"] |= {} if bottom else {"matches": f"x{side * (side - 1) + i + 1}"}
            canvas.layout[f"yaxis{panel.y[1:]}"] |= {} if left else {"matches": f"y{cell - i + 1}"}
        for cloud, rows in zip(clouds, kept, strict=True):
            _draw_cloud(panel, cloud, rows, (i, j), 7 if side == 1 and total < 300 else 4)
        for each in ellipses:
            x, y = outline(each.centre[[i, j]], each.scale[np.ix_([i, j], [i, j])], level, each.nu)
            panel.line(x, y, each.colour, each.name, dash=each.dash, hoverinfo="name")
    return canvas.figure(meta=canvas.layout["meta"] | {"side_gap": 14})


def _draw_cloud(panel: Panel, cloud: Cloud, rows: Any, pair: tuple[int, int], size: int) -> None:
    x, y = cloud.rows[rows][:, pair].T
    marker: dict[str, Any] = {
        "color": translucent(cloud.colour, cloud.opacity) if isinstance(cloud.opacity, float) else cloud.colour,
        "size": size,
    }
    if not isinstance(cloud.opacity, float):
        # The outline keeps a row with no weight in sight.
        marker["color"] = [translucent(cloud.colour, round(float(each), 2)) for each in cloud.opacity[rows]]
        marker["line"] = {"color": cloud.colour, "width": 1}
    panel.points(x, y, cloud.colour, cloud.name, marker=marker, hoverinfo="x+y")
