"""Where a page's data comes from: a preset, or the visitor's own file."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from covcore.data.presets import PRESETS, load_preset
from covcore.data.reading import read_table
from covcore.data.summary import Summary
from covcore.ui.session.source import Source
from covcore.ui.session.state import is_reading, visit

# What a preset's opening hypothesis may set, and so what choosing a preset starts afresh.
_HYPOTHESIS = ("structure", "model", "nu", "replicates")
NUMBERING = "frame = frame.set_axis(range(1, len(frame) + 1))  # the page numbers rows from 1"


def named(name: str) -> Source:
    state = visit()
    if name == "upload" and state.upload:
        return state.upload
    return state.winnipeg if name == "winnipeg" and state.winnipeg else _preset(name)


def opening(name: object) -> Mapping[str, Any]:
    """The hypothesis that the pages start from on this data."""
    upload = visit().upload
    if name == "upload" and upload:
        # Nothing is known about the distribution of a visitor's rows.
        return {"model": "normal" if upload.frame is None else "free", **upload.opening}
    return _preset(name).opening if name in PRESETS else {}


def switch_to(name: str) -> None:
    """Use this data on every page, and forget what was tied to the previous data."""
    state = visit()
    afresh: tuple[str, ...] = _HYPOTHESIS
    if name == "upload":
        afresh = () if state.link_sets_model else ("model",)
    else:
        state.link_sets_model = False
    for setting in (*state.bound, *afresh):
        state.values.pop(setting, None)
    state.values["data"] = name
    discard_unreadable()


def discard_unreadable() -> None:
    """Go back to the last file that could be read, and to the way that it was read."""
    state = visit()
    if state.upload_problem:
        state.file, settings = state.upload_reading or (None, {})
        state.values = {name: value for name, value in state.values.items() if not is_reading(name)} | settings
        state.upload_problem = ""


def unlock_winnipeg(content: bytes) -> None:
    """Put the daily rows in the place of the summary, for this visitor."""
    summary, frame = _preset("winnipeg"), read_table(content).frame
    visit().winnipeg = replace(
        summary,
        key="winnipeg rows",
        frame=frame.set_axis(frame.index + 1),
        summary=None,
        code=("frame = cc.read_table(cc.download_winnipeg()).frame", NUMBERING),
        story=summary.story.replace(" Only the means and covariances are included.", ""),
    )


@cache
def _preset(name: str) -> Source:
    preset = load_preset(name)
    frame = None if preset.frame is None else preset.frame.set_axis(preset.frame.index + 1)
    start = dict(preset.opening)
    if start.pop("group_means", False):
        start["groups"] = preset.groups
    return Source(
        name=name,
        key=name,
        title=preset.title,
        frame=frame,
        summary=preset.data if isinstance(preset.data, Summary) else None,
        columns=preset.columns,
        code=(f"summary = cc.load_preset({name!r}).data",)
        if frame is None
        else (f"frame = cc.load_preset({name!r}).frame", NUMBERING),
        story=preset.story,
        credit=preset.credit,
        cautions=(preset.caution,) if preset.caution else (),
        groups=preset.groups,
        opening=start,
        times=preset.times,
    )
