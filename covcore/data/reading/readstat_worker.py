"""A script that reads one SPSS, Stata or SAS file from its standard input, and pickles the result to its output.

ReadStat can crash on a damaged file, which must not end the server, so it runs in a process of its own. This script
imports nothing of covcore or pandas, and so starts quickly.
"""

import io
import json
import pickle
import sys
from typing import Any

import numpy as np
import pyreadstat


def main(function: str, most_rows: int, most_columns: int, most_cells: int, raw_text: bool) -> dict[str, Any]:
    """With `raw_text`, or if the text is not in the stated encoding, each of its bytes becomes one character."""
    content = sys.stdin.buffer.read()
    options: dict[str, Any] = {"output_format": "dict"}
    as_bytes: dict[str, Any] = {} if function == "read_por" else {"encoding": "ISO-8859-1"}
    undated: dict[str, Any] = {"disable_datetime_conversion": True}

    def read(**more: Any) -> Any:
        return getattr(pyreadstat, function)(io.BytesIO(content), **options, **more)

    about = read(metadataonly=True, **as_bytes)[1]
    shape = about.number_rows or 0, about.number_columns
    most = min(most_rows, most_cells // max(1, shape[1]))
    if shape[0] > most or shape[1] > most_columns:
        return {"shape": shape}
    # Some writers leave the row count out, so the limit also stops the reading.
    options["row_limit"] = 0 if shape[0] else most + 1
    attempts: list[dict[str, Any]] = [as_bytes] if raw_text else [{}, as_bytes, undated]
    last = as_bytes | undated
    for repairs in attempts:
        try:
            return _result(read(**repairs), repairs)
        except Exception:
            continue
    return _result(read(**last), last)


def _result(found: Any, repairs: dict[str, Any]) -> dict[str, Any]:
    columns, about = found
    return {
        "shape": (max(map(len, columns.values()), default=0), len(columns)),
        "columns": {name: _packed(values) for name, values in columns.items()},
        "labels": about.variable_value_labels,
        "formats": about.original_variable_types,
        "encoding": about.file_encoding,
        "raw_text": "encoding" in repairs,
        "raw_dates": "disable_datetime_conversion" in repairs,
    }


def _packed(values: Any) -> Any:
    """An array of floats for numbers, and otherwise a list of text and None."""
    if isinstance(next((each for each in values if each is not None), 0.0), int | float | np.number):
        return np.array(values, dtype=float)
    return [None if each is None or each != each else str(each).removesuffix(" 00:00:00") for each in values]


if __name__ == "__main__":
    pickle.dump(main(**json.loads(sys.argv[1])), sys.stdout.buffer)
