"""The bar that shows a scene's question and answer, and steps through its lesson."""

import time
from html import escape
from pathlib import Path

import streamlit as st

from covcore.ui.scenes.library import Scene
from covcore.ui.scenes.progress import OWN, go_to, leave, progress
from covcore.ui.session import controls, links
from covcore.ui.session.state import presenting, record, visit
from covcore.ui.shell.router import PAGES

_SCRIPT, _STYLE = (Path(__file__).with_suffix(suffix).read_text(encoding="utf-8") for suffix in (".js", ".css"))
# Long enough to read the verdict's number at each step of Play.
_STEP_SECONDS = 0.9
_NAPS = 9


def bar() -> None:
    """Draw it if a lesson is open. The page then draws the scene's controls into it."""
    now = progress()
    if not (lesson := now.lesson):
        return
    scene, count = lesson.scenes[now.position], len(lesson.scenes)
    here = scene.page == record().page
    place = f"{lesson.title}, scene {now.position + 1} of {count}"
    if now.name == OWN:
        place += " (its author's words)"
    with st.container(key="scene", horizontal=True, gap="medium"):
        with st.container(key="scene-text", gap=None):
            st.html(f"<style>{_STYLE}</style>")
            st.html(_words(scene, place, here=here))
            keys = st.components.v2.component("covcore_scene", js=_SCRIPT, isolate_styles=False)
            # A tab can lie below the first screen.
            keys(data={"scene": place, "to_tabs": "view" in scene.setup, "presenting": presenting()}, key="scene-keys")
        with st.container(key="scene-side", gap="xsmall", width="content"):
            _steps(now.name, now.position, count)
            beside = st.container(key="scene-controls", horizontal=True, vertical_alignment="bottom")
    if here and scene.controls:
        # These take the place of the stage's own row of controls, which leaves more room for its picture.
        visit().lifted = dict.fromkeys([*scene.controls, "picture"], beside)
        if scene.play:
            label, icon = ("Stop", ":material/stop:") if now.playing else ("Play", ":material/play_arrow:")
            beside.button(label, key="scene-play", icon=icon, type="primary", on_click=_play, args=(scene,))


def keep_setup() -> None:
    """Keep a scene's settings that this run didn't read, such as its picture outside a presentation."""
    if progress().name:
        links.keep_unread()


def play_on() -> None:
    """While Play is on, pause and then have the page run again with the next value."""
    now = progress()
    if not (now.playing and (scene := now.scene)):
        return
    if record().page != scene.page:
        now.playing = []
        return
    for _ in range(_NAPS):
        time.sleep(_STEP_SECONDS / _NAPS)
        # Reading the session's state is where Streamlit stops a run that is no longer wanted.
        visit()
    controls.assign(**{scene.controls[0]: now.playing.pop(0)})
    visit().again = True


def _play(scene: Scene) -> None:
    now = progress()
    if now.playing:
        now.playing = []
    else:
        first, *now.playing = scene.play
        controls.assign(**{scene.controls[0]: first})


def _words(scene: Scene, place: str, *, here: bool) -> str:
    parts = [f'<p class="place">{escape(place)}</p>']
    if here:
        parts.append(f'<p class="question">{escape(scene.question)}</p>')
    else:
        parts.append(f"<p>This scene is on the {PAGES[scene.page][0]} page. Press Reset to go back to it.</p>")
    if here and scene.answer:
        parts.append(f"<details><summary>Show the answer</summary><p>{escape(scene.answer)}</p></details>")
    return f'<div class="lab-scene" role="region" aria-label="Scene" aria-live="polite">{"".join(parts)}</div>'


def _steps(name: str, position: int, count: int) -> None:
    with st.container(key="scene-steps", horizontal=True, horizontal_alignment="right", gap="xsmall"):
        st.button("Reset", key="scene-reset", type="tertiary", on_click=go_to, args=(name, position))
        st.button("Close", key="scene-close", type="tertiary", on_click=leave)
        for label, to in (("Previous", position - 1), ("Next", position + 1)):
            exists = 0 <= to < count
            # A press that was already on its way can reach a button that has since been disabled.
            target = (name, to if exists else position)
            st.button(label, key=f"scene-{label.lower()}", disabled=not exists, on_click=go_to, args=target)
