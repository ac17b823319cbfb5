"""R's .rds and .RData files, through rdata. Nothing in them is run."""

import contextlib
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from covcore.data.reading import limits
from covcore.data.reading.columns import Column, Labelled, series_column
from covcore.data.reading.header import ROW_NAMES
from covcore.data.reading.notes import Notes, listing, quoted
from covcore.data.reading.workbook import named_sheet
from covcore.errors import CovcoreError

Columns = list[tuple[str, Column]]


def r_columns(content: bytes, sheet: str | int | None, notes: Notes) -> tuple[Columns, list[str], str]:
    """The columns of one table, the names of all the file's tables, and that one's name: by default the largest."""
    tables = {name: table for name, each in _objects(content) if (table := _as_table(each)) is not None}
    if not tables:
        raise CovcoreError("The R file holds no data frame or matrix. Save one with saveRDS, or with write.csv.")
    name = max(tables, key=lambda name: tables[name].size) if sheet is None else named_sheet(sheet, list(tables))
    if others := [quoted(other) for other in tables if other != name]:
        notes.add(f"Read the table {quoted(name)}. The file also has {listing(others)}.")
    return tables[name].columns(notes), list(tables), name


class _Table:
    """A data frame as R stores it. pandas would refuse a column that is itself a list or a matrix."""

    def __init__(self, cells: Mapping[str, Any], row_names: Any = None) -> None:
        self._cells, self._row_names = cells, np.asarray(() if row_names is None else row_names)
        rows = max((len(each.codes if isinstance(each, Labelled) else each) for each in cells.values()), default=0)
        self._shape, self.size = (rows, len(cells)), rows * len(cells)

    def __len__(self) -> int:
        return self._shape[0]

    def columns(self, notes: Notes) -> Columns:
        limits.check_shape(*self._shape)
        named = self._row_names.dtype.kind in "UO" and len(self._row_names) == len(self)
        columns: Columns = [(ROW_NAMES, pd.Series(self._row_names, dtype="str"))] if named else []
        for name, values in self._cells.items():
            # scale() leaves a matrix of one column.
            is_vector = isinstance(values, np.ndarray | pd.Categorical) or hasattr(values, "dims")
            if isinstance(values, Labelled):
                columns.append((str(name), values))
            elif is_vector and values.size == len(self):
                columns.append((str(name), series_column(_series(values))))
            else:
                notes.gather("Left out {}, where the cells hold lists or matrices.", quoted(name), warn=True)
        return columns


def _series(values: Any) -> pd.Series:
    if isinstance(values, pd.Categorical):
        return pd.Series(values)
    flat = np.ma.asarray(getattr(values, "values", values)).ravel()
    return pd.Series(np.ma.getdata(flat)).mask(np.ma.getmaskarray(flat))


def _as_table(found: Any) -> _Table | None:
    if isinstance(found, _Table):
        return found
    if getattr(found, "ndim", 0) != 2 or found.dtype.kind not in "iuf":
        return None
    limits.check_shape(*found.shape)
    rows, names = [found.coords.get(each) for each in found.dims] if hasattr(found, "dims") else (None, None)
    names = [f"x{j + 1}" for j in range(found.shape[1])] if names is None else np.asarray(names).tolist()
    return _Table({name: found[:, j] for j, name in enumerate(names)}, rows)


def _objects(content: bytes) -> list[tuple[str, Any]]:
    """A workspace's objects that may be tables, or the one object of an .rds file, which has no name."""
    from rdata import conversion, parser

    def bounded(expand: Any) -> Any:
        def checked(state: Any) -> Any:
            limits.check_shape(int(state.value[0]), 1)
            return expand(state)

        return checked

    # R stores 1:n by its ends, however large n is.
    expanders = {
        name: bounded(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    classes = {
        "data.frame": lambda cells, attributes: _Table(cells, attributes.get("row.names")),
        "factor": _factor,
        "ordered": _factor,
        "haven_labelled": _labelled,
        "Date": lambda days, _: _dates(_floats(days) * 86_400),
        "POSIXct": lambda seconds, _: _dates(_floats(seconds)),
    }
    # rdata warns of each class that it passes over, such as a tibble's.
    with warnings.catch_warnings(action="ignore"):
        parsed = parser.parse_data(content, altrep_constructor_dict=expanders)
        convert = partial(
            conversion.convert, constructor_dict=classes, default_encoding=parsed.extra.encoding or "utf-8"
        )
        if not content.startswith(b"RD"):
            return [("", convert(parsed))]
        objects, link = [], parsed.object
        while link.info.type == parser.RObjectType.LIST:
            name, (value, link) = str(convert(link.tag)), link.value
            # A workspace also holds functions and fitted models, not all of which can be converted.
            with contextlib.suppress(Exception):
                objects.append((name, convert(value)))
        return objects


def _factor(codes: Any, attributes: Mapping[str, Any]) -> Any:
    levels = pd.Index([str(level) for level in attributes["levels"]])
    known = np.ma.filled(np.ma.asarray(codes), 0)
    return pd.Categorical.from_codes(np.maximum(known, 0) - 1, levels, ordered="ordered" in attributes["class"])


def _labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    labels = attributes.get("labels")
    if values.dtype.kind not in "iuf" or labels is None or not hasattr(labels, "dims"):
        return values
    names = np.asarray(labels.coords[labels.dims[0]]).tolist()
    return Labelled(_floats(values), dict(zip(np.asarray(labels, dtype=float).tolist(), names, strict=True)))


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _dates(seconds: np.ndarray) -> Any:
    text = pd.Series(pd.to_datetime(seconds, unit="s", errors="coerce")).astype("str")
    return pd.Categorical(text)
