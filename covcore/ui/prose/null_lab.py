"""The sentences of the Null lab page."""

from covcore.analyses.results.formatting import format_percent, format_rate
from covcore.analyses.results.statistic import LAWS
from covcore.analyses.simulation.null import NullSimulation
from covcore.ui.prose.wording import far_off


def trust(null: NullSimulation, alpha: float) -> tuple[str, str]:
    """Whether the limit law holds its level."""
    sizes, limit = null.to_frame(alpha)["size"].to_dict(), LAWS[null.limit(next(iter(null)))[0]]
    off = [name for name, size in sizes.items() if far_off(size, alpha, null.replicates)]
    listed = ", ".join(f"{format_rate(sizes[name])} for {name}" for name in off or sizes)
    level = f"a {format_percent(alpha)} test rejects a true null"
    if not off:
        return f"{limit} can be trusted here:", f"{level} about as often as it should ({listed})."
    sound = ", ".join(str(name) for name in sizes if name not in off)
    return f"{limit} misleads here:", f"{level} at the rate {listed}{f'; it is close for {sound}' * bool(sound)}."
