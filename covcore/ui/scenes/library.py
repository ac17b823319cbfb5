"""The lessons that come with the app, read from `scenes.toml`."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from covcore.ui.session import links

SOURCE = Path(__file__).with_name("scenes.toml")
# Unless a scene says otherwise. It is fewer than a page's own, so that a whole class can move a slider at once.
_REPLICATES = 1999


@dataclass(frozen=True)
class Scene:
    """The question and the answer are plain text."""

    page: str
    setup: Mapping[str, list[str]]  # a link's parameters
    question: str
    answer: str
    title: str = ""
    controls: Sequence[str] = ()  # those that are drawn beside the question
    play: Sequence[float] = ()  # the values through which Play takes the first of them


@dataclass(frozen=True)
class Lesson:
    title: str
    scenes: list[Scene] = field(default_factory=list)


@cache
def lessons() -> dict[str, Lesson]:
    """By the names that links use."""
    written = tomllib.loads(SOURCE.read_text(encoding="utf-8"))
    return {name: Lesson(each["title"], list(map(_scene, each["scene"]))) for name, each in written.items()}


def _scene(entry: Mapping[str, Any]) -> Scene:
    fields = {name: value for name, value in entry.items() if name != "check"}
    fields["setup"] = links.query({"replicates": _REPLICATES} | entry["setup"])
    return Scene(**fields)
