"""A page as one HTML file that needs no network and prints well."""

from html import escape

import numpy as np
import pandas as pd
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from covcore.data.observations import Observations
from covcore.errors import CovcoreError
from covcore.ui.display.text import html_table
from covcore.ui.exports.snippet import as_snippet
from covcore.ui.prose.methods import REFERENCES
from covcore.ui.session.record import Record
from covcore.version import __version__

# Figures have the width of the text, which fits an A4 or a Letter page.
_WIDTH = 700
_STYLE = f"""
body {{ max-width: {_WIDTH}px; margin: 2em auto; padding: 0 1em; color: #1C2530; background: white;
       font: 15px/1.45 "Segoe UI", Helvetica, Arial, sans-serif; }}
h1 {{ font-size: 1.5em; }} h2 {{ font-size: 1.15em; margin-top: 1.6em; break-after: avoid; }}
table {{ width: 100%; border-collapse: collapse; font-size: 0.92em; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 0.25em 0.5em; border-bottom: 1px solid #DDE1E5; text-align: right; }}
th:first-child {{ padding-left: 0; text-align: left; }} tbody th {{ font-weight: 400; }}
caption, figcaption {{ padding: 0.8em 0 0.2em; font-weight: 700; text-align: left; }}
figure {{ margin: 0; }} figure, tr {{ break-inside: avoid; }} figure, .lab-table {{ overflow-x: auto; }}
.verdict {{ padding: 0.7em 1em; border-left: 4px solid #0072B2; background: #EEF5FA; }}
pre {{ font-size: 0.8em; white-space: pre-wrap; overflow-wrap: anywhere; }} p, li {{ overflow-wrap: anywhere; }}
@page {{ margin: 12mm; }}
@media print {{ body {{ margin: 0; padding: 0; }} figure, .lab-table {{ overflow: visible; }} }}
"""
_DRAW = """
for (const source of document.querySelectorAll("script.figure")) {
  const { data, layout } = JSON.parse(source.textContent);
  const { grid, meta, width } = layout;
  grid.xgap = Math.min(0.4, ((meta.side_gap ?? 64) * grid.columns) / width);
  Plotly.newPlot(source.previousElementSibling, data, layout, { staticPlot: true });
}
"""
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def as_report(record: Record) -> str:
    title = ": ".join(filter(None, (f"Covariance Lab, {record.title}", record.data_title)))
    parts = [f"<h1>{escape(record.question)}</h1>", f'<p class="verdict">{escape(record.verdict)}</p>']
    parts += [_paragraph(f"The data is a {record.stand_in}: the rows are made up.")] * bool(record.stand_in)
    if record.data:
        parts += ["<h2>Data</h2>", _paragraph(_about(record, record.data)), _summary(record.data)]
    elif record.credit:
        parts += ["<h2>Data</h2>", _paragraph(f"{record.data_title}. Source: {record.credit}")]
    parts += ["<h2>Hypothesis</h2>", _paragraph(record.hypothesis)] * bool(record.hypothesis)
    parts += ["<h2>Results</h2>", *(html_table(each.shown, each.title, titled=True) for each in record.tables)]
    parts += _figures(record)
    parts += ["<h2>Warnings and notes</h2>", _list(record.notes)] * bool(record.notes)
    if record.methods:
        cited = [reference for key, reference in REFERENCES.items() if key in record.methods]
        parts += ["<h2>Methods</h2>", _paragraph(record.methods), "<h2>References</h2>", _list(cited)]
    seed = f", seed {record.settings.get('seed')}" * ("seed" in record.settings)
    parts += ["<h2>To repeat this</h2>", _paragraph(f"Covariance Lab {__version__}{seed}.")]
    parts.append(f"<pre>{escape(as_snippet(record))}</pre>")
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>'
        '<meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<style>{_STYLE}</style></head><body>\n{chr(10).join(parts)}\n"
        + f"<script>{get_plotlyjs()}</script><script>{_DRAW}</script>" * bool(record.figures)
        + "</body></html>\n"
    )


def _about(record: Record, data: Observations) -> str:
    groups = "; ".join(f"{label} ({size:,})" for label, size in zip(data.labels, data.sizes, strict=False))
    return (
        f"{record.data_title}: {data.n:,} rows of {data.p} variables."
        + f" Groups: {groups}." * bool(groups)
        + f" Source: {record.credit}" * bool(record.credit)
    )


def _summary(data: Observations) -> str:
    columns = {"standard deviation" + " within groups" * bool(data.labels): np.sqrt(np.diag(data.scatter) / data.m)}
    if data.rows is not None:
        columns = {
            "mean": data.rows.mean(axis=0),
            **columns,
            "least": data.rows.min(axis=0),
            "most": data.rows.max(axis=0),
        }
    return html_table(pd.DataFrame(columns, data.names).map("{:.5g}".format), "Variables")


def _figures(record: Record) -> list[str]:
    parts = []
    for title, call in record.figures:
        try:
            figure = call.function(*call.args, **call.kwargs).to_dict()
        except CovcoreError as error:
            parts.append(_paragraph(f"{title}: {error}"))
            continue
        figure["layout"]["width"] = _WIDTH
        # No text can end the script element once every < is an escape.
        content = to_json_plotly(figure, engine="json").replace("<", "\\u003c")
        script = f'<script type="application/json" class="figure">{content}</script>'
        parts.append(f"<figure><figcaption>{escape(title)}</figcaption><div></div>{script}</figure>")
    return parts


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _list(texts: list[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>"
