"""A preset or an upload, and its columns."""

from typing import Literal

import streamlit as st

from covcore.data import winnipeg
from covcore.data.presets import PRESETS
from covcore.errors import CovcoreError
from covcore.ui.data import selection, sources, uploads
from covcore.ui.data.selection import Selection
from covcore.ui.display.text import literal
from covcore.ui.session import controls
from covcore.ui.session.source import Source
from covcore.ui.session.state import presenting, visit

Needs = Literal["matrix", "rows", "groups"]


def data(example: str = "dental_growth", *, needs: Needs = "matrix") -> Selection:
    """The visitor's data. Until some is chosen, or if it lacks what the page `needs`, it is the page's `example`."""
    state, notice = visit(), st.empty()
    with st.sidebar:
        source = _source(example)
        if reason := _lack(source, needs):
            instead = sources.named(example)
            notice.warning(literal(f"“{source.title}” {reason}, so this page shows its example, {instead.title}."))
            source = _shown(instead)
        if not presenting():
            uploads.uploader("Upload a file", label_visibility="collapsed")
        chosen = selection.choose(source, need_groups=needs == "groups")
    if state.upload_problem and state.file:
        with notice.container():
            st.error(literal(f"“{state.file.name}” is not in use yet. {state.upload_problem}"), icon=":material/error:")
            st.page_link("pages/data.py", label="Open the Data page", icon=":material/arrow_forward:")
    selection.use(chosen)
    return chosen


def preparation(example: str) -> Selection:
    """`data` with every control, for the Data page. The choice isn't checked yet, so a bad one can be previewed."""
    with st.sidebar:
        return selection.choose(_source(example), reshaping=True)


def _source(example: str) -> Source:
    state = visit()
    options = ({"upload": f"Your data: {state.upload.title}"} if state.upload else {}) | dict(PRESETS)
    name = controls.choice("data", "Data", options, example, then=sources.switch_to)
    if name == "winnipeg" and not state.winnipeg:
        advice = "Fetches the lecture's file from its author's site. The rows allow the t model and the points."
        st.button("Download the daily rows", icon=":material/download:", help=advice, on_click=_download)
        if state.download_problem:
            st.error(literal(state.download_problem))
    else:
        state.download_problem = ""
    return _shown(sources.named(name))


def _download() -> None:
    try:
        sources.unlock_winnipeg(winnipeg.download_winnipeg())
    except CovcoreError as error:
        visit().download_problem = str(error)


def _shown(source: Source) -> Source:
    state = visit()
    state.shown_data, state.defaults, state.record.settings["data"] = source.name, source.opening, source.name
    return source


def _lack(source: Source, needs: Needs) -> str | None:
    if needs != "matrix" and source.frame is None:
        return "is only a covariance matrix, and this page needs the rows"
    return "has no column that defines groups" if needs == "groups" and not source.groupings else None
