"""How a test's type I error changes with the number of rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from covcore.analyses.results.formatting import format_rate
from covcore.analyses.results.printing import Printable
from covcore.analyses.simulation.null import NullSimulation, Subject, simulate_null
from covcore.analyses.simulation.sweeps import Sizes, over_sizes
from covcore.models import Model


@dataclass(frozen=True, eq=False, repr=False)
class SizeCurve(Printable):
    """A null simulation for each n. With groups, n is the size of the first."""

    simulations: dict[int, NullSimulation]
    notes: tuple[str, ...]

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        frames = {n: each.to_frame(alpha) for n, each in self.simulations.items()}
        return pd.concat(frames, names=["n", "statistic"]).reset_index()

    def display_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        return self.to_frame(alpha).pivot_table("size", "n", "statistic", sort=False).map(format_rate)

    @property
    def heading(self) -> str:
        return "Type I error of the limit law's critical value at α = 0.05"

    @property
    def remarks(self) -> tuple[str, ...]:
        return self.notes


def size_curve(
    structure: Subject, model: Model | None = None, *, ns: Sequence[Sizes], replicates: int = 1999, **options: Any
) -> SizeCurve:
    """`simulate_null` at each of several sizes. An n at which the test doesn't exist is noted.

    Parameters
    ----------
    structure, model, replicates, options
        As for `simulate_null`.
    ns
        The numbers of rows, or a list of the groups' sizes for each point.

    Returns
    -------
    SizeCurve
    """
    return SizeCurve(*over_sizes(lambda n: simulate_null(structure, model, n=n, replicates=replicates, **options), ns))
