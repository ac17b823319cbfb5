"""A power study's set-up: a simulation's, and the true matrix with a path of others through it."""

from typing import NamedTuple

import numpy as np
import streamlit as st

from covcore.analyses.groups.equality import equality_test
from covcore.analyses.power.alternatives import FAMILIES, along, alternatives, tridiagonal
from covcore.analyses.power.study import STEPS
from covcore.analyses.single.structure import structure_test
from covcore.numerics.checks import Array
from covcore.structures import Structure
from covcore.structures.base import autoregression, require_order
from covcore.ui.data.selection import Selection
from covcore.ui.session import controls
from covcore.ui.session.compute import compute
from covcore.ui.sidebar.choose_data import data
from covcore.ui.sidebar.choose_experiment import TESTS, Setting, laboratory
from covcore.ui.sidebar.choose_structure import typed_matrix

_KINDS = {name: family.title for name, family in FAMILIES.items()}
_KINDS |= {"tridiagonal": "The paper's tridiagonal family", "typed": "A typed matrix", "data": "The fit to the data"}
_PATH = "share of the way from the null to the true matrix"


class Alternative(NamedTuple):
    """`truth` is at `position` on an axis called `axis`, where the `path` has the `positions`."""

    words: str
    truth: Array
    position: float
    path: list[Array]
    positions: list[float]
    axis: str
    selection: Selection | None = None


def power_setting() -> tuple[Setting, Alternative]:
    tests = ("structure", "groups")
    with st.sidebar:
        kind = controls.choice("alternative", "The true matrix", _KINDS)
        place = st.container()
    if kind == "data":
        grouped = controls.choice("test", "", {name: TESTS[name] for name in tests}, hidden=True) == "groups"
        selection = data("iris", needs="groups") if grouped else data("dental_growth")
        seen = selection.data
        setting = laboratory(tests, n=min(seen.sizes) if grouped else seen.n, p=seen.p, groups=len(seen.sizes))
        return setting, _fitted(setting, selection)
    setting = laboratory(tests, n=30)
    p, subject, where = setting.p, setting.subject, " in the last group" * (setting.groups > 1)
    with place:
        if kind in FAMILIES:
            family, base = FAMILIES[kind], subject.typical(p) if isinstance(subject, Structure) else np.eye(p)
            step, label = 0.05 if family.high < 1 else 0.1, family.size[0].upper() + family.size[1:]
            size = controls.number(f"{kind}_size", label, float(family.low), float(family.high), family.default, step)
            sizes = sorted(
                {*np.linspace(family.low, family.high, 10).round(3).tolist(), *[0.5, 1.0] * (kind == "variance")}
            )
            truth, path = compute(alternatives, kind, [size], base)[0], compute(alternatives, kind, sizes, base)
            words = family.words.format(size) + where
            return setting, Alternative(words, truth, size, path, sizes, family.size)
        if kind == "tridiagonal":
            diagonal = controls.number("diagonal", "Diagonal of Σ⁻¹", 0.2, 5.0, 1.3, 0.05)
            beside = controls.number("beside", "Beside the diagonal", 0.0, 2.5, 0.4, 0.05)
            truth, words = (
                compute(tridiagonal, p, diagonal, beside),
                f"the inverse of tridiagonal ({diagonal:g}, {beside:g})",
            )
        else:
            truth, words = (
                typed_matrix("truth", "The true matrix, typed", autoregression(p, 0.5).round(3)),
                "the typed matrix",
            )
            require_order(len(truth), p, "The true matrix")
    path = compute(along, subject if isinstance(subject, Structure) else np.eye(p), truth, STEPS)
    return setting, Alternative(words + where, truth, 1.0, path, list(STEPS), _PATH)


def _fitted(setting: Setting, selection: Selection) -> Alternative:
    if isinstance(setting.subject, Structure):
        one = compute(structure_test, selection.data, setting.subject, setting.model, replicates=0)
        path = compute(along, one.null_fit.scale, one.free_scale, STEPS)
    else:
        several = compute(equality_test, selection.data, None, setting.model, replicates=0)
        path = compute(along, several.null_fit.scale, several.group_scales, STEPS)
    words = f"the fit to {selection.source.title}"
    return Alternative(words, path[STEPS.index(1)], 1.0, path, list(STEPS), _PATH, selection)
