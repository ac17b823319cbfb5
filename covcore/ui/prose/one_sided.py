"""The sentences of the One-sided page."""

from covcore.analyses.groups.one_sided import OneSidedResult, RankSequence
from covcore.analyses.results.formatting import format_percent


def one_sided_verdict(result: OneSidedResult, sequence: RankSequence, alpha: float) -> tuple[str, str]:
    test, rank, level = result["LRT"], result.rank, format_percent(alpha)
    claim = "the group means vary by more than chance" if result.matrices.group_size else "the first matrix is larger"
    claim += f" in more than {rank} direction{'s' * (rank > 1)}" * bool(rank)
    rest = f"({test.p_phrase}), and testing rank after rank selects {sequence.selected(alpha)}."
    if test.rejects(alpha):
        return f"Rejected at the {level} level:", f"{claim} {rest}"
    return f"Not rejected at the {level} level:", f"there is no clear evidence that {claim} {rest}"


def one_sided_design(result: OneSidedResult) -> str:
    pair = result.matrices
    dofs = f"{pair.dofs[0]:,} and {pair.dofs[1]:,} degrees of freedom"
    return f"p = {len(pair.names)}; {dofs}; normal model; {result.replicates:,} replicates."
