"""The sentences of the One-sided page."""

import pandas as pd

from covcore.analyses.groups.one_sided import OneSidedResult, RankSequence
from covcore.analyses.results.formatting import format_number
from covcore.ui.prose import wording

NORMAL_ONLY = (
    "This test has only a normal-theory p-value. On skewed or heavy-tailed rows it can reject a true null too often."
)
HOW_TO_READ = (
    "A direction is a weighted sum of the variables. The p-value is simulated, and χ̄² is its limit in large samples. "
    "The plain χ² is shown as a warning: its p-values are too large."
)


def verdict(result: OneSidedResult, alpha: float, subject: str, sides: tuple[str, str]) -> tuple[str, str]:
    """`subject` names the data, and `sides` the larger and the smaller matrix if there are two samples."""
    test = result["LRT"]
    if result.matrices.group_size:
        claim = "the group means vary by more than chance"
    else:
        claim = f"{sides[0]} has more variance than {sides[1]}"
    claim += f" in more than {_directions(result.rank)}" if result.rank else " in some direction"
    finding = f"shows that {claim}" if test.rejects(alpha) else f"gives no clear evidence that {claim}"
    return (
        wording.decision(test.rejects(alpha), alpha),
        f"{subject} {finding}: one-sided likelihood-ratio test, {wording.p_words(test, alpha)}, assuming "
        f"{result.model.assumption}.",
    )


def directions_found(sequence: RankSequence, alpha: float, larger: str) -> str:
    """What the tests of one rank after another conclude."""
    count, most, pair = sequence.selected(alpha), len(sequence.tests), sequence.tests[0].matrices
    what = (
        "The group means clearly vary"
        if pair.group_size
        else f"{larger[0].upper()}{larger[1:]} clearly has more variance"
    )
    if not count:
        return "Not even the direction with the largest excess stands out from chance."
    if count == most:
        return f"{what} in {'the only direction' if most == 1 else f'all {most} directions'} that can be tested."
    return (
        f"{what} in {count} of the {most} directions that can be tested: a null that allows {count} is the first "
        "that is not rejected."
    )


def design(result: OneSidedResult) -> str:
    pair = result.matrices
    matrices = "The matrices between and within the groups" if pair.group_size else "The two matrices"
    return (
        f"{matrices} have {pair.dofs[0]:,} and {pair.dofs[1]:,} degrees of freedom. Each null was simulated "
        f"{result.replicates:,} times. Only complete rows are used, so a row with a gap is dropped."
    )


def rank_table(sequence: RankSequence) -> pd.DataFrame:
    """The test of each rank, as text."""
    kinds = {"simulated": "p-value", "chi_bar": "p by χ̄²", "chi2": "p by plain χ²"}
    rows = [
        {"Likelihood ratio": format_number(each["LRT"].statistic, 2)}
        | {label: wording.short_p(each["LRT"], kind) for kind, label in kinds.items()}
        for each in sequence.tests
    ]
    return pd.DataFrame(rows).rename_axis("Directions allowed")


def _directions(count: int) -> str:
    return "one direction" if count == 1 else f"{count} directions"
