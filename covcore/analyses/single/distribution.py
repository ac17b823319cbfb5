"""Normal or t? Distances against each model, Mardia's measures, and the profile likelihood of ν."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from covcore.analyses.procedure import budget, observed
from covcore.analyses.procedure.arguments import Effort
from covcore.analyses.results.formatting import format_nu, format_number
from covcore.analyses.results.printing import Printable
from covcore.analyses.results.statistic import Statistic
from covcore.analyses.single.tails import TailsResult
from covcore.engine.batteries import Values
from covcore.engine.experiments import Experiment
from covcore.engine.fitting import fit, lowest_estimate
from covcore.engine.samples import Sample
from covcore.engine.shape import ShapeBattery, plotted_ranks
from covcore.engine.watching import checkpoint, share_budget
from covcore.errors import CovcoreError
from covcore.laws.chi_squared import ChiSquared
from covcore.models import Model, Normal, StudentT
from covcore.numerics.checks import Array
from covcore.structures.base import LOOSE
from covcore.structures.restrictions import Common


@dataclass(frozen=True, eq=False, repr=False)
class DistributionCheck(Printable):
    """The result of `check_distribution`.

    `distances` has a frame for "normal" and for "t": squared Mahalanobis distances, observed and expected, with
    the pointwise 95% envelope of refitted simulated samples. `skewness` tests n·b₁/6, and `kurtosis` the squared
    standard score of b₂. `profile` is the log-likelihood by ν, less its maximum.
    """

    tails: TailsResult
    distances: dict[str, pd.DataFrame] = field(repr=False)
    b1: float
    b2: float
    skewness: Statistic
    kurtosis: Statistic
    profile: pd.DataFrame = field(repr=False)
    nu_interval: tuple[float, float]
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        rows = {
            name: [measure, test.statistic, test.p(test.limit), test.p_simulated]
            for name, (measure, _, test) in self._rows.items()
        }
        return pd.DataFrame.from_dict(rows, "index", float, ["measure", "statistic", "p_limit", "p_simulated"])

    def display_frame(self) -> pd.DataFrame:
        rows = {
            name: [format_number(value, 2), format_number(usual, 0), *map(test.p_text, ("simulated", test.limit))]
            for name, (value, usual, test) in self._rows.items()
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["value", "if normal", "p, simulated", "p, large n"])

    @property
    def heading(self) -> str:
        return self.tails.recommendation

    @property
    def remarks(self) -> tuple[str, ...]:
        low, high = map(format_nu, self.nu_interval)
        return (f"The 95% profile interval for ν runs from {low} to {high}.", *self.notes)

    @property
    def _rows(self) -> dict[str, tuple[float, float, Statistic]]:
        p = self.tails.data.p
        return {
            "Mardia's skewness": (self.b1, 0, self.skewness),
            "Mardia's kurtosis": (self.b2, p * (p + 2), self.kurtosis),
            "ν, normal against t": (self.tails.free_fit.nu, math.inf, self.tails["LRT"]),
        }


def check_distribution(tails: TailsResult, *, replicates: int = 999) -> DistributionCheck:
    """The evidence behind the recommendation of `tails_test`, with one covariance matrix for all groups."""
    data, nu = tails.data, tails.free_fit.nu
    n, p, sample = data.n, data.p, observed.as_sample(data, StudentT())
    if n * p**3 > 1e11:
        raise CovcoreError("Mardia's skewness would take too long at this size. Choose fewer rows or columns.")
    seen: dict[str, Values] = {}
    drawn: dict[str, budget.Draws] = {}
    models: dict[str, Model] = {"normal": Normal(), "t": StudentT(nu)}
    for name, model in models.items():
        battery = ShapeBattery(model)
        experiment = Experiment.at(battery, model.population(nu), data.layout, np.eye(p))
        with np.errstate(all="ignore"), share_budget(8):
            seen[name], drawn[name] = (
                battery.statistics(sample, None, LOOSE),
                budget.draw(experiment, Effort(replicates, 0)),
            )

    def test(name: str, df: int, scaled: Callable[[Array], Array]) -> Statistic:
        draws = drawn["normal"].values.get(name)
        return Statistic.of(
            name, scaled(seen["normal"][name]), {"chi2": ChiSquared(df)}, None if draws is None else scaled(draws)
        )

    usual = p * (p + 2)
    profile = _profile(sample, nu)
    return DistributionCheck(
        tails=tails,
        distances={
            name: _quantiles(seen[name], drawn[name].values, n, p, at) for name, at in (("normal", np.inf), ("t", nu))
        },
        b1=float(seen["normal"]["skewness"][0]),
        b2=float(seen["normal"]["kurtosis"][0]),
        skewness=test("skewness", usual * (p + 1) // 6, lambda b1: n * b1 / 6),
        kurtosis=test("kurtosis", 1, lambda b2: n * (b2 - usual * (n - 1) / (n + 1)) ** 2 / (8 * usual)),
        profile=profile,
        nu_interval=_interval(profile),
        notes=tuple(dict.fromkeys(note for each in drawn.values() for note in each.notes)),
    )


def _quantiles(seen: Values, drawn: Values, n: int, p: int, nu: float) -> pd.DataFrame:
    levels = (plotted_ranks(n) + 0.5) / n
    expected = ChiSquared(p).ppf(levels) if nu == math.inf else p * special.fdtri(p, nu, levels)
    frame = pd.DataFrame({"expected": expected, "observed": seen["distances"][:, 0], "low": np.nan, "high": np.nan})
    if drawn and (good := np.isfinite(drawn["distances"][0, -1])).any():
        frame["low"], frame["high"] = np.quantile(drawn["distances"][0][:, good], [0.025, 0.975], axis=1)
    return frame


def _profile(sample: Sample, nu: float) -> pd.DataFrame:
    """Evenly spaced in 1/ν, with more points near the estimate, where a large sample has all of its interval."""
    most = 1 / lowest_estimate(sample.layout, sample.p)
    near = 1 / nu + np.linspace(-2, 2, 9) / math.sqrt(sample.n * sample.p)
    etas = np.unique(np.concatenate([np.linspace(0, most, 17), near]).clip(0, most).round(12))
    values: list[float] = []
    for eta in etas:
        checkpoint(len(values), len(etas))
        model = StudentT(1 / eta) if eta else Normal()
        with np.errstate(all="ignore"):
            values.append(-float(fit(sample, Common(), model, tolerance=LOOSE).deviance[0]) / 2)
    frame = pd.DataFrame({"eta": etas, "log_likelihood": values}).dropna()
    return frame.assign(nu=1 / frame["eta"], log_likelihood=frame["log_likelihood"] - frame["log_likelihood"].max())


def _interval(profile: pd.DataFrame) -> tuple[float, float]:
    """Where the root of the likelihood ratio, which is nearly straight in 1/ν, reaches 1.96."""
    etas: Array = profile["eta"].to_numpy()
    roots = np.sqrt(-2 * profile["log_likelihood"].to_numpy())
    inside, cut = np.flatnonzero(roots <= special.ndtri(0.975)), special.ndtri(0.975)
    ends = [[inside[-1], min(inside[-1] + 1, len(etas) - 1)], [inside[0], max(inside[0] - 1, 0)]]
    low, high = (float(np.interp(cut, roots[pair], etas[pair])) for pair in ends)
    return 1 / low if low else math.inf, 1 / high if high else math.inf
