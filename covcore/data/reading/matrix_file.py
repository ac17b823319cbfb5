"""A matrix as SPSS and SAS save it: a table whose first columns say what each row is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from covcore.data.reading.grid import Grid
from covcore.data.reading.notes import Notes, quoted
from covcore.data.reading.numbers import parse_cells
from covcore.errors import CovcoreError
from covcore.numerics.checks import Array

# The column of row types, and the column of variables' names.
_HEADS = {"ROWTYPE_": "VARNAME_", "_TYPE_": "_NAME_"}
_MATRICES = ("COV", "CORR")


@dataclass(frozen=True, eq=False)
class SavedMatrix:
    values: Array
    names: list[str]
    sds: Array | None
    n: int | None


def is_matrix_file(names: Sequence[str]) -> bool:
    upper = {name.upper() for name in names}
    return any(kind in upper and label in upper for kind, label in _HEADS.items())


def saved_matrix(grid: Grid, decimal: str | None, notes: Notes) -> SavedMatrix | None:
    header = grid.row(0)
    if not is_matrix_file(header):
        return None
    upper = [name.upper() for name in header]
    kind, label = next((upper.index(a), upper.index(b)) for a, b in _HEADS.items() if a in upper and b in upper)
    rows: dict[str, list[list[str]]] = {}
    for row in grid.rows(np.arange(1, len(grid.lines))):
        rows.setdefault(row[kind].upper(), []).append(row)
    form = next((form for form in _MATRICES if form in rows), None)
    if form is None:
        raise CovcoreError(f"No row's {quoted(header[kind])} is COV or CORR. Save the covariances or correlations.")
    names = [row[label].upper() for row in rows[form]]
    if len(set(names)) < len(names):
        raise CovcoreError("The file holds a matrix for each of several groups. Save one of them, without the split.")
    if unknown := [name for name in names if name not in upper]:
        raise CovcoreError(f"The matrix has a row {quoted(unknown[0])} but no such column. Save it again, whole.")
    columns = [upper.index(name) for name in names]

    def numbers(*kinds: str) -> Array:
        cells = [row[j] for each in kinds for row in rows.get(each, ()) for j in columns]
        return parse_cells(cells, decimal).reshape(-1, len(columns))

    values, sds, counts = numbers(form), numbers("STDDEV", "STD", "SD"), numbers("N", "N_VECTOR", "N_MATRIX")
    notes.add(f"The file is a saved matrix, and its {form} rows were read.")
    n = int(np.nanmin(counts)) if np.isfinite(counts).any() else None
    if n is not None and np.nanmax(counts) > n:
        notes.warn(
            f"The matrix rests on {n:,} to {int(np.nanmax(counts)):,} cases, since gaps were left out pair by pair. "
            "The smallest count is taken as n, and the p-values are rough."
        )
    whole = np.where(np.isnan(values), values.T, values)
    return SavedMatrix(whole, [header[j] for j in columns], sds[-1] if len(sds) else None, n)
