"""A published Monte Carlo figure beside ours, and whether chance explains the gap."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covcore.analyses.results.formatting import format_number
from covcore.analyses.results.printing import Printable
from covcore.analyses.simulation.null import NullSimulation

# Filipiak and Kollo state this number. The talk states none, and is taken to have used the same.
PUBLISHED_REPLICATES = 10_000
# In standard errors. Among 200 figures that all agree, one passes this by chance in about one run of ten.
LIMIT = 3.5


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Printable):
    """A row for each figure: what it is, then "published", "ours", "margin", "z", "flagged" and "explanation".

    "margin" is the half-width of our 95% Monte Carlo interval. "z" is the gap in standard errors of both
    simulations; for a quantile it compares the shares beyond it, which holds however heavy the tail.
    """

    title: str
    frame: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.frame.copy()

    @property
    def flagged(self) -> pd.DataFrame:
        return self.frame[self.frame["flagged"]]

    def display_frame(self) -> pd.DataFrame:
        frame = self.frame
        shown = frame.iloc[:, : list(frame).index("published")].astype(str)
        shown = shown.assign(**{name: frame[name].map(figure) for name in ("published", "ours", "margin")})
        return shown.assign(agrees=np.where(frame["flagged"], "no", "yes"))

    @property
    def heading(self) -> str:
        return f"{self.title}: {len(self.frame) - len(self.flagged)} of {len(self.frame)} figures agree"

    @property
    def remarks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.flagged["explanation"]))


def figure(value: float) -> str:
    return format_number(value, 3 if abs(value) < 100 else 1 if abs(value) < 1000 else 0)


def quantile_row(simulation: NullSimulation, statistic: str, published: float) -> dict[str, Any]:
    """A published 95% quantile."""
    ours, draws = simulation.to_frame().loc[statistic], simulation[statistic]
    margin = (ours["quantile_high"] - ours["quantile_low"]) / 2
    return _row(published, ours["quantile"], margin, _z(0.05, float(np.mean(draws > published)), len(draws)))


def size_row(simulation: NullSimulation, statistic: str, published: float, explanation: str = "") -> dict[str, Any]:
    """A published type I error of the χ² test at 5%. The `explanation` is kept if the figure is flagged."""
    ours = simulation.to_frame().to_dict("index")[statistic]
    z = _z(published, float(ours["size"]), len(simulation[statistic]))
    return _row(published, ours["size"], (ours["size_high"] - ours["size_low"]) / 2, z, explanation)


def _z(published: float, ours: float, count: int) -> float:
    pooled = (published * PUBLISHED_REPLICATES + ours * count) / (PUBLISHED_REPLICATES + count)
    error = math.sqrt(pooled * (1 - pooled) * (1 / PUBLISHED_REPLICATES + 1 / count))
    return (ours - published) / error if error else 0.0


def _row(published: float, ours: Any, margin: Any, z: float, explanation: str = "") -> dict[str, Any]:
    flagged = abs(z) > LIMIT
    if not flagged:
        explanation = ""
    elif not explanation:
        explanation = "No cause is known for a gap. Try another seed or more replicates."
    numbers = {"published": published, "ours": float(ours), "margin": float(margin), "z": z}
    return numbers | {"flagged": flagged, "explanation": explanation}
