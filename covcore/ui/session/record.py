"""What one run of a page chose, computed and showed. Links and exports are made from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from covcore.data.observations import Observations
from covcore.data.presets import STAND_IN


class Call(NamedTuple):
    """An argument that is a result of an earlier call, or `Record.data`, is that very object."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    kwargs: Mapping[str, Any]
    result: Any = None


class Table(NamedTuple):
    title: str
    shown: pd.DataFrame  # text, as on the page
    numbers: pd.DataFrame  # full precision, for a spreadsheet


@dataclass
class Record:
    page: str
    title: str
    question: str
    settings: dict[str, Any] = field(default_factory=dict)  # every control that was read
    bound: set[str] = field(default_factory=set)  # the settings that are tied to the data
    private: set[str] = field(default_factory=set)  # the settings that never go into a link
    uploaded: bool = False  # whether anything here comes from the visitor's own files
    data: Observations | None = None
    data_title: str = ""
    credit: str = ""
    data_code: list[str] = field(default_factory=list)  # Python that defines `data`, given `import covcore as cc`
    hypothesis: str = ""
    verdict: str = ""
    notes: list[str] = field(default_factory=list)
    methods: str = ""
    calls: list[Call] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    figures: list[tuple[str, Call]] = field(default_factory=list)  # a title, and the call that draws it

    @property
    def stand_in(self) -> str:
        """The label that everything from made-up rows must carry; empty for real data."""
        return STAND_IN if self.data and self.data.stand_in else ""
