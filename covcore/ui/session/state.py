"""One visitor's state. Settings live here and not in widgets, so that they outlast a page and can come from a link."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from covcore.ui.session.record import Record
from covcore.ui.session.source import Source, UploadedFile


@dataclass
class Stage:
    """The places that show in a presentation, and what the page has offered for them in this run."""

    verdict: DeltaGenerator
    notices: DeltaGenerator
    screen: DeltaGenerator
    controls: DeltaGenerator
    named: tuple[str, ...]  # the controls that are drawn
    chosen: str  # the picture that the visitor asked for
    featured: str = ""  # the one that the page opens on
    shown: str = ""
    casting: bool = False  # whether the next picture drawn is the one to show
    pictures: dict[str, Callable[[], object]] = field(default_factory=dict)


@dataclass
class Visit:
    values: dict[str, Any] = field(default_factory=dict)  # what the visitor or a link chose
    defaults: Mapping[str, Any] = field(default_factory=dict)  # the data's opening hypothesis
    bound: set[str] = field(default_factory=set)  # the values that other data makes meaningless
    widgets: dict[str, tuple[int, Any, Any]] = field(default_factory=dict)  # generation, shown now, shown at first

    address: Mapping[str, list[str]] = field(default_factory=dict)  # the query that was last read or written
    moved: bool = False  # whether a control's change began this run
    outdated: bool = False  # whether the address no longer describes the page
    link_sets_model: bool = False  # whether a link gave a model and no preset, and so meant it for a file
    from_link: dict[str, list[str]] = field(default_factory=dict)  # its values that no control has read yet
    complaints: list[str] = field(default_factory=list)  # about that link
    carried: dict[str, list[str]] = field(default_factory=dict)  # its parameters that belong to no page

    file: UploadedFile | None = None  # the last one given, readable or not
    upload: Source | None = None  # the last one that could be read
    upload_reading: tuple[UploadedFile, dict[str, Any]] | None = None  # that one's file, and how it was read
    upload_problem: str = ""
    winnipeg: Source | None = None  # its daily rows, once the visitor has them
    download_problem: str = ""
    shown_data: str = ""  # the data on the page, which may be the page's own example

    record: Record = field(default_factory=lambda: Record("", "", ""))
    stage: Stage | None = None  # while presenting
    lifted: dict[str, DeltaGenerator] = field(default_factory=dict)  # the controls that a scene draws, and where
    status: Any = None  # where progress is shown
    # Results from uploads stay with their visitor: those of this run, and those of the one before.
    recent: dict[str, Any] = field(default_factory=dict)
    earlier: dict[str, Any] = field(default_factory=dict)
    sketched: tuple[str, ...] = ()  # the slow results whose quick versions have been shown
    again: bool = False  # whether this run showed such a version, so that the page must run again
    keys: dict[int, str] = field(default_factory=dict)  # the cache key of each of this run's results, by its id


def visit() -> Visit:
    # A run comes here about a hundred times, and each look into the session's state is slow.
    found: Visit | None = st.session_state.get("visit")
    if found is None:
        found = st.session_state["visit"] = Visit()
    return found


def record() -> Record:
    return visit().record


def presenting() -> bool:
    return bool(record().settings.get("present"))


def is_reading(setting: str) -> bool:
    """Whether a control says how to read the visitor's file."""
    return setting.startswith("read_")
