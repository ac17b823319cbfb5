"""The first screen of Structure and Groups: the verdict, the tests, their nulls, and three pictures."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from covcore import plots
from covcore.analyses.power.study import power_path
from covcore.engine.simulation import FEWEST
from covcore.errors import CovcoreError
from covcore.ui.data.selection import Selection
from covcore.ui.display import show
from covcore.ui.display.text import literal
from covcore.ui.panels import common, departures, doubts, tests_table
from covcore.ui.prose import wording
from covcore.ui.session import stage
from covcore.ui.session.compute import compute_briefly, let_browser_draw
from covcore.ui.session.state import presenting

# Enough for a curve that is right to about 3 points, and quick enough to follow a slider.
_POWER_REPLICATES = 999
# A sample with flips of its own costs several times as much, so that curve is right to about 5 points.
_FLIPPED_POWER_REPLICATES = 299


def draw(
    result: departures.Result, selection: Selection | None, alpha: float, *, finding: str = "",
    second: Sequence[str] = (), caveats: Sequence[str] = (), details: Sequence[str] = (),
) -> None:  # fmt: skip
    """`details` are notes for the table's fold, and the other options are those of `common.verdict`."""
    with st.container(key="first-screen"):
        # The indices are too much to read from the back of a hall.
        second = [departures.sentence(result), "" if presenting() else wording.misfit(result), *second]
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
            fold, overlays = tests_table.draw(result, alpha)
        with show.slot("nulls"):
            show.chart("Null distributions", plots.null_distributions, result, alpha, overlays)
        pictures = {
            "Ellipses": partial(departures.ellipses, result),
            "Departures": partial(departures.departure_map, result, alpha),
            "Power": partial(_power, result, alpha),
        }
        slots = [show.slot(title) for title in pictures]
    let_browser_draw()
    tests_table.fill(fold, result, alpha, details)
    for slot, (title, make) in zip(slots, pictures.items(), strict=True):
        with slot, show.guard():
            stage.costly(title, make)


def _power(result: departures.Result, alpha: float) -> None:
    most = _FLIPPED_POWER_REPLICATES if result.model.flips else _POWER_REPLICATES
    try:
        study = compute_briefly(power_path, result, replicates=min(result.replicates or FEWEST, most))
    except CovcoreError as error:
        with stage.notices():
            st.caption(literal(f"The power is not drawn here. {error}"))
        return
    show.chart("Power with these rows", plots.power_path_curves, study, alpha, "RST", departures.COMPACT)
