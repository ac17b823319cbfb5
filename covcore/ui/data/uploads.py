"""Turn the visitor's file into a source. If that fails, the previous data stays."""

import logging
from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st

from covcore.data import roles
from covcore.data.reading import Matrix, Table, read_matrix, read_table, summary_from_matrix
from covcore.data.reshape import LongLayout, guess_long, pivot_long
from covcore.data.winnipeg import is_winnipeg
from covcore.errors import CovcoreError
from covcore.numerics.checks import Array
from covcore.ui.data import sources
from covcore.ui.session import links
from covcore.ui.session.source import Source, UploadedFile
from covcore.ui.session.state import is_reading, visit

MATRIX_NEEDS_N = "This is a covariance or correlation matrix, so it needs its sample size. Give n on the Data page."


def uploader(label: str, **options: Any) -> None:
    # A fresh key for each file empties the widget, so that Streamlit doesn't hold a second copy.
    key = f"upload-{st.session_state.get('uploads', 0)}"

    def received() -> None:
        if (file := st.session_state[key]) is not None:
            st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
            receive(UploadedFile(file.name, file.getvalue()))

    st.file_uploader(label, key=key, on_change=received, **options)


def receive(file: UploadedFile) -> None:
    """Read a new file with every setting detected. The Data page can override them."""
    state = visit()
    links.leave_address()
    if is_winnipeg(file.content):
        sources.unlock_winnipeg(file.content)
        sources.switch_to("winnipeg")
        return
    state.values = {name: value for name, value in state.values.items() if not is_reading(name)}
    state.file = file
    try:
        table = read_table(file.content, name=file.name)
        if table.looks_like_matrix:
            raise CovcoreError(MATRIX_NEEDS_N)
        adopt(from_table(file, table, {}, evident_layout(table.frame)))
    except CovcoreError as error:
        state.upload_problem = MATRIX_NEEDS_N if is_matrix(file) else str(error)
    except Exception:
        # This runs before the page does, where nothing else would keep a traceback off it.
        logging.getLogger("covcore").exception("A file could not be read")
        state.upload_problem = "It could not be read. Save it as CSV and try again."


def is_matrix(file: UploadedFile) -> bool:
    try:
        return len(file.content) < 2**16 and len(read_matrix(file.content).values) > 1
    except CovcoreError:
        return False


def evident_layout(frame: pd.DataFrame) -> LongLayout | None:
    """The long layout, if the data can't be meant any other way: it has a single column of measurements."""
    measured = roles.measurement_columns(frame)
    layout = guess_long(frame) if len(measured) <= 2 else None
    if layout and set(measured) <= {layout.value, *layout.occasions}:
        return layout
    return None


def adopt(source: Source) -> None:
    """Use the file at hand, read as `source`. The choice of columns stays if the columns do."""
    state = visit()
    assert state.file is not None
    previous, in_use, state.upload_problem = state.upload, state.values.get("data") == "upload", ""
    state.upload_reading = state.file, {name: value for name, value in state.values.items() if is_reading(name)}
    state.upload = previous if previous and previous.key == source.key else source
    if not (in_use and previous and previous.numeric == source.numeric):
        sources.switch_to("upload")


def from_table(file: UploadedFile, table: Table, options: Mapping[str, Any], layout: LongLayout | None) -> Source:
    """`options` are the arguments that `read_table` was given."""
    frame, cautions = table.frame.set_axis(table.lines), table.warnings
    code = [f"table = cc.read_table({_arguments(file, options)})", "frame = table.frame.set_axis(table.lines)"]
    if layout:
        frame, said = pivot_long(frame, **vars(layout))
        frame, cautions = frame.set_axis(range(1, len(frame) + 1)), (*cautions, *said)
        code += [f"frame, notes = cc.pivot_long(frame, {_keywords(vars(layout))})", sources.NUMBERING]
        columns = list(frame.columns[1 + len(layout.keep) :])
    else:
        columns = roles.measurement_columns(frame)
    if not roles.numeric_columns(frame):
        raise CovcoreError("No column holds numbers. Check the separator, decimal mark and header on the Data page.")
    key = repr((file.key, file.name, options, layout))
    return Source("upload", key, file.name, frame, None, tuple(columns), tuple(code), cautions=cautions)


def from_matrix(file: UploadedFile, matrix: Matrix, options: Mapping[str, Any], n: int, sds: Array | None) -> Source:
    """`options` are the arguments that `read_matrix` was given."""
    summary, spread = summary_from_matrix(matrix, n, sds), None if sds is None else sds.tolist()
    code = f"summary = cc.summary_from_matrix(cc.read_matrix({_arguments(file, options)}), {n}, {spread!r})"
    return Source("upload", repr((file.key, options, n, spread)), file.name, None, summary, summary.names, (code,))


def _arguments(file: UploadedFile, options: Mapping[str, Any]) -> str:
    first = f"{file.content.decode()!r}.encode()" if file.pasted else repr(file.name)
    return f"{first}, {_keywords(options)}" if options else first


def _keywords(options: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items())
