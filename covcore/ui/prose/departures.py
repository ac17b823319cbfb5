"""Where the data departs from the null, in the data's own terms."""

import math

from covcore.analyses.groups.equality import EqualityResult
from covcore.analyses.single.structure import StructureResult
from covcore.numerics.checks import Array
from covcore.plots.departures import Departures, Entry


def largest_departure(result: StructureResult | EqualityResult, found: Departures) -> str:
    """As in: The largest departure is the variance of “a”: it is 4.2, where the null expects 6.1."""
    entry = found.largest
    what, observed, expected = described(result, found, entry)
    where = "" if entry.group is None else f" in the group “{result.data.labels[entry.group]}”"
    return f"The largest departure is the {what}{where}: it is {observed}, where the null expects {expected}."


def described(result: StructureResult | EqualityResult, found: Departures, entry: Entry) -> tuple[str, str, str]:
    """An entry's name, its value in the data, and its value under the null."""
    i, j = sorted((entry.row, entry.column))
    names = result.data.names
    observed, expected = (
        each if entry.group is None else each[entry.group] for each in (found.observed, found.expected)
    )
    if i != j and _mostly_correlation(observed, expected, i, j):
        values = _correlation(observed, i, j), _correlation(expected, i, j)
        return f"correlation of “{names[i]}” and “{names[j]}”", *_told_apart(*values, decimals=2)
    what = f"variance of “{names[i]}”" if i == j else f"covariance of “{names[i]}” and “{names[j]}”"
    nu = result.null_fit.nu
    if nu < math.inf:
        # Under t the matrix is not the covariance, and calling it one would contradict the user's own table.
        what = f"squared scale of “{names[i]}”" if i == j else f"scale matrix's entry for “{names[i]}” and “{names[j]}”"
    size = max(abs(observed[i, j]), abs(expected[i, j])) or 1
    return what, *_told_apart(observed[i, j], expected[i, j], decimals=2 - math.floor(math.log10(size)))


def _correlation(matrix: Array, i: int, j: int) -> float:
    return float(matrix[i, j] / (math.sqrt(matrix[i, i] * matrix[j, j]) or 1))


def _mostly_correlation(observed: Array, expected: Array, i: int, j: int) -> bool:
    """Whether the correlation makes at least half of a covariance's departure. The variances make the rest."""
    whole = observed[i, j] - expected[i, j]
    part = observed[i, j] - _correlation(expected, i, j) * math.sqrt(observed[i, i] * observed[j, j])
    return bool(part * whole >= whole**2 / 2)


def _told_apart(first: float, second: float, decimals: int) -> tuple[str, str]:
    """Two numbers to so many `decimals`, or to up to three more if they would look the same."""
    enough = (count for count in range(decimals, decimals + 4) if round(first, count) != round(second, count))
    decimals = next(enough, decimals)
    return _number(first, decimals), _number(second, decimals)


def _number(value: float, decimals: int) -> str:
    if not round(value, decimals):
        return "0"
    text = f"{value:,.{max(decimals, 0)}f}" if -7 < decimals < 8 else f"{value:.3g}"
    return text.replace("-", "−")
