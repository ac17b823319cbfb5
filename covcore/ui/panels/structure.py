"""The Structure page's own tab."""

from covcore import plots
from covcore.analyses.power.study import power_path
from covcore.analyses.single.structure import StructureResult
from covcore.ui.display import show
from covcore.ui.session.compute import compute

_POWER_REPLICATES = 1999


def power_tab(result: StructureResult, alpha: float) -> None:
    """The power of every test, where the first screen has only the score test's."""
    study = compute(power_path, result, replicates=min(result.replicates or _POWER_REPLICATES, _POWER_REPLICATES))
    show.chart("Power of each test", plots.power_path_curves, study, alpha)
    show.notes(study.notes)
    show.hint(
        f"Each curve shows how often a test would reject the null with {result.data.n:,} rows, as the true matrix "
        f"moves away from the null towards the data. The bands are 95% intervals from {study.replicates:,} simulated "
        "samples."
    )
