"""The Data page's controls for bringing a file in, and for overriding how it is read."""

import re
from typing import Any

import pandas as pd
import streamlit as st

from covcore.data import roles
from covcore.data.reading import Table, read_matrix, read_numbers, read_table
from covcore.data.reshape import LongLayout, guess_long
from covcore.errors import CovcoreError
from covcore.ui.data import sources, uploads
from covcore.ui.display import show
from covcore.ui.display.text import literal
from covcore.ui.session import controls
from covcore.ui.session.compute import remembered
from covcore.ui.session.source import Source, UploadedFile
from covcore.ui.session.state import visit

_AUTO = "auto"
_SEPARATORS = {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Spaces"}
_DECIMALS = {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}
_ENCODINGS = {
    "utf-8": "UTF-8", "utf-16": "UTF-16", "cp1252": "Western Windows", "cp1250": "Central European",
    "cp1251": "Cyrillic", "cp1253": "Greek", "cp1254": "Turkish", "cp1257": "Baltic", "mac_roman": "Western Mac",
    "cp932": "Japanese", "gb18030": "Chinese", "cp949": "Korean",
}  # fmt: skip
_KINDS = {
    "wide": "A row for each subject",
    "long": "Long: a row for each value",
    "matrix": "A covariance or correlation matrix",
}
_NONE = ""


def panel() -> None:
    state = visit()
    with st.container(horizontal=True, vertical_alignment="center"):
        uploads.uploader("Upload a file", label_visibility="collapsed")
        # A new key for each file closes the box, which would hide how the file was read.
        box = st.popover("Paste or type", icon=":material/content_paste:", key=f"paste-{state.file and state.file.key}")
        with box, st.form("paste", border=False, width=460):
            st.text_area("Cells from a spreadsheet, or a matrix", height=170, key="pasted", placeholder="4\n1 9\n2 3 6")
            st.form_submit_button("Use this", on_click=_paste)
    if state.file is None or not (state.upload_problem or state.values.get("data") == "upload"):
        show.hint("Text, Excel, ODS, SPSS, Stata or Parquet, up to 100 MB. It stays on this server, for you alone.")
        return
    with st.container(border=True):
        st.markdown(f"**How it is read:** {literal(state.file.name)}")
        try:
            uploads.adopt(_read(state.file))
        except CovcoreError as error:
            state.upload_problem = str(error)
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.error(literal(f"{error} Until then the previous data stays in use."), icon=":material/error:")
                st.button("Discard it", on_click=sources.discard_unreadable)


def _paste() -> None:
    uploads.receive(UploadedFile("pasted cells", st.session_state["pasted"].encode(), pasted=True))


def _read(file: UploadedFile) -> Source:
    found = _table(file, {})
    detected = found if isinstance(found, Table) else None
    first, second = st.container(horizontal=True), st.container(horizontal=True)
    with first:
        options = _overrides(detected, pasted=file.pasted)
    table = _table(file, options)
    evident = (
        remembered(("layout", file.key, options), lambda: uploads.evident_layout(table.frame))
        if isinstance(table, Table)
        else None
    )
    is_matrix = table.looks_like_matrix if isinstance(table, Table) else uploads.is_matrix(file)
    with second:
        kind = _choice("kind", "It holds", _KINDS, "matrix" if is_matrix else "long" if evident else "wide", width=270)
        if kind == "matrix":
            return _matrix(file, {name: value for name, value in options.items() if name not in ("header", "missing")})
        if not isinstance(table, Table):
            raise table
        layout = _layout(file, table.frame, options) if kind == "long" else None
    show.notes(note for note in table.notes if note not in table.warnings)
    return remembered(("source", file.key, options, layout), lambda: uploads.from_table(file, table, options, layout))


def _table(file: UploadedFile, options: dict[str, Any]) -> Table | CovcoreError:
    def read() -> Table | CovcoreError:
        try:
            return read_table(file.content, name=file.name, **options)
        except CovcoreError as error:
            return error

    return remembered(("table", file.key, options), read)


def _overrides(detected: Table | None, *, pasted: bool) -> dict[str, Any]:
    """The arguments of `read_table` that the visitor has set. Each control names what was detected."""
    options: dict[str, Any] = {}
    if detected and len(detected.sheets) > 1:
        sheet = _choice("sheet", "Sheet", {name: name for name in detected.sheets}, detected.sheet)
        options |= {} if sheet == detected.sheet else {"sheet": sheet}
    text, grid = (
        not detected or detected.format == "text",
        not detected or detected.format not in ("spss", "stata", "parquet"),
    )
    lines = {"none": "No header"} | {str(line): f"Line {line}" for line in range(1, 201)}
    for name, label, known, wanted in (
        ("separator", "Separator", _SEPARATORS, text),
        ("decimal", "Decimal mark", _DECIMALS, grid),
        ("header", "Header row", lines, grid),
        ("encoding", "Encoding", _ENCODINGS, text and not pasted),
    ):
        if wanted:
            value = str(getattr(detected, name, "") or "none")
            automatic = (
                f"Auto: {known.get(value, value).split(':')[0].lower()}"
                if detected and not options.get("sheet")
                else "Auto"
            )
            if (chosen := _choice(name, label, {_AUTO: automatic} | known)) != _AUTO:
                options[name] = chosen if name != "header" else None if chosen == "none" else int(chosen)
    advice = "Beside empty cells, NA and the like. Separate several with spaces or semicolons."
    typed = controls.text("read_missing", "Missing codes", private=True, placeholder="−999", help=advice)
    codes = [code for code in re.split(r"[\s;]+|,\s+|,(?=[-−])", typed.replace(", ", " ")) if code]
    return options | ({"missing": codes} if codes else {})


def _layout(file: UploadedFile, frame: pd.DataFrame, options: dict[str, Any]) -> LongLayout:
    names, numeric = [str(name) for name in frame.columns], roles.numeric_columns(frame)
    if len(names) < 3 or not numeric:
        raise CovcoreError("The long format needs three columns: a subject, an occasion and a numeric value.")
    guess = remembered(("guess", file.key, options), lambda: guess_long(frame))
    guess = guess or LongLayout(names[0], (names[1],), numeric[-1], ())
    subject = _choice("subject", "Subject", names, guess.subject)
    occasion = _choice("occasion", "Occasion", names, guess.occasions[0])
    advice = "For a block structure: the first occasion column names the blocks, and this one the columns in each."
    crossed = _choice(
        "crossed",
        "Within it",
        {_NONE: "Nothing"} | {name: name for name in names},
        (*guess.occasions, _NONE)[1],
        help=advice,
    )
    value = _choice("value", "Value", numeric, guess.value)
    others = [name for name in names if name not in (subject, occasion, crossed, value)]
    keep = (
        controls.several("read_keep", "Keep", others, guess.keep, private=True, placeholder="Such as a group")
        if others
        else []
    )
    return LongLayout(subject, (occasion, crossed) if crossed else (occasion,), value, tuple(keep))


def _matrix(file: UploadedFile, options: dict[str, Any]) -> Source:
    typed = controls.text("read_n", "Sample size n", private=True, width=130).strip()
    spreads = controls.text("read_sds", "Standard deviations, for a correlation matrix", private=True).strip()
    matrix = remembered(("matrix", file.key, options), lambda: read_matrix(file.content, name=file.name, **options))
    if not typed:
        raise CovcoreError(f"This is a {len(matrix.values)} × {len(matrix.values)} matrix. Give its sample size n.")
    if not (digits := re.sub(r"(?<=\d)[, ](?=\d{3}\b)", "", typed)).isdecimal() or len(digits) > 9:
        raise CovcoreError(f"The sample size must be a whole number, such as 25; got “{typed[:20]}”. Correct it.")
    return uploads.from_matrix(file, matrix, options, int(digits), read_numbers(spreads) if spreads else None)


def _choice(name: str, label: str, options: Any, default: str | None = None, **more: Any) -> str:
    return controls.choice(f"read_{name}", label, options, default, private=True, **more)
