"""A simulation's set-up: the test, the sizes, what the test assumes and what the data really is."""

from collections.abc import Sequence
from typing import NamedTuple

import streamlit as st

from covcore.analyses.groups.equality import EqualCovariances
from covcore.analyses.groups.one_sided import OneSided
from covcore.analyses.selection.nested import Nested
from covcore.analyses.simulation.null import Subject, design_of
from covcore.analyses.simulation.variants import VARIANTS, variant
from covcore.analyses.single.tails import NormalTails
from covcore.errors import CovcoreError
from covcore.models import Contaminated, Model, Normal, Population, Skewed, StudentT
from covcore.structures import Structure
from covcore.structures.nesting import candidates, contains
from covcore.ui.session import controls
from covcore.ui.sidebar.choose_model import MODELS, NUS, model
from covcore.ui.sidebar.choose_structure import structure, structure_name

TESTS = {
    "structure": "A structure",
    "groups": "Equality of groups",
    "one_sided": "One-sided",
    "nested": "One structure within another",
    "tails": "Normal against t",
}
NS = (3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 75, 100, 150, 200, 300, 500, 1000, 2000, 5000, 10_000, 100_000)
_POPULATIONS = {"assumed": "What the test assumes", "normal": "Normal", "t": "t", "contaminated": "Contaminated normal"}


class Setting(NamedTuple):
    subject: Subject
    model: Model
    n: int
    p: int
    groups: int
    population: Population

    def sizes(self, n: int) -> int | list[int]:
        """The argument `n` of a simulation, for so many rows in each group."""
        return n if self.groups == 1 else [n] * self.groups


def laboratory(tests: Sequence[str], *, n: int, p: int | None = None, groups: int | None = None) -> Setting:
    """`n` is the default. A given `p` or number of `groups` is the data's, and gets no control."""
    with st.sidebar:
        test = controls.choice("test", "Test", {name: TESTS[name] for name in tests})
        grouped = test in ("groups", "one_sided")
        n = controls.steps("n", "Rows n" + " in each group" * grouped, NS, n)
        p = p or controls.number("p", "Variables p", 2, 40, 4, 1)
        subject: Subject
        if test == "groups":
            subject, groups = EqualCovariances(), groups or controls.number("g", "Groups", 2, 10, 2, 1)
        elif test == "one_sided":
            subject, groups = OneSided(controls.number("rank", "Rank R under the null", 0, p - 1, 0, 1)), 2
        else:
            subject, groups = NormalTails() if test == "tails" else _nested(p) if test == "nested" else structure(p), 1
        allowed = tuple(MODELS)[: None if test == "structure" else 3]
        assumed = Normal() if test in ("one_sided", "tails") else model(allowed, label="The test assumes")
        return Setting(subject, assumed, n, p, groups, _population(assumed))


def variants(setting: Setting) -> list[str]:
    """A choice among the variants that exist for this test."""
    sizes, options = (setting.n,) * setting.groups, {"none": "Nothing"}
    design = design_of(setting.subject, setting.model, sizes, setting.p)
    for name, title in VARIANTS.items():
        try:
            variant(name, design, lambda other: design_of(setting.subject, other, sizes, setting.p))
        except CovcoreError:
            continue
        options[name] = title
    advice = (
        "A t with a fixed ν has plug-in and estimated-ν twins. Misprints exist for equicorrelation, independence "
        "and Σ = I."
    )
    with st.sidebar:
        chosen = controls.choice("variant", "Show beside it", options, help=advice)
    return [] if chosen == "none" else [chosen]


def _population(assumed: Model) -> Population:
    kind = controls.choice("population", "The data really is", _POPULATIONS | {"skewed": "Skewed"})
    if kind == "t" or (kind == "assumed" and assumed.eta is None):
        return StudentT(controls.steps("data_nu", "The data's ν", NUS, 5.0))
    if kind == "skewed":
        return Skewed(controls.number("skewness", "Skewness", 0.25, 4.0, 2.0, 0.25))
    if kind == "contaminated":
        return Contaminated(
            controls.number("share", "Share of outliers", 0.01, 0.3, 0.05, 0.01),
            controls.number("inflation", "Their spread, as a multiple", 1.0, 10.0, 3.0, 0.5),
            controls.number("shift", "Their distance from the centre", 0.0, 10.0, 0.0, 0.5),
        )
    return Normal() if kind == "normal" else assumed.population(0)


def _nested(p: int) -> Nested:
    known: dict[str, Structure] = {structure_name(each): each for each in candidates(p)}
    labels = {name: each.label for name, each in known.items()}
    inner = known[controls.choice("inner", "Null structure", dict(list(labels.items())[:-1]))]
    around = {
        name: labels[name]
        for name, each in known.items()
        if each.parameters(p) > inner.parameters(p) and contains(each, inner, p)
    }
    return Nested(inner, known[controls.choice("outer", "Within", around)])
