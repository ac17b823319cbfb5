"""A null structure from the registry. Its controls follow from the names of its constructor's arguments."""

import html
import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import streamlit as st

from covcore.data.reading import Matrix, read_matrix
from covcore.errors import CovcoreError
from covcore.numerics.checks import Array
from covcore.plots.pattern import pattern_uri
from covcore.structures import REGISTRY, Structure
from covcore.structures.correlation import equicorrelation
from covcore.ui.session import controls
from covcore.ui.session.state import record

_WITHIN = ("compound_symmetry", "circular_toeplitz", "diagonal", "spherical")
_ENTRIES = {"built": "From a variance and a correlation", "typed": "Typed or pasted", "file": "From a file"}


def structure(p: int, default: str = "compound_symmetry", first: Sequence[str] = ()) -> Structure:
    """`first` names the registry's entries to list before the others."""
    titles = {name: REGISTRY[name].title for name in (*first, *REGISTRY)}
    with st.sidebar:
        family = REGISTRY[controls.choice("structure", "Null structure", titles, default)]
        picture = st.empty()
        chosen = family(*(_ARGUMENTS[name](p) for name in inspect.signature(family).parameters))
        chosen.check(p)
        image = f'<img src="{pattern_uri(chosen, p, 64)}" alt="The pattern: entries of one colour are tied.">'
        picture.html(f'<div class="lab-pattern">{image}<span>{html.escape(chosen.meaning)}</span></div>')
    return chosen


def structure_settings(chosen: Structure) -> dict[str, Any]:
    """The controls' values that give a structure that needs no matrix."""
    names = {family: name for name, family in REGISTRY.items()}
    settings: dict[str, Any] = {"structure": names.get(type(chosen), "unstructured")}
    for argument in inspect.signature(type(chosen)).parameters:
        value = getattr(chosen, argument)
        if argument == "rho":
            settings |= {"fix_rho": False} if value is None else {"fix_rho": True, "rho": value}
        elif argument == "within":
            settings[argument] = names.get(type(value), "unstructured")
        else:
            settings[argument] = str(value).strip("()")
    return settings


def structure_name(chosen: Structure) -> str:
    """One stable word for a structure, for links."""
    return "-".join(str(value).replace(", ", "-") for value in structure_settings(chosen).values() if value)


def typed_matrix(name: str, label: str, start: Array) -> Array:
    advice = "A row on each line. One triangle is enough."
    typed = controls.text(name, label, as_text(start), lines=min(len(start), 8), bound=True, help=advice)
    return read_typed(typed).values


def read_typed(text: str) -> Matrix:
    if not text.strip():
        raise CovcoreError("The box for the matrix is empty. Type a row on each line.")
    return read_matrix(text.encode())


def matrix(name: str, label: str, p: int, *, unit_diagonal: bool = False) -> Array:
    """A p × p matrix that is built, typed or uploaded. Its controls are `name`, `name_from` and the shared two."""
    entries = _ENTRIES | ({"built": "From one correlation"} if unit_diagonal else {})
    entry = controls.choice(f"{name}_from", f"{label} is given", entries, bound=True)
    if entry == "file":
        record().uploaded = True
        file = st.file_uploader(f"File with {label}", key=f"{name}_file")
        if file is not None:
            st.session_state[f"{name}_content"] = file.getvalue()
        if f"{name}_content" not in st.session_state:
            raise CovcoreError(f"{label} has no file yet. Upload a {p} × {p} matrix in the sidebar, or type it.")
        return read_matrix(st.session_state[f"{name}_content"]).values
    if entry == "typed":
        return typed_matrix(name, label, np.eye(p))
    variance = 1.0
    if not unit_diagonal:
        variance = controls.number(
            "variance", "Variance", 1e-100, 1e100, 1.0, 1.0, slider=False, format="%g", bound=True
        )
    return variance * equicorrelation(p, _correlation("correlation", "Correlation", p, 0.5 * unit_diagonal))


def as_text(values: Array) -> str:
    return "\n".join(" ".join(f"{entry:g}" for entry in row) for row in values)


def _correlation(name: str, label: str, p: int, default: float) -> float:
    lowest = (int(-100 / max(p - 1, 1)) + 1) / 100 if p < 100 else 0.0
    return controls.number(name, label, lowest, 0.99, default, 0.01, bound=True)


def _rho(p: int) -> float | None:
    return _correlation("rho", "Correlation ρ", p, 0.5) if controls.flag("fix_rho", "Fix ρ", bound=True) else None


def _blocks(p: int) -> int:
    options = {str(k): f"{k} blocks of {p // k} columns" for k in range(2, p) if p % k == 0}
    # With no divisor the structure's own check explains what is wrong.
    return int(controls.choice("blocks", "Blocks", options, bound=True)) if options else 2


def _sizes(p: int) -> list[int]:
    typed = controls.text("sizes", "Block sizes", f"{p - p // 2}, {p // 2}", bound=True, help="In column order.")
    words = re.findall(r"[^\s,;+]+", typed)
    if not words or not all(word.isdecimal() and len(word) < 6 for word in words):
        raise CovcoreError(f"The block sizes must be whole numbers that add up to {p}, such as “{p - 1}, 1”.")
    return [int(word) for word in words]


def _within(p: int) -> Structure | None:
    options = {"unstructured": "Unstructured"} | {name: REGISTRY[name].title for name in _WITHIN}
    name = controls.choice("within", "Within a block", options, bound=True)
    return REGISTRY[name]() if name in REGISTRY else None


def _matrices(p: int) -> list[Array]:
    start = f"{as_text(np.eye(p))}\n\n{as_text(np.eye(p)[::-1])}"
    advice = "Projections that sum to the identity, or any matrices with the same span. Leave a blank line between two."
    typed = controls.text("matrices", "Matrices", start, lines=min(2 * p + 1, 10), bound=True, help=advice)
    parts = [part for part in re.split(r"\n\s*\n", typed) if part.strip()]
    return [read_matrix(part.encode(), name=f"Matrix {number}").values for number, part in enumerate(parts, 1)]


_ARGUMENTS: dict[str, Callable[[int], Any]] = {
    "sigma0": lambda p: matrix("sigma0", "Σ₀", p),
    "r0": lambda p: matrix("r0", "R₀", p, unit_diagonal=True),
    "rho": _rho,
    "blocks": _blocks,
    "sizes": _sizes,
    "within": _within,
    "matrices": _matrices,
}
