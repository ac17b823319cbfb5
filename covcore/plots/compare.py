"""How structures nest, and how the rows compare with each distribution."""

import textwrap

import numpy as np

from covcore.analyses.results.formatting import format_nu
from covcore.analyses.selection.compare import Comparison
from covcore.analyses.single.distribution import DistributionCheck
from covcore.laws.chi_squared import ChiSquared
from covcore.plots.canvas import Canvas, Figure
from covcore.plots.style import FREE, GREY, INK, PALETTE, translucent


def nesting_diagram(comparison: Comparison, criterion: str = "bic", pair: tuple[int, int] | None = None) -> Figure:
    """A line rises from each structure to the next larger ones that contain it. `pair` marks two positions."""
    structures, inside, p = comparison.structures, comparison.nesting, comparison.data.p
    direct = {
        (i, j) for i, j in inside if not any((i, k) in inside and (k, j) in inside for k in range(len(structures)))
    }
    x, y = _layout(len(structures), direct)
    canvas, hidden = (
        Canvas(height=max(300, 78 * int(y.max() + 1)), data=comparison.data),
        {"visible": False, "fixedrange": True},
    )
    panel = canvas.panel(x=hidden | {"range": [0, 1]}, y=hidden | {"range": [-0.45, y.max() + 0.45]})
    for i, j in sorted(direct):
        panel.line(x[[i, j]], y[[i, j]], translucent(GREY, 0.6), width=1.2, hoverinfo="skip")
    if pair:
        panel.line(x[list(pair)], y[list(pair)], FREE, width=3.5, hoverinfo="skip")
    ranked = comparison.ranked(criterion)
    for k, structure in enumerate(structures):
        behind = getattr(next(each for each in ranked if each.structure == structure), criterion) - getattr(
            ranked[0], criterion
        )
        name = "<br>".join(textwrap.wrap(structure.label, 22 if np.count_nonzero(y == y[k]) < 4 else 15))
        score = f"Δ{criterion.upper()} {behind:.1f}" if behind else "best"
        colour = FREE if pair and k in pair else PALETTE[0] if not behind else GREY
        panel.note(
            f"{name if behind else f'<b>{name}</b>'}<br>{structure.parameters(p)} · {score}", x[k], y[k], xref=panel.x,
            yref=panel.y, font={"size": 12, "color": INK}, bgcolor="white", bordercolor=colour, borderpad=3,
            borderwidth=1 if colour == GREY else 2,
        )  # fmt: skip
    return canvas.figure(
        meta=canvas.layout["meta"] | {"least_figure": 150 * int(np.bincount(y.astype(int)).max()) * 0.75}
    )


def distribution_plots(check: DistributionCheck) -> Figure:
    """Q–Q plots of the squared Mahalanobis distances under each model, and the profile likelihood of ν."""
    nu = check.tails.free_fit.nu
    canvas = Canvas(3, 3, height=310, least_width=240, data=check.tails)
    for index, (title, frame) in enumerate(
        zip(("Normal", f"t, ν = {format_nu(nu)}"), check.distances.values(), strict=True)
    ):
        panel = canvas.panel(index, f"<b>{title}</b>", x="expected distance", y="observed distance")
        expected, observed, low, high = np.sqrt(frame.to_numpy().T)
        panel.band(expected, low, high, GREY, 0.25, name="95% envelope")
        panel.line(expected[[0, -1]], expected[[0, -1]], GREY, width=1.5, hoverinfo="skip")
        outside = (observed < low) | (observed > high)
        panel.points(expected[~outside], observed[~outside], PALETTE[0], "rows", hoverinfo="x+y")
        panel.points(
            expected[outside], observed[outside], FREE, "outside it" if outside.any() else None, hoverinfo="x+y"
        )
    profile, stops = check.profile, np.array([np.inf, 20, 10, 5, 3, 2])
    axis = {
        "title": "ν",
        "tickvals": 1 / stops,
        "ticktext": [format_nu(stop) for stop in stops],
        "autorange": "reversed",
    }
    panel = canvas.panel(2, "<b>Profile likelihood</b>, 95% interval", x=axis, y="log-likelihood less its maximum")
    low, high = (1 / end for end in check.nu_interval)
    panel.band([low, high], profile["log_likelihood"].min(), 0, PALETTE[0], 0.15)
    panel.line(profile["eta"], profile["log_likelihood"], PALETTE[0], hoverinfo="y")
    panel.rule(y=-ChiSquared(1).ppf(0.95) / 2)
    panel.points([1 / nu], [0.0], PALETTE[0], size=9, hoverinfo="skip")
    return canvas.figure()


def _layout(count: int, edges: set[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
    """Each node one level above the highest that it contains, and near the mean place of its neighbours."""
    x, y = np.linspace(0, 1, count), np.zeros(count)
    for _ in range(count):
        for i, j in edges:
            y[j] = max(y[j], y[i] + 1)
    neighbours = [[i + j - k for i, j in edges if k in (i, j)] or [k] for k in range(count)]
    for _ in range(8):
        for level in np.unique(y):
            nodes = sorted(np.flatnonzero(y == level), key=lambda k: x[neighbours[k]].mean())
            x[nodes] = (np.arange(len(nodes)) + 0.5) / len(nodes)
    return x, y
