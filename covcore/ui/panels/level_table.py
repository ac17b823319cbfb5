"""The Null lab's table: how often each test rejects a true null, and the critical value that it would need."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from covcore.analyses.results.formatting import format_number, format_rate
from covcore.analyses.results.statistic import LAWS
from covcore.analyses.simulation.null import NullSimulation
from covcore.ui.display import show
from covcore.ui.prose.simulated import row_title
from covcore.ui.sidebar.choose_experiment import Setting


def draw(null: NullSimulation, setting: Setting, alpha: float, overlays: Sequence[str]) -> None:
    numbers, law = null.to_frame(alpha), LAWS[null.limit(next(iter(null)))[0]]
    sources = {"sign flips": "size_flips", law: "size"} | {LAWS[kind]: f"size_{kind}" for kind in overlays}
    sources = {name: key for name, key in sources.items() if key in numbers}
    rows = {}
    for name, row in numbers.to_dict("index").items():
        cells = {f"Rejected by {source}": _rate(row, key) for source, key in sources.items()}
        digits = 2 if abs(row["quantile"]) < 1000 else 0
        needed, low, high = (format_number(row[f"quantile{end}"], digits) for end in ("", "_low", "_high"))
        cells["True critical value"] = f"{needed} ({low} to {high})"
        cells[f"That of {law}"] = format_number(row["limit_quantile"], 2)
        if null.failed:
            cells["Failed fits"] = f"{row['failed']:,}"
        rows[row_title(str(name), setting)] = cells
    show.table("Quantiles and type I errors", pd.DataFrame.from_dict(rows, orient="index").rename_axis("Test"), numbers)


def _rate(row: Mapping[object, float], key: str) -> str:
    if math.isnan(row[key]):
        return ""
    size, low, high = (format_rate(row[key + end]) for end in ("", "_low", "_high"))
    return f"{size} ({low[:-1]} to {high[:-1]})"
