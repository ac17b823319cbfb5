"""Where a visitor is in a lesson, and how the address says so.

`lesson` names a lesson, and `scene` counts its scenes from 1. `scenes` holds the visitor's own lesson, packed. With no
other setting beside them, they open the scene as it was set up. Otherwise the page is as the other settings say.
"""

from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from covcore.errors import CovcoreError
from covcore.ui.scenes import packing
from covcore.ui.scenes.library import Lesson, Scene, lessons
from covcore.ui.session import controls, links
from covcore.ui.session.state import visit

OWN = "own"


@dataclass
class Progress:
    name: str = ""  # of the lesson that is open
    position: int = 0
    wanted: bool = False  # whether the scene has yet to be set up
    playing: list[float] = field(default_factory=list)  # the values that Play has yet to show
    own: Lesson = field(default_factory=lambda: Lesson("My lesson"))
    problem: str = ""  # why the last change to `own` was refused
    before: dict[str, Any] = field(default_factory=dict)  # the settings for an upload that the lesson interrupted

    @property
    def lesson(self) -> Lesson | None:
        return self.own if self.name == OWN else lessons().get(self.name)

    @property
    def scene(self) -> Scene | None:
        return self.lesson.scenes[self.position] if self.lesson else None

    def parameters(self) -> dict[str, list[str]]:
        found = {"lesson": [self.name], "scene": [str(self.position + 1)]} if self.name else {}
        return found | ({"scenes": [packing.pack(self.own)]} if self.own.scenes else {})


def progress() -> Progress:
    found: Progress = st.session_state.setdefault("progress", Progress())
    return found


def go_to(name: str, position: int) -> None:
    """Have this run set up a scene. Call it from a button's `on_click`."""
    now, state = progress(), visit()
    if not now.name and state.values.get("data") == "upload":
        now.before = dict(state.values)
    now.name, now.position, now.wanted, now.playing = name, position, True, []


def leave() -> None:
    """Close the lesson. A visitor who was working on a file gets it back as it was."""
    now, state = progress(), visit()
    if now.before:
        state.values = now.before | {"present": state.values.get("present", False)}
    now.name, now.playing, now.before = "", [], {}
    controls.assign()


def arrive() -> None:
    """Take the lesson from a link that has just been read, and move to a scene that is wanted."""
    now, state = progress(), visit()
    given = {name: state.from_link.pop(name)[-1] for name in links.CARRIED if name in state.from_link}
    if given and not now.wanted:
        try:
            _follow(given)
        except CovcoreError as error:
            now.name = ""
            state.complaints.append(str(error))
    state.carried, state.lifted = now.parameters(), {}
    if now.wanted and (scene := now.scene):
        present = state.from_link.get("present", [state.values.get("present")])[-1] in (True, "1")
        query = links.query({"present": present}) | _settings(scene) | state.carried
        # Forgetting the address makes the scene count as a new link, even if it is the one that was open.
        now.wanted, state.address, state.moved = False, {}, False
        st.switch_page(f"pages/{scene.page}.py", query_params=query)


def _follow(given: dict[str, str]) -> None:
    now = progress()
    # The browser's Back button brings older versions of the visitor's own lesson, which must not replace it.
    if "scenes" in given and not now.own.scenes:
        now.own = packing.unpack(given["scenes"])
    now.name, now.position, now.playing = given.get("lesson", ""), 0, []
    if not now.name:
        return
    if now.name == OWN and not now.own.scenes:
        raise CovcoreError("This link has lost its scenes. Copy the whole link again, or ask its author for it.")
    if not now.lesson:
        raise CovcoreError(f"The link asks for the lesson “{now.name[:40]}”, which doesn't exist. Choose from Lessons.")
    numbers, number = [str(k + 1) for k in range(len(now.lesson.scenes))], given.get("scene", "1")
    if number not in numbers:
        raise CovcoreError(
            f"The link asks for scene “{number[:20]}”, but the lesson has scenes 1 to {len(numbers)}. "
            "Choose the lesson from Lessons."
        )
    now.position = numbers.index(number)
    # A scene that has no settings of its own is set up already.
    is_bare = set(visit().from_link) <= {"present"}
    scene = now.lesson.scenes[now.position]
    now.wanted = is_bare and (scene.page != visit().record.page or bool(_settings(scene)))


def _settings(scene: Scene) -> dict[str, list[str]]:
    return {name: texts for name, texts in scene.setup.items() if name not in (*links.CARRIED, "present", "v")}
