"""The sentences of the Compare page."""

from covcore.analyses.results.formatting import format_nu
from covcore.analyses.selection.compare import Comparison
from covcore.analyses.selection.nested import NestedResult
from covcore.structures import Structure
from covcore.ui.prose.wording import evidence


def best_fit(comparison: Comparison, criterion: str) -> tuple[str, str]:
    best, *others = comparison.ranked(criterion)
    model = "the normal model" if best.model.is_normal else f"the t model (ν = {format_nu(best.nu)})"
    rival = next((each for each in others if each.structure != best.structure), None)
    gap = rival and getattr(rival, criterion) - getattr(best, criterion)
    runner_up = f"; {rival.structure.name} comes next, {gap:.1f} behind" if rival else ""
    return f"Best by {criterion.upper()}:", f"{best.structure.name} under {model}{runner_up}."


def nested_verdict(result: NestedResult, inner: Structure, outer: Structure, alpha: float) -> tuple[str, str]:
    test = result["LRT"]
    detail = f"than {inner.name} under {result.model.title} ({evidence(test)})."
    if test.rejects(alpha):
        return "Rejected:", f"{outer.name} fits better {detail}"
    return "Not rejected:", f"{outer.name} doesn't fit clearly better {detail}"
