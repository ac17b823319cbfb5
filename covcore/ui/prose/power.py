"""The sentences of the Power page."""

from covcore.analyses.power.planning import Plan
from covcore.analyses.power.rates import PowerResult, PowerStudy
from covcore.analyses.results.formatting import format_percent, format_rate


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
