"""A preset or an upload, and its columns."""

from functools import partial
from typing import Literal

import streamlit as st

from covcore.data import winnipeg
from covcore.data.presets import PRESETS
from covcore.errors import CovcoreError
from covcore.ui.data import selection, sources, uploads
from covcore.ui.data.selection import Selection
from covcore.ui.display.show import Unanswered
from covcore.ui.display.text import literal
from covcore.ui.session import controls, links
from covcore.ui.session.source import Source
from covcore.ui.session.state import presenting, record, visit

Needs = Literal["matrix", "rows", "groups"]
_ASK_FOR_FILE = (
    "This page was set up for a file, and neither a link nor a reload keeps the file. Upload it to see the result. "
    "The settings are kept, but check the columns and groups, which a link doesn't hold either."
)


def data(
    example: str = "dental_growth", *, needs: Needs = "matrix", complete: bool = False, covariates: bool = True
) -> Selection:
    """The visitor's data. Until some is chosen, it is the `example`. The page ends if it lacks what it `needs`.

    A page whose method needs `complete` rows, or takes no `covariates`, says so.
    """
    state, notice = visit(), st.empty()
    with st.sidebar:
        source = _source(example)
        if not presenting():
            uploads.uploader("Upload a file", label_visibility="collapsed")
    if state.upload_problem and state.file:
        with notice.container():
            st.error(literal(f"“{state.file.name}” is not in use yet. {state.upload_problem}"), icon=":material/error:")
            st.page_link("pages/data.py", label="Open the Data page", icon=":material/arrow_forward:")
    if reason := _lack(source, needs):
        offer = partial(st.button, f"Open the example, {PRESETS[example]}", on_click=_open, args=(example,))
        raise Unanswered(f"“{source.title}” {reason}. Choose other data in the sidebar, or open the example.", offer)
    with st.sidebar:
        chosen = selection.choose(source, need_groups=needs == "groups", complete=complete, covariates=covariates)
    selection.use(chosen)
    return chosen


def preparation(example: str) -> Selection:
    """`data` with every control, for the Data page. The choice isn't checked yet, so a bad one can be previewed."""
    with st.sidebar:
        return selection.choose(_source(example), reshaping=True)


def _source(example: str) -> Source:
    state = visit()
    options = ({"upload": f"Your data: {state.upload.title}"} if state.upload else {}) | dict(PRESETS)
    if not state.upload and "upload" in state.from_link.get("data", [state.values.get("data")]):
        options = {"upload": "Your data: not uploaded yet"} | options
    name = controls.choice("data", "Data", options, example, then=sources.switch_to)
    if name == "upload" and not state.upload:
        links.keep_unread()
        problem = f" “{state.file.name}” is not in use yet. {state.upload_problem}" if state.file else ""
        raise Unanswered(_ASK_FOR_FILE + problem, _offer_upload)
    if name == "winnipeg" and not state.winnipeg:
        advice = "Fetches the lecture's file from its author's site. The rows allow the t model and the points."
        st.button("Download the daily rows", icon=":material/download:", help=advice, on_click=_download)
        if state.download_problem:
            st.error(literal(state.download_problem))
    else:
        state.download_problem = ""
    return _shown(sources.named(name))


def _open(name: str) -> None:
    sources.switch_to(name)
    links.leave_address()


def _offer_upload() -> None:
    # The Data page has an uploader of its own.
    if record().page != "data":
        uploads.uploader("Upload the file", width=420)
        if visit().upload_problem:
            st.page_link("pages/data.py", label="Open the Data page", icon=":material/arrow_forward:")


def _download() -> None:
    try:
        sources.unlock_winnipeg(winnipeg.download_winnipeg())
    except CovcoreError as error:
        visit().download_problem = str(error)


def _shown(source: Source) -> Source:
    state = visit()
    state.shown_data, state.defaults = source.name, sources.opening(source.name)
    return source


def _lack(source: Source, needs: Needs) -> str | None:
    if needs != "matrix" and source.frame is None:
        return "is only a covariance matrix, and this page needs the rows"
    return (
        "has no column that defines groups, and this page compares groups"
        if needs == "groups" and not source.groupings
        else None
    )
