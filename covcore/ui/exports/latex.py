"""A table as LaTeX that fits the page: long text wraps, spare columns move below, and many rows break across pages."""

import math
from typing import NamedTuple

from covcore.ui.exports.latex_text import SPELLED, escaped, letters, width
from covcore.ui.exports.tables import caption, cells
from covcore.ui.session.record import Record, Table

# In ems of \small, which at 10, 11 and 12 points leaves the standard article at least 35.6 across.
_PAGE = 35.0
_GAP = 0.8
_WIDEST_COLUMN = 15.0
_NARROW_HEADING = 5.0
# The widths at which text is wrapped, tried in turn to keep a table in one piece.
_WRAPS = (_WIDEST_COLUMN, 9.0, 7.0)
# A float must leave room on its page for a caption of several lines.
_MOST_LINES = 28


class _Column(NamedTuple):
    texts: tuple[str, ...]  # the heading first
    width: float
    left: bool

    @classmethod
    def of(cls, texts: tuple[str, ...], wrap: float, *, left: bool) -> "_Column":
        """As wide as its cells, but for those that can be broken between words to fit `wrap`."""
        heading, *body = texts
        whole = max([*map(width, body), min(width(heading), _NARROW_HEADING)])
        words = [width(word) for text in texts for word in text.split()]
        needed = min(max([min(whole, wrap), *words]), _WIDEST_COLUMN)
        return cls(texts, math.ceil(10 * needed) / 10, left or whole > needed)

    @property
    def specification(self) -> str:
        return rf">{{\ragged{'right' if self.left else 'left'}\arraybackslash}}p{{{self.width}em}}"

    @property
    def lines(self) -> list[int]:
        """About how many each cell takes. Wrapping wastes part of each line."""
        return [1 if width(text) <= self.width else math.ceil(1.3 * width(text) / self.width) for text in self.texts]


def as_latex(table: Table, record: Record) -> str:
    """The table as it is shown, with a caption that stands alone."""
    columns = list(zip(*cells(table), strict=True))
    parts = min((_side_by_side(columns, wrap) for wrap in _WRAPS), key=len)
    title = _breakable(caption(table, record))
    style = rf"\small\setlength{{\tabcolsep}}{{{_GAP / 2}em}}"
    if sum(2 + sum(map(max, zip(*(each.lines for each in part), strict=True))) for part in parts) <= _MOST_LINES:
        packages, body = "array, booktabs", "\n\\par\\medskip\n".join(map(_tabular, parts))
        lines = [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{title}}}", r"\smallskip", style, body]
        lines.append(r"\end{table}")
    else:
        # A later part has no caption, so it must not use up a table's number.
        packages, body = (
            "array, booktabs, longtable",
            "\n\\addtocounter{table}{-1}\n".join(
                _longtable(part, "" if index else title) for index, part in enumerate(parts)
            ),
        )
        lines = [r"\begingroup", style, body, r"\endgroup"]
    head = [rf"% Needs \usepackage{{{packages}}}"]
    if SPELLED in body + title:
        head.append("% Other scripts are spelled in Latin letters. If your fonts have them, change #2 to #1.")
        head.append(rf"\providecommand{{{SPELLED}}}[2]{{#2}}")
    return "\n".join([*head, *lines, ""])


def _side_by_side(texts: list[tuple[str, ...]], wrap: float) -> list[list[_Column]]:
    """Runs of columns that fit across the page, each after the column of labels."""
    columns = [_Column.of(each, wrap, left=not index) for index, each in enumerate(texts)]
    parts = [columns[:1]]
    for column in columns[1:]:
        if sum(each.width + _GAP for each in (*parts[-1], column)) > _PAGE:
            parts.append(columns[:1])
        parts[-1].append(column)
    return parts


def _tabular(columns: list[_Column]) -> str:
    heading, *rows = _rows(columns)
    opening = rf"\begin{{tabular}}{{{_specification(columns)}}}"
    return "\n".join([opening, r"\toprule", heading, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"])


def _longtable(columns: list[_Column], title: str) -> str:
    heading, *rows = _rows(columns)
    head = [r"\toprule", heading, r"\midrule"]
    first = [rf"\caption{{{title}}} \\", *head, r"\endfirsthead"] if title else []
    opening = rf"\begin{{longtable}}{{{_specification(columns)}}}"
    return "\n".join([opening, *first, *head, r"\endhead", r"\bottomrule", r"\endfoot", *rows, r"\end{longtable}"])


def _specification(columns: list[_Column]) -> str:
    return "".join(f"\n  {each.specification}" for each in columns)


def _rows(columns: list[_Column]) -> list[str]:
    rows = zip(*(each.texts for each in columns), strict=True)
    return [" & ".join(_breakable(text) for text in row) + r" \\" for row in rows]


def _breakable(text: str) -> str:
    """Escaped, with a place to break after each letter of a word that no column could hold."""
    return " ".join(
        r"\allowbreak{}".join(map(escaped, letters(word))) if width(word) > _WIDEST_COLUMN else escaped(word)
        for word in text.split()
    )
