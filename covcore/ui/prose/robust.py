"""The sentences of the Robust page."""

from covcore.analyses.results.formatting import format_percent
from covcore.analyses.results.statistic import Statistic
from covcore.analyses.single.structure import StructureResult


def robust_verdict(classical: StructureResult, robust: StructureResult, alpha: float) -> tuple[str, str]:
    plain, resistant = (each["RST"] for each in (classical, robust))
    first = f"the robust test {_decision(resistant, alpha)} {robust.hypothesis} ({resistant.p_phrase})"
    if plain.rejects(alpha) == resistant.rejects(alpha):
        return (
            f"The tests agree at the {format_percent(alpha)} level:",
            f"{first}, like the classical one ({plain.p_phrase}).",
        )
    other = "does" if plain.rejects(alpha) else "does not"
    return (
        f"The tests disagree at the {format_percent(alpha)} level:",
        f"{first}, while the classical one {other} ({plain.p_phrase}).",
    )


def _decision(statistic: Statistic, alpha: float) -> str:
    return "rejects" if statistic.rejects(alpha) else "does not reject"
