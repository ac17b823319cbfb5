"""LaTeX exports, compiled with pdflatex where there is one."""

import re
import shutil
import subprocess

import pandas as pd
import pytest

from covcore.ui.exports.latex import as_latex
from covcore.ui.exports.latex_text import escaped
from covcore.ui.session.record import Record, Table
from tests.pages.driver import open_page, record

LABELS = [
    "μg/m³ ≥ 5", "CO₂", "Вес, кг", "身長", "Größe, Čech, Ångström, ząb, Việt", "χ̄² Σ̂₀ ε̃ ά", "😀\u200b\x00\x7f", "[a]*",
    r"\input{/a} \end{table} ^^M 5% $x$ & b_1 #2 ~", "!`?`<>|", "a_name_without_any_space_" * 4,
    "WWW MMM " * 12, "", "\u0301",
]  # fmt: skip
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="There is no pdflatex.")


def exported(frame, title="Made up"):
    return as_latex(Table(title, frame, frame), Record("structure", "", ""))


def faults(tables, folder, size):
    """What pdflatex says against these tables, in the standard article with only the packages that they ask for."""
    packages = sorted({name for each in tables for name in re.search(r"usepackage\{(.*)\}", each)[1].split(", ")})
    body = "\\clearpage\n".join(tables)
    text = rf"\documentclass[{size}pt]{{article}}\usepackage{{{','.join(packages)}}}\begin{{document}}"
    (folder / "paper.tex").write_text(f"{text}\n{body}\\end{{document}}\n", encoding="utf-8")
    command = ["pdflatex", "-interaction=batchmode", "-no-shell-escape", "paper.tex"]
    subprocess.run(command, cwd=folder, capture_output=True, check=False)
    log = (folder / "paper.log").read_text(encoding="utf-8", errors="replace")
    assert "Output written on paper.pdf" in log, log[-2000:]
    return re.findall(r"^(?:!|Overfull|Missing character|.*Float too large).*", log, re.MULTILINE)


@pytest.fixture(scope="module")
def tables():
    pages = [
        open_page("structure", data="winnipeg"),
        open_page("structure", data="mental_tests", model="t"),
        open_page("compare"),
        open_page("groups", view="pairs", data="egyptian_skulls"),
        open_page("power", view="random"),
        open_page("case_studies", study="kuriki"),
        open_page("case_studies", study="kalanchoe", view="all"),
    ]
    return [as_latex(table, page) for page in map(record, pages) for table in page.tables]


@needs_latex
@pytest.mark.parametrize("size", [10, 12])
def test_the_pages_tables_compile_and_fit(tables, size, tmp_path):
    assert faults(tables, tmp_path, size) == []


@needs_latex
def test_any_label_compiles_and_fits_as_a_heading_a_cell_and_a_caption(tmp_path):
    square = pd.DataFrame("−1.234", LABELS, LABELS)
    texts = pd.DataFrame({"text": LABELS, "again": LABELS[::-1]})
    tables = [exported(square), exported(texts), *(exported(texts[:1], title) for title in LABELS)]
    assert faults(tables, tmp_path, 10) == []


@needs_latex
def test_the_check_notices_an_overflow_and_a_raw_letter(tmp_path):
    found = faults([exported(pd.DataFrame({"a": ["b"]})) + r"\mbox{" + "wide " * 40 + "≥}"], tmp_path, 10)
    assert {each.split()[0] for each in found} == {"!", "Overfull"}


def test_a_wide_table_keeps_every_cell_beside_its_label():
    frame = pd.DataFrame([[f"{row}.{column:03d}" for column in range(30)] for row in range(3)], list("xyz"))
    rows = re.findall(r"^([xyz]) & (.*) \\\\$", exported(frame), re.MULTILINE)
    assert len(rows) > 3
    for label, cells in frame.iterrows():
        assert " & ".join(text for own, text in rows if own == label).split(" & ") == cells.tolist()


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("μ≥", r"${\mu}{\ge}$"),
        ("CO₂", r"CO\textsubscript{2}"),
        ("Martín", r"Mart\'{i}n"),
        ("χ̄", r"${\bar{\chi}}$"),
        ("кг", r"\spelled{к}{k}\spelled{г}{g}"),
    ],
)
def test_a_symbol_keeps_its_meaning(text, latex):
    assert escaped(text) == latex


def test_a_caption_names_the_data_its_size_the_hypothesis_and_the_model():
    page = record(open_page("structure", data="dental_growth"))
    caption = re.search(r"\\caption\{(.*)\}", as_latex(page.tables[0], page))[1]
    assert all(part in caption for part in ("Dental growth", "n = 27", "compound symmetry", r"${\nu}$ = 4"))
