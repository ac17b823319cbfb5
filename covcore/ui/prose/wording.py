"""The sentences that pages say about their results."""

import math

from covcore.analyses.groups.equality import EqualityResult
from covcore.analyses.groups.one_sided import OneSidedResult, RankSequence
from covcore.analyses.groups.pairwise import PairwiseResult
from covcore.analyses.power.planning import Plan
from covcore.analyses.power.rates import PowerResult, PowerStudy
from covcore.analyses.results.formatting import format_nu, format_number, format_percent, format_rate
from covcore.analyses.results.result import TestResult
from covcore.analyses.results.statistic import LAWS, Statistic
from covcore.analyses.selection.compare import Comparison
from covcore.analyses.selection.nested import NestedResult
from covcore.analyses.simulation.null import NullSimulation
from covcore.analyses.single.mauchly import Mauchly
from covcore.analyses.single.structure import StructureResult
from covcore.data.observations import Observations
from covcore.structures import Structure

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
            off += [f"{name} {format_rate(size)}"] * _far_off(size, alpha, len(each.null_sample))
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


def mauchly_values(indices: Mauchly) -> str:
    w = "" if indices.w is None else f"Mauchly's W = {indices.w:.5g}; "
    return f"{w}ε = {indices.greenhouse_geisser:.4f} (Greenhouse–Geisser), {indices.huynh_feldt:.4f} (Huynh–Feldt)."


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


def trust(null: NullSimulation, alpha: float) -> tuple[str, str]:
    """Whether the limit law holds its level."""
    sizes, limit = null.to_frame(alpha)["size"].to_dict(), LAWS[null.limit(next(iter(null)))[0]]
    off = [name for name, size in sizes.items() if _far_off(size, alpha, null.replicates)]
    listed = ", ".join(f"{format_rate(sizes[name])} for {name}" for name in off or sizes)
    level = f"a {format_percent(alpha)} test rejects a true null"
    if not off:
        return f"{limit} can be trusted here:", f"{level} about as often as it should ({listed})."
    sound = ", ".join(str(name) for name in sizes if name not in off)
    return f"{limit} misleads here:", f"{level} at the rate {listed}{f'; it is close for {sound}' * bool(sound)}."


def power_verdict(study: PowerStudy, powers: PowerResult, n: int, groups: int, truth: str) -> tuple[str, str]:
    rate, rows = format_rate(powers["RST"].power), f"{n:,} rows" + f" in each of {groups} groups" * (groups > 1)
    if study.satisfies_null():
        return "The null is true here:", f"{truth} satisfies it, so the score test's {rate} is a type I error rate."
    return f"Power {rate}:", f"with {rows}, that is how often the score test detects {truth}."


def planned(plan: Plan, groups: int) -> tuple[str, str]:
    check = plan.check[plan.statistic]
    return (
        f"About {plan.n:,} rows{' in each group' * (groups > 1)}",
        f"give {plan.statistic} a power of {format_percent(plan.target)}. A fresh simulation at that n finds "
        f"{format_rate(check.power)} ± {format_rate(1.96 * check.standard_error)}.",
    )


def _decision(statistic: Statistic, alpha: float) -> str:
    return "rejects" if statistic.rejects(alpha) else "does not reject"


def _far_off(size: float, alpha: float, replicates: int) -> bool:
    """By more than half of α, and by more than the simulation's own error."""
    return abs(size - alpha) > max(3 * math.sqrt(alpha * (1 - alpha) / replicates), alpha / 2)


def data_in_use(title: str, data: Observations) -> tuple[str, str]:
    groups = f" in {len(data.sizes)} groups" * (len(data.sizes) > 1)
    dropped = f", after dropping {data.dropped:,} incomplete row{'s' * (data.dropped > 1)}" * bool(data.dropped)
    rows = f"{data.n:,} rows" if data.rows is not None else f"a covariance matrix from {data.n:,} rows"
    return f"{title}:", f"the analysis uses {rows} of {data.p} variable{'s' * (data.p > 1)}{groups}{dropped}."
