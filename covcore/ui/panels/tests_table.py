"""A result's tests, named in words, with the few numbers that decide. The rest is under "More"."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

import streamlit as st

from covcore.analyses.results.formatting import format_number
from covcore.analyses.results.result import TestResult
from covcore.analyses.results.statistic import LAWS
from covcore.plots.style import colour_of, title_of
from covcore.ui.display import show
from covcore.ui.prose import wording
from covcore.ui.session import controls

if TYPE_CHECKING:
    from streamlit.elements.lib.mutable_popover_container import PopoverContainer


def draw(result: TestResult, alpha: float) -> tuple["PopoverContainer", list[str]]:
    """Draw the table. Return its fold, for `fill`, and the laws chosen there to lay over the null distributions."""
    st.html(summary(result, alpha))
    # The browser redraws everything in a fold on each run, so its contents exist only while it is open.
    fold = st.popover("More", type="tertiary", key="more-numbers", on_change="rerun")
    if not (curves := {kind: LAWS[kind] for kind in result.law_kinds[1:]}):
        return fold, []
    with fold:
        return fold, controls.several("curves", "Add curves", curves, placeholder="None", hidden=not fold.open)


def fill(fold: "PopoverContainer", result: TestResult, alpha: float, details: Sequence[str]) -> None:
    """Put all the numbers into the fold and the page's record, with `details` among their notes."""
    hidden, frames = not fold.open, (result.display_frame(alpha), result.to_frame(alpha))
    key = wording.listed([f"{name} is {wording.test_name(name, result)}" for name in result])
    with fold:
        show.table("Test statistics", *frames, strong="p, simulated", hidden=hidden)
        show.notes([f"{key}.", wording.design(result), *details, *wording.fine_print(result, alpha)], hidden=hidden)


def summary(result: TestResult, alpha: float, statistic: str = "RST") -> str:
    """The table as HTML, with a sentence on what its p-values assume."""
    limit, unreliable = result[statistic].limit, wording.unreliable_limits(result, alpha)
    kinds = {"simulated": "p-value", limit: f"p by {LAWS[limit]}"}
    if not result.replicates:
        del kinds["simulated"]
    rows = []
    for name, each in result.statistics.items():
        swatch = f'<span aria-hidden="true" style="color:{colour_of(name)}">■</span>'
        title, value = (
            (title_of(name), each.statistic) if each.scaled is None else ("Scaled likelihood ratio", each.scaled)
        )
        cells = [format_number(value, 2), *(wording.short_p(each, kind) for kind in kinds)]
        dagger = "<sup>†</sup>" if name in unreliable else ""
        rows.append(
            f'<tr class="{"strong" if name == statistic else ""}"><th scope="row">{swatch}&nbsp;{title}</th>'
            f"<td>{'</td><td>'.join(map(escape, cells))}{dagger}</td></tr>"
        )
    head = "".join(f'<th scope="col">{title}</th>' for title in ("Test", "Value", *kinds.values()))
    foot = wording.basis(result)
    if result.model.flips:
        foot += " Its p by χ² assumes normal rows; the scaled ratio's assumes a large sample."
    if unreliable:
        foot += f" † {LAWS[limit]} is unreliable here."
    return (
        '<div class="lab-table lab-tests" role="region" aria-label="The tests"><table style="--ems: 23">'
        f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table><p>{escape(foot)}</p></div>"
    )
