"""A test as a simulation sees it: a battery, its reference laws and its null, for given sizes and no data."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

from covcore.engine.batteries import Battery
from covcore.engine.experiments import Experiment
from covcore.laws.law import Law
from covcore.models import Model, Population
from covcore.numerics.checks import Array


class Design(NamedTuple):
    hypothesis: str
    battery: Battery
    sizes: tuple[int, ...]
    member: Array  # the true matrix under the null
    df: int
    laws: Mapping[str, Mapping[str, Law]]  # for each statistic that exists, its limit first
    skipped: Mapping[str, str]

    def experiment(self, population: Population) -> Experiment:
        return Experiment.at(self.battery, population, self.sizes, self.member)


class Hypothesis(ABC):
    """What the simulation functions take in the place of a structure. Subclasses are frozen dataclasses."""

    @abstractmethod
    def design(self, model: Model, sizes: tuple[int, ...], p: int) -> Design: ...


def existing(laws: Mapping[str, Law | None]) -> dict[str, Law]:
    return {kind: law for kind, law in laws.items() if law is not None}
