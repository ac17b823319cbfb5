"""The Compare page's table, whose rows open on the Structure page, and its choice of a nested pair."""

import html

import streamlit as st

from covcore.analyses.selection.compare import Candidate, Comparison
from covcore.errors import CovcoreError
from covcore.plots.pattern import pattern_uri
from covcore.structures import Unstructured
from covcore.ui import sidebar
from covcore.ui.session import controls

_FIRST = 8


def table(comparison: Comparison, criterion: str) -> None:
    ranked, shown, p = comparison.ranked(criterion), comparison.display_frame(criterion), comparison.data.p
    place = st.container(gap=None)
    everything = len(ranked) > _FIRST and controls.flag("all_fits", f"Show all {len(ranked)} fits")
    with place:
        _row("", "<span></span>", list(shown.columns), None, "heading")
        for (rank, *cells), candidate in zip(
            shown.itertuples(), ranked[: None if everything else _FIRST], strict=False
        ):
            image = f'<img src="{pattern_uri(candidate.structure, p, 32)}" alt="">'
            _row(str(rank), image, cells, candidate, "heading" * (rank == 1))


def nested_pair(comparison: Comparison, criterion: str) -> tuple[int, int]:
    """The positions of a structure and of one that contains it. It opens on the best structure."""
    structures, inside = comparison.structures, comparison.nesting
    if not inside:
        raise CovcoreError("None of these structures contains another. Choose more columns.")
    names = [sidebar.structure_name(each) for each in structures]
    best = names[structures.index(comparison.ranked(criterion)[0].structure)]
    smaller = {names[i]: structures[i].label for i in sorted({i for i, _ in inside})}
    with st.container(horizontal=True):
        inner = names.index(controls.choice("inner", "Test", smaller, best, bound=True))
        around = sorted((j for i, j in inside if i == inner), key=lambda j: structures[j].parameters(comparison.data.p))
        outer = controls.choice("outer", "against", {names[j]: structures[j].label for j in around}, bound=True)
    return inner, names.index(outer)


def _row(rank: str, image: str, cells: list[str], candidate: Candidate | None, look: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        spans = "".join(f"<span>{html.escape(cell)}</span>" for cell in cells)
        st.html(f'<div class="lab-rank {look}"><span>{rank}</span>{image}{spans}</div>')
        if candidate is None or candidate.structure == Unstructured():
            st.space(60)
        elif st.button("Open", f"open-{rank}", type="tertiary", width=60, icon=":material/arrow_forward:"):
            controls.keep_data()
            model = "normal" if candidate.model.is_normal else "t_estimated"
            controls.assign(model=model, view=None, **sidebar.structure_settings(candidate.structure))
            st.switch_page("pages/structure.py")
