"""Was my file read correctly, and which columns count?"""

import streamlit as st

from covcore import plots
from covcore.ui import sidebar
from covcore.ui.data import importing, selection
from covcore.ui.display import show
from covcore.ui.panels import common
from covcore.ui.prose import data as words
from covcore.ui.session import controls
from covcore.ui.shell import frame

PREVIEW_ROWS = 500
VIEWS = {"preview": "Preview", "dropped": "Dropped rows", "scatter": "Scatterplots"}

with frame.page("data"):
    answer = st.container()
    importing.panel()
    chosen = sidebar.preparation("dental_growth")
    source, data = chosen.source, None
    with answer, show.guard():
        data = selection.use(chosen)
        show.verdict(*words.data_in_use(source.title, data))
    show.warning(*chosen.cautions, *(data.notes if data else ()))

    view, tab = controls.tabs("view", VIEWS)
    with tab, show.guard():
        if source.frame is None:
            assert source.summary is not None
            show.notes(["Only a covariance matrix is known. The t and robust models, and any points, need the rows."])
            st.dataframe(source.summary.to_frame())
        elif view == "preview":
            st.dataframe(source.frame.iloc[:PREVIEW_ROWS, :200], height=min(330, 36 * len(source.frame) + 40))
            show.hint(f"The first {PREVIEW_ROWS} of {len(source.frame):,} rows." * (len(source.frame) > PREVIEW_ROWS))
        elif view == "dropped":
            if len(dropped := chosen.dropped):
                st.dataframe(dropped, height=min(330, 36 * len(dropped) + 40))
                show.hint("A row with any gap among the chosen columns is dropped whole. The first 1,000 are listed.")
            else:
                show.notes(["No row is dropped: the chosen columns have no gaps."])
        elif data:
            show.chart("Scatterplot matrix", plots.scatter_matrix, data)
    common.about(chosen)
