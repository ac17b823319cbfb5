"""Checks on the arguments that several analyses take."""

import secrets
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from covcore import limits
from covcore.data.layout import Layout
from covcore.errors import CovcoreError
from covcore.models import Model, Normal, Population
from covcore.numerics.checks import Array, definite_matrix, number_between, whole_number
from covcore.structures import Structure
from covcore.structures.base import require_order, require_structure

# The tails of simulated rows when the model estimates ν and no population is given.
DEFAULT_NU = 5.0


class Effort(NamedTuple):
    """How to simulate."""

    replicates: int
    seed: int
    executor: Executor | None = None


def checked_effort(replicates: Any, seed: Any, executor: Executor | None = None, *, least: int = 0) -> Effort:
    """A seed of None picks a fresh one, which the result records."""
    chosen = secrets.randbelow(2**31) if seed is None else whole_number(seed, "The seed", least=0)
    return Effort(checked_replicates(replicates, least=least), chosen, executor)


def checked_model(model: Any) -> Model:
    if model is None:
        return Normal()
    if not isinstance(model, Model):
        raise CovcoreError(
            f"The model must be DistributionFree(), Normal(), StudentT(nu) or DensityPower(beta); got {model!r}."
        )
    return model


def checked_population(population: Any, model: Model, p: int) -> Population:
    if population is None:
        return model.population(DEFAULT_NU)
    if not isinstance(population, Population):
        raise CovcoreError(
            f"The population must be Normal(), StudentT(nu), Contaminated(), Skewed() or Resampled(data); "
            f"got {population!r}."
        )
    if population.origin is not None and len(population.origin) != p:
        raise CovcoreError(
            f"The resampled rows have {len(population.origin)} columns, and the test has {p}. Make them equal."
        )
    return Normal() if population.variance == 1 and isinstance(population, Model) else population


def checked_structure(structure: Any, p: int) -> Structure:
    checked = require_structure(structure)
    checked.check(p)
    if checked.df(p) < 1:
        raise CovcoreError(
            f"Every covariance matrix of {p} variable{'s' * (p > 1)} satisfies {checked.name}, so the test has no "
            "degrees of freedom. Choose more columns or a stricter structure."
        )
    return checked


def checked_replicates(replicates: Any, *, least: int = 0) -> int:
    count = whole_number(replicates, "The number of replicates", least=least)
    if count > 10**8:
        raise CovcoreError(f"{count:,} replicates would not fit in memory. Ask for 100,000,000 at most.")
    return count


def checked_dimension(p: Any) -> int:
    if (count := whole_number(p, "The number of variables p", least=1)) > limits.MOST_VARIABLES:
        raise CovcoreError(f"p is {count:,}, and the limit is {limits.MOST_VARIABLES}. Choose fewer variables.")
    return count


def checked_layout(n: Any) -> Layout:
    """From a number of rows, or a list of one for each group."""
    if not isinstance(n, Iterable) or isinstance(n, str):
        return Layout((whole_number(n, "The number of rows n", least=2),))
    layout = n if isinstance(n, Layout) else Layout.of([whole_number(each, "A group's size", least=1) for each in n])
    if layout.m < 1:
        raise CovcoreError("Too few rows: at least one group needs two. Give larger group sizes.")
    return layout


def checked_dropout(dropout: Any) -> float:
    return 0.0 if dropout == 0 else number_between(dropout, "The dropout, unless it is 0,", 0, 1)


def checked_truth(sigma: Any, p: int | None = None) -> Array:
    matrix = definite_matrix(sigma, "The true matrix")
    require_order(len(matrix), p or len(matrix), "The true matrix")
    return matrix


def checked_truths(sigma: Any, p: int | None = None) -> Array:
    """One true matrix, or one for each group, as a stack."""
    try:
        stacked = np.ndim(sigma) == 3
    except ValueError:
        stacked = False
    return np.stack([checked_truth(each, p) for each in (sigma if stacked else [sigma])])
