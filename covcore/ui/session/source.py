"""The data that a visitor has at hand."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from covcore.data import roles
from covcore.data.summary import Summary


@dataclass(frozen=True, eq=False)
class UploadedFile:
    name: str
    content: bytes = field(repr=False)
    pasted: bool = False

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


@dataclass(frozen=True, eq=False)
class Source:
    """A table or a summary, before columns are chosen. A frame's index numbers its rows as the visitor would."""

    name: str  # a preset's, or "upload"
    key: str  # differs whenever the contents do
    title: str
    frame: pd.DataFrame | None
    summary: Summary | None
    columns: tuple[str, ...]  # the ones to start with
    code: tuple[str, ...]  # Python that defines `frame` or `summary`
    story: str = ""
    credit: str = ""
    cautions: tuple[str, ...] = ()
    groups: str | None = None
    opening: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def numeric(self) -> list[str]:
        return list(self.columns) if self.frame is None else roles.numeric_columns(self.frame)

    @cached_property
    def groupings(self) -> list[str]:
        """The columns that could define groups, the likeliest first."""
        found = [] if self.frame is None else roles.grouping_columns(self.frame)
        return list(dict.fromkeys([self.groups, *found] if self.groups else found))
