"""Filipiak, Klein, Mazur and Mokrzycka (2025): the Kalanchoe petals, and the talk's convergence study."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from covcore.analyses.papers.agreement import Reproduction, quantile_row
from covcore.analyses.results.result import TestResult
from covcore.analyses.results.statistic import Statistic
from covcore.analyses.simulation.null import NullSimulation, simulate_null
from covcore.analyses.single.structure import structure_test
from covcore.data import kalanchoe
from covcore.data.frames import Data
from covcore.data.observations import observe
from covcore.data.presets import published
from covcore.errors import CovcoreError
from covcore.models import Model, Normal, StudentT
from covcore.structures import BlockCompoundSymmetry, CircularToeplitz, CompoundSymmetry, Structure

STRUCTURES: dict[str, Structure] = {
    "C1": CompoundSymmetry(),
    "C2": CompoundSymmetry(),
    "C3": BlockCompoundSymmetry(kalanchoe.FLOWERS, CompoundSymmetry()),
    "C4": BlockCompoundSymmetry(kalanchoe.FLOWERS, CircularToeplitz()),
}
# The talk's models, under the names in its table of figures.
MODELS: dict[str, Model] = {"3": StudentT(3), "estimated": StudentT(), "inf": Normal()}
# The talk's count of fits that failed on the way to 10,000 that didn't, by p and n, with ν estimated.
TALK_FAILURES = {3: {10: 19524, 25: 1895, 50: 191, 200: 0}, 7: {10: 379411, 25: 666, 50: 2, 200: 0}}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PublishedResult(TestResult):
    """Published statistics in our simulated null. `quantiles` are the published 95% ones, and `nu` the null's ν."""

    quantiles: dict[str, float]
    simulation: NullSimulation
    nu: float


def kalanchoe_case(case: str, nu: str = "3", *, replicates: int = 9999, seed: int = 0) -> PublishedResult:
    """The talk's published statistics for one case, placed in simulated null distributions, which need no data.

    Parameters
    ----------
    case : {"C1", "C2", "C3", "C4"}
        The talk's name for a layout of the petals and its hypothesis.
    nu : {"3", "inf", "estimated"}
        The model: t with ν = 3, normal, or, for C3 and C4, t with ν estimated. For the last the talk takes its
        quantile from the t with the estimate as a known ν, and so does this.
    replicates : int
        The samples in each simulation.
    seed : int
        The same seed gives the same samples.

    Returns
    -------
    PublishedResult
        A test result that also has the published `quantiles`.

    References
    ----------
    Filipiak, K., Klein, D., Mazur, S., & Mokrzycka, M. (2025). Testing commutative quadratic structure of covariance
    matrix under multivariate t distribution. Talk at the 5th Congress of Polish Statistics, Warsaw.
    """
    figures = _figures()
    if not (rows := figures[(figures["case"] == case) & (figures["nu"] == nu)].to_dict("records")):
        raise CovcoreError('The talk has the cases C1 to C4 for nu "3" and "inf", and C3 and C4 for "estimated".')
    known = float(rows[0]["nu_of_quantile"])
    model = Normal() if known == math.inf else StudentT(known)
    null = simulate_null(STRUCTURES[case], model, n=rows[0]["n"], p=rows[0]["p"], replicates=replicates, seed=seed)
    values = {row["statistic"]: row["value"] for row in rows}
    return PublishedResult(
        hypothesis=STRUCTURES[case].name,
        model=MODELS[nu],
        df=null.df,
        statistics={name: Statistic.of(name, each, null.laws[name], null.draws[name]) for name, each in values.items()},
        skipped={},
        notes=null.notes,
        replicates=null.replicates,
        seed=null.seed,
        bootstrap=nu == "estimated",
        quantiles={row["statistic"]: row["quantile95"] for row in rows},
        simulation=null,
        nu=known,
    )


def kalanchoe_quantiles(*, replicates: int = 9999, seed: int = 0) -> Reproduction:
    """All 18 published quantiles beside ours, each with its statistic's p-values, which the talk doesn't give.

    Parameters
    ----------
    replicates : int
        The samples in each simulation.
    seed : int
        The same seed gives the same samples.

    Returns
    -------
    Reproduction
    """
    rows: list[dict[str, Any]] = []
    for case, nu in _figures()[["case", "nu"]].drop_duplicates().itertuples(index=False):
        result = kalanchoe_case(case, nu, replicates=replicates, seed=seed)
        for name, each in result.statistics.items():
            row = {"case": case, "nu": nu, "statistic": name}
            row |= quantile_row(result.simulation, name, result.quantiles[name])
            rows.append(row | {"value": each.statistic, "p_simulated": each.p_simulated, "p_chi2": each.p_chi2})
    return Reproduction("Kalanchoe, 95% quantiles", pd.DataFrame(rows))


def kalanchoe_own(data: Data) -> pd.DataFrame:
    """The statistics of your own table of petal lengths, beside the published ones.

    Parameters
    ----------
    data : DataFrame or array_like
        A row for each of the 11 plants, and 12 columns, petal by petal within flower by flower. C2 takes each plant's
        first flower.

    Returns
    -------
    DataFrame
        A row for each published statistic, with the columns "published" and "yours".
    """
    seen, figures, yours = observe(data), _figures(), []
    seen.require_rows("The Kalanchoe study")
    table = pd.DataFrame(seen.rows)
    if seen.dropped:
        raise CovcoreError("The Kalanchoe table has missing values. Fill in all 132 lengths.")
    for case, nu, name in figures[["case", "nu", "statistic"]].itertuples(index=False):
        result = structure_test(kalanchoe.arrange(table, case), STRUCTURES[case], MODELS[nu], replicates=0)
        yours.append(result[name].statistic if name in result else math.nan)
    return figures[["case", "nu", "statistic"]].assign(published=figures["value"], yours=yours)


def convergence_study(p: int, *, replicates: int = 9999, seed: int = 0) -> pd.DataFrame:
    """The talk's study of fits that fail when ν is estimated, repeated with our fit.

    The null is compound symmetry and the rows are t₃, our choice where the talk's text names neither.

    Parameters
    ----------
    p : {3, 7}
        The number of variables.
    replicates : int
        The samples in each simulation.
    seed : int
        The same seed gives the same samples.

    Returns
    -------
    DataFrame
        A row for each n: the share of fits lost in the talk and here, and each test's type I error by χ² at 5%.
    """
    if p not in TALK_FAILURES:
        raise CovcoreError("The talk's study has p = 3 and p = 7. Choose one of those.")
    rows = {}
    for n, failures in TALK_FAILURES[p].items():
        null = simulate_null(
            CompoundSymmetry(), StudentT(), n=n, p=p, population=StudentT(3), replicates=replicates, seed=seed
        )
        lost = {"lost_in_talk": failures / (failures + 10_000), "lost_here": null.failed / null.replicates}
        rows[n] = lost | null.to_frame()["size"].to_dict()
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("n")


def _figures() -> pd.DataFrame:
    return published("kalanchoe_published").astype({"nu": str})
