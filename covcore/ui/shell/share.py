"""The Share menu. A file is made only when its button is pressed."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st

from covcore.ui.display.text import file_stem, literal
from covcore.ui.exports.latex import as_latex
from covcore.ui.exports.report import as_report
from covcore.ui.exports.results_json import as_json
from covcore.ui.exports.snippet import as_snippet
from covcore.ui.exports.tables import as_csv
from covcore.ui.session import links
from covcore.ui.session.record import Record

_FIGURE_BUTTONS = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


def menu(record: Record) -> None:
    popover = st.popover("Share", icon=":material/ios_share:", key="share-menu", on_change="rerun")
    if not popover.open:
        return
    with popover, st.container(width=520):
        link, files, code = st.tabs(["Link", "Files", "Python"])
        link.code(links.address(record), None, wrap_lines=True)
        own = " Whoever opens it is asked for the file." * record.uploaded
        link.caption(f"This link restores the page, seed included. It never contains uploaded data.{own}")
        if not record.verdict:
            files.caption("There is no result to save yet.")
            code.caption("There is no result to repeat yet.")
            return
        with files:
            _files(record)
        code.code(as_snippet(record), "python", height=320)
        code.caption("This repeats the page's numbers and figures." + " Run it beside your file." * record.uploaded)


def _files(record: Record) -> None:
    stem = file_stem(f"{record.page} {record.stand_in}")
    with st.container(horizontal=True):
        _download("Report (HTML)", partial(as_report, record), f"{stem}.html", "text/html")
        _download("Results (JSON)", partial(as_json, record), f"{stem}.json", "application/json")
    for table in record.tables:
        name = f"{stem}-{file_stem(table.title)}"
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.markdown(f"Table: {literal(table.title)}", width="stretch")
            _download("CSV", partial(as_csv, table, record), f"{name}.csv", "text/csv")
            _download("LaTeX", partial(as_latex, table, record), f"{name}.tex", "application/x-tex")
    buttons = st.components.v2.component("covcore_figures", js=_FIGURE_BUTTONS, isolate_styles=False)
    buttons(data=[title for title, _ in record.figures], key="figure-buttons")


def _download(label: str, make: Callable[[], str | bytes], name: str, mime: str) -> None:
    st.download_button(label, make, name, mime, key=f"download-{name}", on_click="ignore")
