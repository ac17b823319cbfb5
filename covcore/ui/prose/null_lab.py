"""The sentences of the Null lab page."""

from collections.abc import Mapping

from covcore.analyses.results.formatting import format_percent, format_rate
from covcore.analyses.results.statistic import LAWS
from covcore.analyses.simulation.null import NullSimulation
from covcore.analyses.single.tails import NormalTails
from covcore.ui.prose.simulated import called, sample
from covcore.ui.prose.wording import far_off, listed
from covcore.ui.sidebar.choose_experiment import Setting


def trust(null: NullSimulation, setting: Setting, alpha: float) -> tuple[str, str]:
    """Whether the tests hold their level: by the limit law, or by their sign flips where they have them."""
    frame, law = null.to_frame(alpha), LAWS[null.limit(next(iter(null)))[0]]
    if isinstance(setting.subject, NormalTails) and not setting.as_assumed:
        found = f"the test against the t finds that in {format_rate(frame['size']['LRT'])} of samples"
        return "The null is false here.", f"The rows are not normal, and with {sample(setting, setting.n)} {found}."
    promise = (
        f"With {sample(setting, setting.n)} and a true null of {setting.design().hypothesis}, a test should reject "
        f"{format_percent(alpha)} of samples."
    )
    if null.p_values:
        size, by_law = frame["size_flips"]["RST"], frame["size"]["RST"]
        found = f"The score test rejects {format_rate(size)} by its sign flips, and {format_rate(by_law)} by {law}."
        return _on_flips(size, alpha, null.replicates), f"{promise} {found}"
    sizes = {str(name): size for name, size in frame["size"].items()}
    off = {name: size for name, size in sizes.items() if far_off(size, alpha, null.replicates)}
    if not off:
        return f"{law} can be trusted here.", f"{promise} Judged by {law}, {_rates(sizes, setting)}."
    sound = [called(name, setting) for name in sizes if name not in off]
    close = f" It is about right for {listed(sound)}." if sound else ""
    return f"{law} misleads here.", f"{promise} Judged by {law}, {_rates(off, setting)}.{close}"


def too_short(null: NullSimulation, alpha: float) -> list[str]:
    """A caution where even twice the level would pass for the simulation's own error."""
    if far_off(2 * alpha, alpha, null.replicates):
        return []
    return [f"With only {null.replicates:,} samples, just a gross error would show. Choose more replicates."]


def design(null: NullSimulation) -> str:
    """What the table rests on."""
    degrees = "1 degree" if null.df == 1 else f"{null.df:,} degrees"
    return (
        f"The test has {degrees} of freedom. The figures come from {null.replicates:,} simulated samples, and a range "
        "in brackets is a 95% interval for the simulation's own error."
    )


def _on_flips(size: float, alpha: float, replicates: int) -> str:
    """They are only approximate, and with few rows they err on the safe side."""
    if not far_off(size, alpha, replicates):
        return "The sign flips can be trusted here."
    return "The sign flips reject too often here." if size > alpha else "The sign flips are overcautious here."


def _rates(sizes: Mapping[str, float], setting: Setting) -> str:
    """As in: the score test rejects 5.1% and the Wald test 0.2%."""
    verbs = ["rejects ", *[""] * (len(sizes) - 1)]
    pairs = zip(sizes.items(), verbs, strict=True)
    return listed([f"{called(name, setting)} {verb}{format_rate(size)}" for (name, size), verb in pairs])
