"""The ellipses and the departure map of a test of a structure or of groups."""

from collections.abc import Callable, Sequence

import numpy as np
import streamlit as st

from covcore import plots
from covcore.analyses.groups.equality import EqualityResult
from covcore.analyses.results.formatting import format_percent
from covcore.analyses.single.structure import StructureResult
from covcore.plots.canvas import Figure
from covcore.plots.departures import departures
from covcore.plots.ellipses import Pair
from covcore.ui.display import show
from covcore.ui.prose.departures import largest_departure
from covcore.ui.session import controls

Result = StructureResult | EqualityResult

# The height of a picture on the first screen, legend included.
COMPACT = 240
_LEGEND = 30
_COVERAGES = {str(level): format_percent(level) for level in (0.5, 0.68, 0.9, 0.95, 0.99)}


def sentence(result: Result) -> str:
    """The largest departure, for the line under the verdict."""
    return largest_departure(result, departures(result))


def opening_pair(result: Result) -> Pair:
    """The pair with the largest departure. If that is a variance, its partner is the one that departs most with it."""
    found = departures(result)
    entry, p = found.largest, result.data.p
    other = entry.column
    if entry.row == other:
        scores = np.nan_to_num(np.abs(found.standardised.reshape(-1, p, p)[entry.group or 0]))
        weights = scores[entry.row] + np.diag(scores)
        weights[entry.row] = -1
        other = int(weights.argmax())
    return min(entry.row, other), max(entry.row, other)


def pair_and_level(names: Sequence[str], opening: Pair = (0, 1), *, hidden: bool = False) -> tuple[Pair | None, float]:
    """Controls for a figure of ellipses: the pair of columns, or None for all pairs, and the coverage."""
    pair: Pair | None = (0, 1)
    if len(names) > 2:
        shown = {"one": "One pair", "all": "All pairs"}
        if controls.choice("pairs", "Show", shown, style="buttons", hidden=hidden) == "all":
            pair = None
        else:
            numbered = {str(j + 1): name for j, name in enumerate(names)}
            first, second = (str(j + 1) for j in opening)
            across = controls.choice("across", "Across", numbered, first, bound=True, hidden=hidden)
            others = {j: name for j, name in numbered.items() if j != across}
            partner = first if across == second else second
            upward = controls.choice("upward", "Up", others, partner, bound=True, hidden=hidden)
            pair = int(across) - 1, int(upward) - 1
    return pair, float(controls.choice("coverage", "Coverage", _COVERAGES, "0.9", hidden=hidden))


def ellipses(result: Result, height: int = COMPACT) -> None:
    """The data's and the null's ellipses for the pair with the largest departure. It has no controls."""
    if result.data.p < 2:
        show.hint("Ellipses need two variables.")
        return
    plot: Callable[..., Figure] = plots.group_ellipses if isinstance(result, EqualityResult) else plots.fit_ellipses
    show.chart("Ellipses of the largest departure", plot, result, opening_pair(result), height=height - _LEGEND)


def departure_map(result: Result, alpha: float, height: int = COMPACT) -> None:
    """The map of the departures; with groups, that of the group with the largest. It has no controls."""
    found = departures(result)
    groups = None if found.largest.group is None else [found.largest.group]
    show.chart("Departures", plots.departure_map, result, None, alpha, groups, height)


def ellipses_tab(result: Result) -> None:
    """The ellipses in large, with the controls that choose the pair."""
    picture, options = st.columns([4, 1])
    with options:
        centred = isinstance(result, EqualityResult) and controls.flag("centred", "Centred", True)
        pair, level = pair_and_level(result.data.names, opening_pair(result))
    with picture:
        if isinstance(result, EqualityResult):
            show.chart("Ellipses", plots.group_ellipses, result, pair, level, centred)
        else:
            show.chart("Ellipses", plots.fit_ellipses, result, pair, level)


def matrices_tab(result: StructureResult, alpha: float) -> None:
    """Both fits in full, and their difference."""
    show.chart("Free and null fits", plots.fit_heatmaps, result)
    show.hint("Orange entries of the difference are larger in the data than the null allows; blue, smaller.")
