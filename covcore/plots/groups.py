"""Pictures of how groups' matrices differ."""

import numpy as np

from covcore.analyses.groups.equality import EqualityResult
from covcore.plots.canvas import Canvas, Figure
from covcore.plots.ellipses import HEIGHT, Ellipse, ellipse_figure, group_clouds, residuals_of
from covcore.plots.style import GREY, INK, PALETTE, literal


def group_ellipses(
    result: EqualityResult,
    pair: tuple[int, int] | None = (0, 1),
    level: float = 0.9,
    centred: bool = True,
    height: int = HEIGHT,
) -> Figure:
    """Each group's ellipse against the pooled one: all `centred` at zero, or each in its place."""
    data, null, free = result.data, result.null_fit, result.free_fit or result.null_fit
    assert data.rows is not None
    centres = free.location * (not centred)
    ellipses = [
        Ellipse(name, centre, scale, colour, free.nu)
        for (name, colour), centre, scale in zip(_looks(result), centres, result.group_scales, strict=True)
    ]
    ellipses += [
        Ellipse("pooled", centre, null.scale, INK, null.nu, "dash") for centre in centres[: 1 if centred else None]
    ]
    clouds = group_clouds(data, residuals_of(data, free) + centres[data.codes])
    return ellipse_figure(
        data.names, ellipses, [cloud._replace(opacity=0.4, name=None) for cloud in clouds], pair, level, data, height
    )


def group_sizes(result: EqualityResult, level: float = 0.95) -> Figure:
    """The log-determinants with their intervals, beside each group's eigenvalues."""
    frame, looks = result.log_determinants(level), [*_looks(result), ("pooled", INK)]
    canvas = Canvas(2, 2, height=max(330, 22 * len(frame)), least_width=330, data=result)
    labels = [literal(label, 20) for label in frame.index]
    names = {"tickvals": list(range(len(frame))), "ticktext": labels, "range": [len(frame) - 0.5, -0.5]}
    sizes = canvas.panel(0, f"<b>Overall size</b>, with {100 * level:g}% intervals", x="log-determinant", y=names)
    steps = {"title": "rank of the eigenvalue"} | ({"dtick": 1} if result.data.p < 15 else {})
    scree = canvas.panel(
        1,
        "<b>Shape</b>",
        x=steps,
        y={"title": "eigenvalue (log scale)", "type": "log", "dtick": "D2", "tickformat": "~g"},
    )
    matrices = [*result.group_scales, result.null_fit.scale]
    for k, ((name, colour), (_, value, low, high)) in enumerate(zip(looks, frame.to_numpy(), strict=True)):
        sizes.line([low, high], [k, k], colour, hoverinfo="x")
        sizes.points([value], [k], colour, size=9, hoverinfo="x")
        roots = np.linalg.eigvalsh(matrices[k])[::-1]
        roots[roots < 1e-13 * roots[0]] = np.nan
        dash = "dash" if k == len(frame) - 1 else "solid"
        scree.line(np.arange(1, len(roots) + 1), roots, colour, name, dash=dash, mode="lines+markers")
    sizes.rule(x=float(frame["log_determinant"].iloc[-1]))
    return canvas.figure()


def _looks(result: EqualityResult) -> list[tuple[str, str]]:
    """Each group's name in a legend and its colour. With more groups than colours all are grey."""
    labels = result.data.labels
    if len(labels) > len(PALETTE):
        return [("each group", GREY)] * len(labels)
    return [(literal(label), colour) for label, colour in zip(labels, PALETTE, strict=False)]
