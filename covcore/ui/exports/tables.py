"""Tables as CSV and LaTeX. Users' text stays text in both."""

import re
import unicodedata
from typing import Any

import pandas as pd

from covcore.ui.session.record import Record, Table

# A spreadsheet runs a cell that starts with one of these, even after spaces.
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$",
    "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "−": "$-$", "–": "--", "±": r"$\pm$", "≤": r"$\le$",
    "∞": r"$\infty$", "×": r"$\times$", "·": r"$\cdot$", "²": "$^2$", "₀": "$_0$", "₃": "$_3$", "“": "``", "”": "''",
    "\u0304": "",
}  # fmt: skip
_LATEX |= {
    letter: f"$\\{name}$"
    for letter, name in zip(
        "αβενρηχσΔΣ", ["alpha", "beta", "varepsilon", "nu", "rho", "eta", "chi", "sigma", "Delta", "Sigma"], strict=True
    )
}


def as_csv(table: Table, record: Record) -> bytes:
    """Full precision. The byte-order mark tells Excel that it is UTF-8."""
    frame = table.numbers.map(_inert).rename(index=_inert, columns=_inert).rename_axis(_inert(table.numbers.index.name))
    if record.stand_in:
        frame = frame.assign(data=record.stand_in)
    numbered = frame.index.name is None and frame.index.dtype.kind == "i"
    return frame.to_csv(index=not numbered, lineterminator="\n").encode("utf-8-sig")


def as_latex(table: Table, record: Record) -> str:
    """The table as it is shown, for the booktabs package."""
    frame, caption = table.shown, ", ".join(filter(None, (table.title, record.data_title, record.stand_in)))
    head, *body = (
        " & ".join(map(_latex, row)) + r" \\" for row in ([frame.index.name or "", *frame.columns], *frame.itertuples())
    )
    lines = [r"% Needs \usepackage{booktabs}", r"\begin{table}", r"\centering", rf"\caption{{{_latex(caption)}}}"]
    lines += [rf"\begin{{tabular}}{{l{'r' * frame.shape[1]}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", r"\end{table}", ""])


def _inert(cell: Any) -> Any:
    """An apostrophe makes a spreadsheet show text that it would run."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def _latex(cell: object) -> str:
    text = " ".join(unicodedata.normalize("NFC", "" if cell is pd.NA else str(cell)).split())
    parts = text.split("χ̄")
    return r"$\bar\chi$".join("".join(_LATEX.get(each, each) for each in part) for part in parts).replace("$$", "${}$")
