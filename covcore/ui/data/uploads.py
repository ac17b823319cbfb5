"""Turn the visitor's file into a source. If that fails, the previous data stays."""

import logging
from collections.abc import Mapping
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from covcore.data.loading import OpenFile
from covcore.data.summary import Summary
from covcore.data.winnipeg import is_winnipeg
from covcore.errors import CovcoreError
from covcore.ui.data import sources
from covcore.ui.session import links
from covcore.ui.session.source import Source, UploadedFile
from covcore.ui.session.state import is_reading, visit

# The Data page's controls come in steps, each of which needs the file as read with those before it.
_READINGS = 4


def uploader(label: str, **options: Any) -> None:
    # A fresh key for each file empties the widget.
    key = f"upload-{st.session_state.get('uploads', 0)}"

    def received() -> None:
        if (file := st.session_state[key]) is not None:
            st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
            content = file.getvalue()
            release(file.file_id)
            receive(UploadedFile(file.name, content))

    st.file_uploader(label, key=key, on_change=received, **options)


def release(file_id: str) -> None:
    """Streamlit would keep each upload until the session ends, even once its widget has gone."""
    context = get_script_run_ctx()
    if context and hasattr(context.uploaded_file_mgr, "remove_file"):
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)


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
        adopt(source_of(file, {}, {}))
    except CovcoreError as error:
        state.upload_problem = str(error)
    except Exception:
        # This runs before the page does, where nothing else would keep a traceback off it.
        logging.getLogger("covcore").exception("A file could not be read")
        state.upload_problem = "It could not be read. Save it as CSV and try again."


def opened(file: UploadedFile, options: Mapping[str, Any]) -> OpenFile:
    """The file read with these arguments of `read_table`. The last few readings are kept with it."""
    key = repr(options)
    known = key in file.readings
    file.readings[key] = file.readings.pop(key) if known else OpenFile(file.content, name=file.name, **options)
    while len(file.readings) > _READINGS:
        del file.readings[next(iter(file.readings))]
    return file.readings[key]


def source_of(file: UploadedFile, options: Mapping[str, Any], meaning: Mapping[str, Any]) -> Source:
    """What `load` makes of the file. `options` are its arguments for reading the cells, and `meaning` its others."""
    arguments = {**options, **meaning}
    key = repr((file.key, file.name, arguments))
    if (previous := visit().upload) and previous.key == key:
        return previous
    study = opened(file, options).study(**meaning)
    first = f"{file.content.decode()!r}.encode()" if file.pasted else repr(file.name)
    call = f"cc.load({', '.join([first, *(f'{name}={value!r}' for name, value in arguments.items())])})"
    return Source(
        name="upload",
        key=key,
        title=file.name,
        frame=study.frame,
        summary=study.data if isinstance(study.data, Summary) else None,
        columns=study.columns,
        code=(f"summary = {call}.data" if study.frame is None else f"frame = {call}.frame",),
        cautions=study.file_warnings,
        groups=study.groups,
        opening={"groups": study.groups or "", "missing": "keep"},
        column_cautions=study.column_warnings,
        notes=tuple(note for note in study.notes if note not in study.warnings),
        times=study.times,
        within=study.within,
    )


def adopt(source: Source) -> None:
    """Use the file at hand, read as `source`. The choice of columns stays if the columns do."""
    state = visit()
    assert state.file is not None
    previous, in_use, state.upload_problem = state.upload, state.values.get("data") == "upload", ""
    state.upload_reading = state.file, {name: value for name, value in state.values.items() if is_reading(name)}
    state.upload = source
    if not (in_use and previous and previous.numeric == source.numeric):
        sources.switch_to("upload")
