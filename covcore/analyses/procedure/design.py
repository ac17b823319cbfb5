"""A test before any values are seen: its statistics, their reference laws, and the null to simulate."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from covcore.data.layout import Layout
from covcore.engine.batteries import Battery, FitBattery
from covcore.engine.experiments import Experiment
from covcore.laws.chi_squared import ChiSquared
from covcore.laws.law import Law
from covcore.models import Model, Population
from covcore.numerics.checks import Array
from covcore.structures import Identity
from covcore.structures.restrictions import Common

Laws = Mapping[str, Mapping[str, Law | None]]


class Design(NamedTuple):
    hypothesis: str
    battery: Battery
    sizes: Layout
    member: Array  # the true matrix under the null
    df: int
    laws: Mapping[str, Mapping[str, Law]]  # for each statistic that exists, its limit first
    skipped: Mapping[str, str]
    pivotal: bool = True  # whether the null law is the same at every member
    has_free_fit: bool = True
    contrasts: Array | None = None  # if the test is of these combinations of the columns

    @classmethod
    def of(cls, name: str, battery: FitBattery, layout: Layout, p: int, exact: Laws, *, pivotal: bool) -> "Design":
        """Each statistic tends to χ². Its `exact` laws and corrections are kept for a model of normal theory."""
        df = battery.alternative.parameters(p, len(layout)) - battery.null.parameters(p, len(layout))
        laws = {}
        for each in battery.names:
            own = exact.get(each, {}) if battery.model.normal_theory else {}
            laws[each] = {"chi2": ChiSquared(df)} | {kind: law for kind, law in own.items() if law is not None}
        member = battery.structure.typical(p)
        return cls(name, battery, layout, member, df, laws, {}, pivotal).without(battery.model.lacks)

    def only(self, names: Sequence[str]) -> "Design":
        assert isinstance(self.battery, FitBattery)
        laws = {name: each for name, each in self.laws.items() if name in names}
        return self._replace(battery=replace(self.battery, names=tuple(laws)), laws=laws)

    def without(self, reasons: Mapping[str, str]) -> "Design":
        skipped = {**self.skipped, **{name: reasons[name] for name in self.laws if name in reasons}}
        return self.only([name for name in self.laws if name not in reasons])._replace(skipped=skipped)

    def without_free_fit(self, reason: str | None) -> "Design":
        """Only the score test is left, if there is a `reason`."""
        if reason is None:
            return self
        return self.without({name: reason for name in self.laws if name != "RST"})._replace(has_free_fit=False)

    def closest(self, truth: Array) -> Array:
        """The null's fit to a true matrix, or to a stack of one for each group."""
        assert isinstance(self.battery, FitBattery)
        fitted = self.battery.null.closest(np.array(truth, ndmin=3), np.array(self.sizes, dtype=float))
        return fitted if len(fitted) > 1 else fitted[0]

    def experiment(self, population: Population, member: Array | None = None) -> Experiment:
        """The null at `member`. Where that makes no difference it is left out, so that all data share the draws."""
        battery, truth = self.battery, self.member if member is None or self.pivotal else member
        if isinstance(battery, FitBattery) and battery.structure.fixed and self.pivotal and not battery.nested:
            battery, truth = replace(battery, null=Common(Identity())), np.eye(len(truth))
        return Experiment.at(battery, population, self.sizes, truth)


class Hypothesis(ABC):
    """What the simulation functions take in the place of a structure. Subclasses are frozen dataclasses."""

    @abstractmethod
    def design(self, model: Model, sizes: Sequence[int], p: int) -> Design:
        """The test for groups of these `sizes` and p variables; a CovcoreError if there is none."""
