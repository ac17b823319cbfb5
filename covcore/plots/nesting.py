"""Which structures are special cases of which."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import cycle, pairwise

import numpy as np

from covcore.analyses.selection.compare import Comparison
from covcore.plots.canvas import Canvas, Figure
from covcore.plots.layering import Edge, Layout, Link, direct, lay_out
from covcore.plots.style import FREE, GREY, PALETTE, translucent

# A box's share of its column's width. The lines bend in the rest.
_BOX = 0.72
# In pixels, for type of 12 pixels: a column's least width, a line of text, and a box's padding.
_COLUMN, _LINE, _PADDING = 152, 16, 6
_LETTERS = 18
_BEND = np.linspace(0, 1, 13)
# Lines take the colour of the box that they leave, so that they can be followed where they cross. Orange marks a pair.
_COLOURS = (PALETTE[0], PALETTE[2], PALETTE[3], PALETTE[6], PALETTE[4])


def nesting_diagram(
    comparison: Comparison, criterion: str = "bic", pair: tuple[int, int] | None = None, height: int | None = None
) -> Figure:
    """A box for each structure. One is a special case of every box that its lines reach, going to the right.

    Parameters
    ----------
    comparison : Comparison
        From `compare_structures`.
    criterion : {"bic", "aic"}
        The box of the best structure by this criterion is filled.
    pair : (int, int), optional
        The positions in `comparison.structures` of a structure and of one that contains it, to be marked.
    height : int, optional
        The most pixels that the boxes may take. The worst structures are left out to keep to it.

    Returns
    -------
    plotly.graph_objects.Figure
        A box counts the parameters of the matrix alone, without the means or ν.
    """
    structures, p = comparison.structures, comparison.data.p
    ranked = list(dict.fromkeys(structures.index(each.structure) for each in comparison.ranked(criterion)))
    texts = [[*label_lines(each.label, _LETTERS), _counted(each.parameters(p))] for each in structures]
    heights = [_LINE * len(lines) + _PADDING for lines in texts]
    wanted = list(dict.fromkeys([*(pair or ()), *ranked]))
    layout = _fitted(wanted, heights, comparison.nesting, height)
    columns = 1 + max(box.column for box in layout.boxes.values())

    canvas = Canvas(height=round(layout.height) + 36, data=comparison.data)
    hidden = {"visible": False, "fixedrange": True}
    across = hidden | {"range": [-_BOX / 2 - 0.02, columns - 1 + _BOX / 2 + 0.02]}
    title = f"<b>Special cases ⟶ more general structures.</b> The best by {criterion.upper()} is filled."
    if len(layout.boxes) < len(structures):
        title += f" The {len(structures) - len(layout.boxes)} worst are left out."
    panel = canvas.panel(title=title, x=across, y=hidden | {"range": [layout.height, 0]})
    for colour, links in _coloured(layout).items():
        panel.line(*_lines(layout, links), colour, width=1.4, hoverinfo="skip")
    if pair:
        panel.line(
            *_lines(layout, _links(layout, _chain(pair, layout, comparison.nesting))), FREE, width=3.5, hoverinfo="skip"
        )
    for k, box in layout.boxes.items():
        marked, middle, (*name, count) = k in (pair or ()), layout.middles[box], texts[k]
        outline = {"color": FREE if marked else PALETTE[0] if k == ranked[0] else GREY, "width": 2.5 if marked else 1}
        corners = {"x0": box.column - _BOX / 2, "x1": box.column + _BOX / 2}
        corners |= {"y0": middle - heights[k] / 2, "y1": middle + heights[k] / 2}
        fill = translucent(PALETTE[0], 0.3) if k == ranked[0] else translucent(GREY, 0.07)
        canvas.layout["shapes"].append({"type": "rect", "line": outline, "fillcolor": fill} | corners)
        text = f'{"<br>".join(name)}<br><span style="opacity:0.7">{count}</span>'
        panel.note(text, box.column, middle, xref=panel.x, yref=panel.y, font={"size": 12})
    return canvas.figure(meta=canvas.layout["meta"] | {"least_figure": _COLUMN * max(columns, 3)})


def label_lines(label: str, letters: int) -> list[str]:
    """A structure's label in lines of at most so many letters, broken before its bracket if it must be broken."""
    name, bracket, detail = label.partition(" (")
    parts = [name, f"({detail}"] if bracket and len(label) > letters else [label]
    return [line for part in parts for line in textwrap.wrap(part, letters)]


def _fitted(wanted: Sequence[int], heights: Sequence[float], inside: set[Edge], most: int | None) -> Layout:
    """The layout of as many of the `wanted` structures, from the first, as fit into the `most` pixels."""

    def of_first(count: int) -> Layout:
        kept = sorted(wanted[:count])
        return lay_out({k: heights[k] for k in kept}, direct({pair for pair in inside if set(pair) <= set(kept)}))

    if most is None:
        return of_first(len(wanted))
    layout = of_first(3)
    for count in range(4, len(wanted) + 1):
        if (larger := of_first(count)).height > most:
            break
        layout = larger
    return layout


def _counted(parameters: int) -> str:
    return "1 parameter" if parameters == 1 else f"{parameters:,} parameters"


def _chain(pair: Edge, layout: Layout, inside: set[Edge]) -> list[Edge]:
    """Direct edges that lead from the first of the pair to the second; none if they don't nest."""
    (node, end), chain = pair, []
    while (node, end) in inside:
        steps = [j for i, j in layout.routes if i == node and (j == end or (j, end) in inside)]
        if not steps:
            break
        chain.append((node, max(steps, key=lambda j: layout.boxes[j].column)))
        node = chain[-1][1]
    return chain


def _links(layout: Layout, edges: Iterable[Edge]) -> list[Link]:
    return sorted({link for edge in edges for link in pairwise(layout.routes[edge])})


def _coloured(layout: Layout) -> dict[str, list[Link]]:
    """The links by colour. Neighbouring boxes differ in theirs, and lanes are grey."""
    in_order = sorted(layout.boxes.values(), key=lambda box: (box.column, layout.middles[box]))
    colours, found = dict(zip(in_order, cycle(_COLOURS))), defaultdict(list)
    for link in _links(layout, layout.routes):
        found[colours.get(link[0], GREY)].append(link)
    return found


def _lines(layout: Layout, links: Iterable[Link]) -> tuple[list[float], list[float]]:
    """One broken line that bends between the columns and runs level through the lanes."""
    x: list[float] = []
    y: list[float] = []
    for start, end in links:
        first, last = layout.middles[start], layout.middles[end]
        left = start.column + _BOX / 2
        x += [left if start == layout.boxes[start.node] else left - _BOX, *(left + (1 - _BOX) * _BEND), np.nan]
        y += [first, *(first + (last - first) * _BEND**2 * (3 - 2 * _BEND)), np.nan]
    return x, y
