"""Keep users' text as text in Streamlit, whose labels and alerts render Markdown."""

import html
import re

import pandas as pd

from covcore.plots.style import colour_of, title_of

# Streamlit turns these into links, emoji, icons and arrows after it has read the escapes.
_ACTIVE = re.compile(r":(?!$)|^:|@|www\.|--|->|<-|[<>~]=|\$", re.IGNORECASE)
_SPECIAL = re.compile(r"([\\`*_\[\]<>&~|#!])")
_STATISTIC = re.compile(r"(M|M?(LRT|RST|WT\*?))( \((printed|ν estimated)\))?")
_BY_TITLE = {title_of(name): name for name in ("LRT", "RST", "WT", "WT*", "M")}


def literal(text: object) -> str:
    """Markdown that shows `text` as it is. Words that an escape can't tame go into a code span."""
    words = (_code(word) if _ACTIVE.search(word) else _SPECIAL.sub(r"\\\1", word) for word in str(text).split())
    # At the start of a line these would begin a list.
    return re.sub(r"^(\d*)([-+.)])", r"\1\\\2", " ".join(words))


def _code(word: str) -> str:
    fence = "`" * (1 + max(map(len, re.findall("`+", word)), default=0))
    # Streamlit rewrites this prefix even in a code span; the word joiner is invisible.
    return f"{fence} {word.replace(':material/', ':material' + chr(0x2060) + '/')} {fence}"


def file_stem(title: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")


def html_table(frame: pd.DataFrame, label: str, strong: object = None, *, titled: bool = False) -> str:
    """A frame of text as a table. A statistic's name gets its colour, and the row `strong` is bold."""
    head = "".join(f'<th scope="col">{_header(column)}</th>' for column in frame.columns)
    rows = "".join(
        f'<tr class="{"strong" * (name == strong)}"><th scope="row">{_header(name)}</th>'
        + "".join(f"<td>{html.escape(str(cell))}</td>" for cell in cells)
        + "</tr>"
        for name, *cells in frame.itertuples()
    )
    corner = html.escape(str(frame.index.name or ""))
    # The style sheet shrinks the type a little, where that spares a table from scrolling.
    columns = zip([corner, *frame.columns], *frame.itertuples(), strict=True)
    ems = sum(
        0.8 + max(sum(0.53 if each.isdigit() else 0.43 for each in str(cell)) for cell in column) for column in columns
    )
    return (
        f'<div class="lab-table" role="region" tabindex="0" aria-label="{html.escape(label)}">'
        f'<table style="--ems: {ems:.0f}">'
        + f"<caption>{html.escape(label)}</caption>" * titled
        + f"<thead><tr><th>{corner}</th>{head}</tr></thead><tbody>{rows}</tbody></table></div>"
    )


def _header(name: object) -> str:
    text = html.escape(str(name))
    statistic = _BY_TITLE.get(str(name), text)
    if not _STATISTIC.fullmatch(statistic):
        return text
    return f'<span style="color:{colour_of(statistic)}">■</span>&nbsp;{text}'
