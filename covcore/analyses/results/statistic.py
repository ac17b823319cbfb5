"""One statistic and its p-values."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from covcore.analyses.results.formatting import format_p
from covcore.errors import CovcoreError
from covcore.laws.law import Law, upper_point
from covcore.numerics.checks import Array, number_between

# The reference laws that a statistic may have, with their names in tables and legends.
LAWS = {
    "chi_bar": "χ̄²",
    "chi2": "χ²",
    "exact": "exact",
    "bartlett": "Bartlett",
    "second_order": "second order",
    "f": "F",
    "schott": "Schott",
}


class MissingStatistic(CovcoreError, KeyError):
    """A statistic that the result doesn't have."""

    __str__ = CovcoreError.__str__


def proportion_interval(hits: float, trials: float, level: float = 0.95) -> tuple[float, float]:
    """Clopper and Pearson's interval."""
    tail = (1 - level) / 2
    low = special.betaincinv(hits, trials - hits + 1, tail) if hits > 0 else 0.0
    high = special.betaincinv(hits + 1, trials - hits, 1 - tail) if hits < trials else 1.0
    return float(low), float(high)


def upper_quantile(ordered: Array, alpha: float) -> float:
    """The value that a statistic must exceed for its simulated p-value to be at most α; ∞ if none can."""
    rank = math.floor(number_between(alpha, "α", 0, 1) * (len(ordered) + 1) + 1e-9)
    return float(ordered[-rank]) if rank else math.inf


@dataclass(frozen=True, eq=False)
class Statistic:
    """One statistic and its p-values. A p-value that doesn't apply is None.

    A p-value below 1e−308 is 0.0 as a float; `log_p` and `p_text` keep its size.
    """

    name: str
    statistic: float
    laws: Mapping[str, Law] = field(repr=False)
    null_sample: Array | None = field(default=None, repr=False)
    failed: int = 0  # replicates whose fit failed; they are not in `null_sample`
    scaled: float | None = None  # Satorra and Bentler's scaled value, which `p_chi2` then belongs to

    @classmethod
    def of(cls, name: str, value: Any, laws: Mapping[str, Law], draws: Array | None = None) -> "Statistic":
        """From the engine's arrays. NaN draws are counted as failed."""
        statistic = float(np.ravel(value)[0])
        if draws is None:
            return cls(name, statistic, laws)
        good = draws[np.isfinite(draws)]
        good.flags.writeable = False
        return cls(name, statistic, laws, good if good.size else None, draws.size - good.size)

    @property
    def p_chi2(self) -> float | None:
        return self.p("chi2")

    @property
    def p_exact(self) -> float | None:
        return self.p("exact")

    @property
    def p_bartlett(self) -> float | None:
        return self.p("bartlett")

    @property
    def p_f(self) -> float | None:
        return self.p("f")

    @property
    def p_chi_bar(self) -> float | None:
        return self.p("chi_bar")

    @property
    def p_simulated(self) -> float | None:
        """(hits + 1)/(replicates + 1)."""
        return None if self.null_sample is None else (self.hits + 1) / (len(self.null_sample) + 1)

    @property
    def p_interval(self) -> tuple[float, float] | None:
        """A 95% interval for the p-value that endless replicates would give."""
        return None if self.null_sample is None else proportion_interval(self.hits, len(self.null_sample))

    @property
    def limit(self) -> str:
        """The law that the statistic tends to: "chi2", or "chi_bar" for a one-sided test."""
        return next(iter(self.laws))

    @property
    def best_kind(self) -> str:
        """Which p-value a verdict uses: the simulated one if there is one, and otherwise the limit law's."""
        return self.limit if self.null_sample is None else "simulated"

    @property
    def p_phrase(self) -> str:
        """That p-value in a sentence, as in: simulated p = 0.031."""
        kind = self.best_kind
        # No replicate was as large, so the p-value is only the smallest that this many can give.
        sign = "≤" if kind == "simulated" and not self.hits else "="
        return f"{LAWS.get(kind, kind)} p {sign} {self.p_text(kind)}"

    def rejects(self, alpha: float = 0.05) -> bool:
        return (self.p(self.best_kind) or 0.0) <= alpha

    @cached_property
    def hits(self) -> int:
        """The replicates at least as large as the statistic."""
        return len(self.ordered) - int(np.searchsorted(self.ordered, self.statistic - 1e-9 * abs(self.statistic)))

    @cached_property
    def ordered(self) -> Array:
        return np.empty(0) if self.null_sample is None else np.sort(self.null_sample)

    def p(self, kind: str) -> float | None:
        """The p-value from "simulated" or from a key of `LAWS`."""
        if kind == "simulated":
            return self.p_simulated
        return None if (log := self.log_p(kind)) is None else math.exp(log)

    def log_p(self, kind: str = "chi2") -> float | None:
        """The natural log of that p-value."""
        if kind == "simulated":
            return self.p_simulated and math.log(self.p_simulated)
        return self._log_ps.get(kind)

    def p_text(self, kind: str = "chi2") -> str:
        return "" if (log := self.log_p(kind)) is None else format_p(log=log)

    def critical_value(self, alpha: float = 0.05, kind: str = "simulated") -> float | None:
        if kind == "simulated":
            return None if self.null_sample is None else upper_quantile(self.ordered, alpha)
        return upper_point(self.laws[kind], number_between(alpha, "α", 0, 1)) if kind in self.laws else None

    def size(self, alpha: float = 0.05, kind: str = "chi2") -> float | None:
        """The share of the simulated null that the law's critical value rejects: that test's real type I error."""
        cut = self.critical_value(alpha, kind)
        return None if cut is None or self.null_sample is None else float(np.mean(self.null_sample > cut))

    @cached_property
    def _log_ps(self) -> dict[str, float]:
        logs = {kind: law.log_sf(self.statistic) for kind, law in self.laws.items()}
        # Box's F has a largest possible value, and says nothing about a statistic beyond it.
        return {kind: log for kind, log in logs.items() if log > -math.inf}


def law_kinds(laws: Iterable[Mapping[str, Law]]) -> list[str]:
    """The statistics' laws, the limit first, less one that only repeats χ², as Bartlett's does for Box's M."""
    found = {kind for each in laws for kind, law in each.items() if kind == "chi2" or law is not each.get("chi2")}
    return [kind for kind in LAWS if kind in found]
