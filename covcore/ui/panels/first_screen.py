"""The first screen of Structure and Groups: the verdict, the tests, their nulls, and three pictures."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from covcore import plots
from covcore.analyses.power.study import power_path
from covcore.ui.data.selection import Selection
from covcore.ui.display import show
from covcore.ui.panels import common, departures, doubts, tests_table
from covcore.ui.prose import wording
from covcore.ui.session import stage
from covcore.ui.session.compute import compute, let_browser_draw

# Enough for a curve that is right to about 3 points, and quick enough to follow a slider.
_POWER_REPLICATES = 999


def draw(
    result: departures.Result, selection: Selection | None, alpha: float, *, finding: str = "",
    second: Sequence[str] = (), caveats: Sequence[str] = (), details: Sequence[str] = (),
) -> None:  # fmt: skip
    """`details` are notes for the table's fold, and the other options are those of `common.verdict`."""
    with st.container(key="first-screen"):
        second = [departures.sentence(result), wording.misfit(result), *second]
        doubted = doubts.about(result, alpha)
        common.verdict(
            result,
            selection,
            alpha,
            finding=finding,
            second=second,
            caveats=[*doubted.caveats, *caveats],
            switch=doubted.switch,
        )
        with st.container(key="tests", gap=None):
            overlays = tests_table.draw(result, alpha, details)
        with show.slot("nulls"):
            show.chart("Null distributions", plots.null_distributions, result, alpha, overlays)
        pictures = {
            "Ellipses": partial(departures.ellipses, result),
            "Departures": partial(departures.departure_map, result, alpha),
            "Power": partial(_power, result, alpha),
        }
        slots = [show.slot(title) for title in pictures]
    let_browser_draw()
    for slot, (title, make) in zip(slots, pictures.items(), strict=True):
        with slot, show.guard():
            stage.costly(title, make)


def _power(result: departures.Result, alpha: float) -> None:
    study = compute(power_path, result, replicates=min(result.replicates or 99, _POWER_REPLICATES))
    show.chart("Power with these rows", plots.power_path_curves, study, alpha, "RST", departures.COMPACT)
