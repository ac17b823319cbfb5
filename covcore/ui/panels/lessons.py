"""The null laboratory's two lessons."""

import numpy as np
import streamlit as st

from covcore import plots
from covcore.analyses.simulation.null import NullSimulation
from covcore.analyses.simulation.replay import replay
from covcore.analyses.single.structure import structure_test
from covcore.data.summary import Summary
from covcore.plots.canvas import plain
from covcore.plots.style import title_of
from covcore.structures import Identity
from covcore.ui.display import show
from covcore.ui.prose.wording import NAMES
from covcore.ui.session import controls, stage
from covcore.ui.session.compute import compute

_MOST_SAMPLES = 100_000
_FRAMES = 20


def watch_it_build(null: NullSimulation, alpha: float) -> None:
    # Another set-up is another null distribution, so it starts again from one sample.
    setup = (null.experiment.key, null.seed)
    before, last = st.session_state.get("built", (setup, None))
    if before != setup:
        controls.assign(drawn=1)
    count = controls.number("drawn", "Samples", 1, _MOST_SAMPLES, 1, 1, hidden=True)
    st.session_state["built"] = setup, count
    row = st.container(horizontal=True, vertical_alignment="center")
    with row, stage.controls():
        for more in (1, 100, 10_000):
            total = min(count + more, _MOST_SAMPLES)
            st.button(f"Draw {more:,}", on_click=controls.assign, kwargs={"drawn": total})
        st.button("Start again", on_click=controls.assign, kwargs={"drawn": 1}, type="tertiary")
    with row:
        names = {name: title_of(name) for name in null.ordered if name in NAMES}
        statistic = controls.choice("statistic", "Statistic", names, label_visibility="collapsed", width=170)

    # The film starts slowly, while single samples can still be followed.
    start = last if before == setup and last and last < count else count
    counts = np.unique(start + np.geomspace(1, count - start + 1, _FRAMES + 1).round().astype(int)[1:] - 1).tolist()
    film = compute(replay, null, counts)
    lead_in = [plain(plots.build_up, film, statistic, step, alpha) for step in range(len(counts) - 1)]
    show.film("Watch it build", lead_in, plots.build_up, film, statistic, -1, alpha)
    show.hint("Each sample adds its statistic to the histogram. It is rejected if it lands past the dotted line.")


def three_tests(n: int) -> None:
    picture, side = st.columns([3, 1], gap="medium")
    with side:
        estimate = controls.number("estimate", "The estimated variance", 0.3, 3.0, 1.8, 0.05)
        show.notes([f"This picture has its own example: {n:,} normal values of one variable, and the null σ² = 1."])
        show.hint("If the curve were a parabola the three would be equal. They draw together as the estimate nears 1.")
    with picture:
        result = compute(structure_test, Summary([[estimate * n / (n - 1)]], n), Identity(), replicates=0)
        show.chart("Three tests on one likelihood", plots.three_tests, result)
