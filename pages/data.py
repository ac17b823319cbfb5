"""Was my file read correctly, and which columns count?"""

import streamlit as st

from covcore.ui import sidebar
from covcore.ui.data import importing, selection, views
from covcore.ui.display import show
from covcore.ui.panels import common
from covcore.ui.prose import data as words
from covcore.ui.shell import frame

with frame.page("data", on_stage=("view",)):
    answer = st.container()
    if importing.has_file():
        # The account of the file stands beside its picture, so that a correction shows at once.
        pictures, beside = st.columns([3, 2], gap="medium")
        with beside:
            importing.reading()
            importing.ways_in()
    else:
        pictures = st.container()
        importing.ways_in()
    chosen, data = sidebar.preparation("dental_growth"), None
    with answer, show.guard():
        data = selection.use(chosen)
        show.verdict(
            *words.data_in_use(chosen, data), second=words.design(chosen, data), caveats=[*chosen.cautions, *data.notes]
        )
    with answer:
        show.warning(*chosen.cautions)
    with pictures:
        views.draw(chosen, data)
    common.about(chosen)
