"""What the check of a test's level found."""

from covcore.analyses.results.formatting import format_percent, format_rate
from covcore.analyses.simulation.level import LevelCheck
from covcore.ui.prose import wording

TESTS = {"normal": "the normal model's test", "t": "the t model's test", "free": "the distribution-free test"}
METHOD = (
    "Each sample is drawn from your own rows, after they are stretched and turned so that their covariance matrix "
    "meets the null exactly. Their skew and tails stay, so every rejection is a false alarm. The t model tests the "
    "scale matrix, which on skewed rows can break the null even when the covariance matrix meets it."
)


def _errs(check: LevelCheck, alpha: float) -> dict[str, int]:
    """For each model: 1 if it clearly rejects too often, −1 if clearly too seldom, and otherwise 0."""
    frame = check.to_frame(alpha)
    return {
        str(name): (1 if rate > alpha else -1) if wording.far_off(rate, alpha, samples) else 0
        for name, rate, samples in zip(frame.index, frame["rate"], frame["samples"], strict=True)
    }


def flips_do_better(check: LevelCheck, alpha: float, in_use: str | None) -> bool:
    """Whether the test in use rejects too often, and the distribution-free one clearly less often."""
    frame = check.to_frame(alpha)
    if in_use is None or _errs(check, alpha).get(in_use, 0) <= 0 or "free" not in frame.index:
        return False
    return bool(frame["high"]["free"] < frame["low"][in_use])


def found(check: LevelCheck, alpha: float, in_use: str | None, *, finished: bool) -> tuple[str, str]:
    """For `show.finding`. `in_use` is the page's model, if it is one of those checked."""
    frame = check.to_frame(alpha)
    rates = wording.listed([f"{format_rate(rate)} for {TESTS[str(name)]}" for name, rate in frame["rate"].items()])
    counted = (
        f"A test at the {format_percent(alpha)} level should reject that share of true nulls. In "
        f"{frame['samples'].max():,} samples of {check.n:,} rows like these, the share was {rates}."
    )
    if not finished:
        return "Still counting.", counted
    if in_use is None or in_use not in frame.index:
        return "The model in use is not among those checked.", counted
    test, direction = TESTS[in_use], _errs(check, alpha)[in_use]
    if direction > 0:
        return (
            f"No: on rows like these, {test} rejects {frame['rate'][in_use] / alpha:.1f} times as often as it should.",
            counted,
        )
    if direction < 0:
        return f"Its rejections can be trusted, but {test} is too cautious and may miss a real departure.", counted
    if frame["high"][in_use] > 2 * alpha or not frame["rate"][in_use]:
        return f"These samples are too few to tell whether {test} keeps its level.", counted
    return f"Yes: on rows like these, {test} stays close to its level.", counted
