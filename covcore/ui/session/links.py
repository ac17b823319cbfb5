"""Links that restore a page. A parameter is a control's name, and its value is the control's stable value."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode, urlsplit

import streamlit as st

from covcore.ui.session.record import Record
from covcore.ui.session.state import is_reading, visit

VERSION = 1


def read_address() -> None:
    """Take up the address's query if it is new. A link replaces the whole set-up, but leaves an upload at hand."""
    state = visit()
    query = {name: st.query_params.get_all(name) for name in st.query_params}
    if query == state.address:
        return
    state.address, state.complaints, state.from_link = query, [], {}
    if not query:
        return
    version = query.get("v", [str(VERSION)])[-1]
    if version != str(VERSION):
        state.complaints.append(
            f"The link has the format version “{version[:20]}”, and this release reads version {VERSION}. "
            "Check that the settings are the ones meant, or upgrade Covariance Lab."
        )
    state.values = {name: state.values[name] for name in state.values if name == "present" or is_reading(name)}
    state.from_link = {name: values for name, values in query.items() if name != "v"}


def report_unread() -> None:
    """Call this after a run that drew all its controls."""
    state = visit()
    if state.from_link:
        names = ", ".join(f"“{name[:40]}”" for name in list(state.from_link)[:10])
        state.complaints.append(f"The link's {names} doesn't apply to this set-up, and was ignored.")
        state.from_link = {}


def leave_address() -> None:
    """Once a control has moved, the address no longer describes the page."""
    state = visit()
    state.complaints = []
    if state.address:
        state.address = {}
        st.query_params.clear()


def query(settings: Mapping[str, Any]) -> dict[str, list[str]]:
    """Settings as a link's parameters. A list repeats its name."""
    return {"v": [str(VERSION)]} | {name: _written(value) for name, value in settings.items() if value is not None}


def shareable(record: Record) -> dict[str, Any]:
    """The settings that a link may carry. With an upload those tied to it, such as its column names, stay behind."""
    withheld = record.private | (record.bound | {"data"} if record.settings.get("data") == "upload" else set())
    return {name: value for name, value in record.settings.items() if name not in withheld}


def address(record: Record) -> str:
    """The full link to the page as it is now."""
    here = urlsplit(st.context.url or "")
    folder = here.path.rstrip("/").removesuffix(f"/{record.page}")
    parameters = urlencode(query(shareable(record)), doseq=True)
    return here._replace(path=f"{folder}/{record.page}", query=parameters, fragment="").geturl()


def page_link(page: str, label: str, **settings: Any) -> None:
    """A link that opens another page with exactly these settings, and defaults for the rest."""
    pairs = [(name, text) for name, texts in query(settings).items() for text in texts]
    st.page_link(f"pages/{page}.py", label=label, query_params=pairs, icon=":material/arrow_forward:")


def _written(value: Any) -> list[str]:
    if isinstance(value, list | tuple):
        return [str(each) for each in value] or [""]
    return [str(int(value)) if isinstance(value, bool) else str(value)]
