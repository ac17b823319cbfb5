"""The sentences about a test that several pages share. Each page's own are in the module of its name."""

import math

from covcore.analyses.groups.equality import EqualityResult
from covcore.analyses.results.formatting import format_nu, format_percent, format_rate
from covcore.analyses.results.result import TestResult
from covcore.analyses.results.statistic import LAWS, Statistic
from covcore.analyses.single.structure import StructureResult

NAMES = {
    "LRT": "likelihood-ratio test",
    "RST": "score test",
    "WT": "Wald test",
    "WT*": "Wald test with the null's information",
    "M": "Box's M",
}


def evidence(statistic: Statistic, name: str | None = None) -> str:
    """As in: score test, simulated p = 0.031."""
    return f"{name or NAMES[statistic.name]}, {statistic.p_phrase}"


def verdict(result: TestResult, alpha: float, statistic: str = "RST") -> tuple[str, str]:
    """For `show.verdict`. "Not rejected" is never worded as "true"."""
    chosen, level = result[statistic], format_percent(alpha)
    detail = f"under {result.model.title} ({evidence(chosen, None if result.model.has_likelihood else 'β-score test')})"
    if chosen.rejects(alpha):
        return f"Rejected at the {level} level:", f"the data departs from {result.hypothesis} {detail}."
    return (
        f"Not rejected at the {level} level:",
        f"the data gives no clear evidence against {result.hypothesis} {detail}.",
    )


def cautions(result: TestResult, alpha: float, statistic: str = "RST") -> list[str]:
    """Where χ² misleads at this size, and where the simulation is too short to decide."""
    found, off = [], []
    for name, each in result.statistics.items():
        if each.null_sample is not None and (size := each.size(alpha, each.limit)) is not None:
            off += [f"{name} {format_rate(size)}"] * far_off(size, alpha, len(each.null_sample))
    if off:
        found.append(
            f"{LAWS[result[statistic].limit]} is unreliable at this n, so use the simulated p-values. Its type I error "
            f"is not {format_percent(alpha)}, but {', '.join(off)}."
        )
    chosen = result[statistic]
    if chosen.null_sample is not None and alpha * (len(chosen.null_sample) + 1) < 1:
        found.append(f"{len(chosen.null_sample):,} replicates are too few to reject at α = {alpha:g}. Choose more.")
    elif chosen.p_interval and chosen.p_interval[0] < alpha < chosen.p_interval[1]:
        found.append("The simulated p-value is within Monte Carlo error of α. More replicates would settle it.")
    return found


def design(result: TestResult) -> str:
    """The sizes, and what kind of p-value the simulated one is."""
    data = result.data
    sizes = (
        ""
        if data is None
        else f"n = {data.n:,}, p = {data.p}, " + f"{len(data.sizes)} group means, " * (len(data.sizes) > 1)
    )
    if not result.replicates:
        return f"{sizes}df = {result.df:,}."
    kind = "a parametric bootstrap from the null fit" if result.bootstrap else "exact up to Monte Carlo error"
    return f"{sizes}df = {result.df:,}. The simulated p-values are {kind} ({result.replicates:,} replicates)."


def estimated_nu(result: StructureResult | EqualityResult) -> list[str]:
    if result.model.eta is not None:
        return []
    free = f" and {format_nu(result.free_fit.nu)} in the free fit" if result.free_fit else ""
    return [f"ν is estimated at {format_nu(result.null_fit.nu)} under the null{free}."]


def far_off(size: float, alpha: float, replicates: int) -> bool:
    """By more than half of α, and by more than the simulation's own error."""
    return abs(size - alpha) > max(3 * math.sqrt(alpha * (1 - alpha) / replicates), alpha / 2)
