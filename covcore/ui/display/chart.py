"""Put a Plotly figure on the page through `chart.js`. `st.plotly_chart` would rebuild it on every change."""

import base64
import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import plotly
import streamlit as st
import streamlit.components.v1 as files
from plotly.utils import PlotlyJSONEncoder

from covcore.plots.canvas import Options
from covcore.plots.style import INK, ON_DARK
from covcore.ui.display.text import file_stem
from covcore.ui.session.state import presenting, record

_SCRIPT = "\n".join(Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("sketch.js", "chart.js"))
_PLOTLY_FOLDER = Path(plotly.__file__).parent / "package_data"


def draw(spec: Options, title: str, lead_in: Sequence[Options] = ()) -> None:
    """A chart keeps its place as long as its `title` stays, and its zoom as long as its axes' titles do."""
    component = st.components.v2.component("covcore_chart", js=_SCRIPT, isolate_styles=False)
    name = file_stem(title)
    axes = [(each.get("title"), each.get("range")) for key, each in spec["layout"].items() if "axis" in key]
    data = {
        "figure": _as_json(spec),
        "lead_in": [_as_json(each) for each in lead_in],
        "sketch": spec["layout"].get("meta", {}).get("sketch", False),
        "title": title,
        "height": spec["layout"].get("height", 400),
        "revision": repr((record().data_title, axes)),
        "ink": INK,
        "on_dark": ON_DARK,
        "presenting": presenting(),
        "file": file_stem(f"{title} {record().stand_in}"),
        "script": _plotly_address(),
    }
    component(data=data, key=f"chart-{name}")


@cache
def _plotly_address() -> str:
    # Declaring a component is the public way to have Streamlit serve a folder, here that of Plotly's own script.
    served = files.declare_component("plotly", path=_PLOTLY_FOLDER).name
    return f"component/{served}/plotly.min.js?v={plotly.__version__}"


def _as_json(spec: Options) -> str:
    try:
        return json.dumps(spec, default=_encoded, separators=(",", ":"), allow_nan=False)
    except ValueError:
        # Plotly's own, slower encoder turns a stray NaN into null.
        return json.dumps(spec, cls=PlotlyJSONEncoder)


def _encoded(value: Any) -> Any:
    """An array of floats goes in Plotly's binary form, which is compact and can hold NaN."""
    if not (isinstance(value, np.ndarray) and value.dtype.kind == "f"):
        return value.tolist()
    content = base64.b64encode(value.astype("<f8").tobytes()).decode()
    return {"dtype": "f8", "bdata": content, "shape": ",".join(map(str, value.shape))}
