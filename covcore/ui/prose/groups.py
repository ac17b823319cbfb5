"""The sentences of the Groups page."""

import math

from covcore.analyses.groups.equality import EqualityResult
from covcore.analyses.groups.pairwise import PairwiseResult
from covcore.analyses.results.formatting import format_number, format_percent


def box_values(result: EqualityResult) -> list[str]:
    found = [] if result.box_chi2 is None else [f"Box's χ² = {format_number(result.box_chi2)}."]
    if (f := result.box_f) and math.isfinite(f.statistic):
        found.append(f"Box's F = {format_number(f.statistic)} on {f.df1:,} and {f.df2:,.1f} df.")
    return found


def differing_pairs(result: PairwiseResult, alpha: float) -> str:
    count, level = len(result.differing(alpha)), format_percent(alpha)
    pairs = "; ".join(f"{first} and {second}" for first, second in result.differing(alpha)[:10])
    if not count:
        return f"After Holm's correction no pair differs at the {level} level."
    return f"After Holm's correction these pairs differ at the {level} level: {pairs}{'; …' * (count > 10)}."
