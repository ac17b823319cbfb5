"""Views of a null simulation, with a panel for each statistic."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from covcore.analyses.results.formatting import format_rate
from covcore.analyses.results.statistic import LAWS
from covcore.analyses.simulation.convergence import SizeCurve
from covcore.analyses.simulation.null import NullSimulation
from covcore.laws.law import Law, upper_point
from covcore.numerics.checks import Array
from covcore.plots.canvas import Canvas, Figure, Options
from covcore.plots.nulls import curve_look, heading, null_panel, null_window
from covcore.plots.power import size_axis
from covcore.plots.style import GREY, INK, colour_of, dash_of


def null_histograms(simulation: NullSimulation, alpha: float = 0.05, overlays: Sequence[str] = ()) -> Figure:
    """Histograms against the limit law's density. `overlays` adds laws such as "bartlett" and "exact"."""
    canvas = _canvas(simulation)
    for index, name, ordered, laws in _panels(simulation, overlays):
        null_panel(canvas, index, name, ordered, laws, alpha)
    return canvas.figure()


def null_cdfs(
    simulation: NullSimulation, alpha: float = 0.05, overlays: Sequence[str] = (), names: Sequence[str] = ()
) -> Figure:
    """Empirical distribution functions against the laws', for the statistics `names` or for all."""
    if names:
        simulation = replace(simulation, draws={name: simulation.draws[name] for name in names})
    canvas = _canvas(simulation)
    for index, name, ordered, laws in _panels(simulation, overlays):
        grid = np.linspace(*null_window(ordered, simulation.limit(name)[1]), 120)
        panel = canvas.panel(index, heading(name), x="value", y={"title": "share at or below", "range": [0, 1.02]})
        panel.line(grid, np.searchsorted(ordered, grid, "right") / len(ordered), colour_of(name), width=3.5)
        for kind, law in laws.items():
            panel.line(grid, law.cdf(grid), name=LAWS[kind], width=1.6, **curve_look(kind, laws))
        panel.rule(y=1 - alpha)
    return canvas.figure()


def null_quantiles(simulation: NullSimulation, alpha: float = 0.05, overlays: Sequence[str] = ()) -> Figure:
    """Q–Q plots up to the 99.5% point. A law that fits lies on the points; the limit is the diagonal."""
    canvas, levels = _canvas(simulation), np.r_[0.005, np.arange(1, 40) / 40, 0.985, 0.99, 0.995]
    for index, name, ordered, laws in _panels(simulation, overlays):
        kind, limit = simulation.limit(name)
        expected = limit.ppf(levels)
        panel = canvas.panel(index, heading(name), x=f"{LAWS[kind]} quantile", y="simulated quantile")
        panel.points(expected, np.quantile(ordered, levels), colour_of(name), size=5, hoverinfo="x+y")
        for other, law in laws.items():
            panel.line(expected, law.ppf(levels), name=LAWS[other], width=1.6, **curve_look(other, laws))
        panel.rule(x=upper_point(limit, alpha))
    return canvas.figure()


def null_p_values(simulation: NullSimulation, alpha: float = 0.05, overlays: Sequence[str] = ()) -> Figure:
    """The distribution of each law's p-values, which is flat if the law is right."""
    canvas, edges = _canvas(simulation), np.linspace(0, 1, 21)
    for index, name, ordered, laws in _panels(simulation, overlays):
        kind, limit = simulation.limit(name)
        title = f"{heading(name)}: {format_rate(float(np.mean(ordered > upper_point(limit, alpha))))} below α"
        shares = {"title": "share", "tickformat": ".0%", "rangemode": "tozero", "showgrid": False}
        panel = canvas.panel(index, title, x={"title": "p-value", "range": [0, 1], "showgrid": False}, y=shares)
        for other, law in laws.items():
            # A p-value is below an edge when the statistic is above that edge's critical value.
            above = len(ordered) - np.searchsorted(ordered, law.ppf(1 - edges[:-1]), "right")
            x, y = np.repeat(edges, 2)[1:-1], np.repeat(np.diff(above, append=len(ordered)) / len(ordered), 2)
            if other == kind:
                panel.band(x, 0, y, colour_of(name), 0.5)
            else:
                panel.line(x, y, name=LAWS[other], width=1.6, **curve_look(other, laws))
        panel.line([0, 1], [0.05, 0.05], GREY, "flat", width=1.6, hoverinfo="skip")
    return canvas.figure()


def size_curves(curve: SizeCurve, alpha: float = 0.05, overlays: Sequence[str] = (), n: int | None = None) -> Figure:
    """Type I error against n, with 95% Monte Carlo bands. `n` is marked."""
    canvas, frame = Canvas(height=290), curve.to_frame(alpha)
    rates = {"title": "type I error", "tickformat": ".0%", "rangemode": "tozero"}
    panel = canvas.panel(x=size_axis(list(curve.simulations)), y=rates)
    for name, rows in frame.groupby("statistic", sort=False):
        label, colour = str(name), colour_of(str(name))
        panel.band(rows["n"], rows["size_low"], rows["size_high"], colour, legendgroup=label)
        panel.line(rows["n"], rows["size"], colour, label, dash=dash_of(label), hovertemplate="%{y:.1%}")
        for kind in overlays:
            if f"size_{kind}" in rows and rows[f"size_{kind}"].notna().any():
                look: Options = curve_look(kind, {}) | {"hovertemplate": "%{y:.1%}"}
                panel.line(rows["n"], rows[f"size_{kind}"], name=f"{label}, {LAWS[kind]}", **look)
    panel.rule(y=alpha, colour=INK)
    panel.note(f"α = {alpha:g}", 1, alpha, yref=panel.y, xanchor="right", yanchor="bottom")
    if n:
        panel.rule(x=n)
    return canvas.figure()


def _canvas(simulation: NullSimulation) -> Canvas:
    """Variants go in a row under their originals."""
    count = len(simulation.ordered)
    return Canvas(count, 4, height=185 if count > 4 else 250, least_width=170)


def _panels(simulation: NullSimulation, overlays: Sequence[str]) -> Iterator[tuple[int, str, Array, dict[str, Law]]]:
    for index, (name, ordered) in enumerate(simulation.ordered.items()):
        laws = simulation.laws[name]
        yield index, name, ordered, {kind: laws[kind] for kind in (next(iter(laws)), *overlays) if kind in laws}
