"""The procedure's null when it comes from the rows' own scores."""

from typing import NamedTuple

import numpy as np

from covcore.analyses.procedure.arguments import Effort
from covcore.analyses.procedure.design import Design
from covcore.engine.batteries import Values
from covcore.engine.fits import Fits
from covcore.engine.flips import FlipBattery, Flips, Scores
from covcore.engine.samples import Sample
from covcore.errors import CovcoreError
from covcore.laws.chi_squared import ChiSquared
from covcore.structures.base import STRICT

# With fewer rows than this the signs have too few patterns for a useful test.
_FEWEST_ROWS = 10


class Flipped(NamedTuple):
    design: Design  # whose likelihood ratio now has the scaled χ² law
    values: Values
    task: Flips
    factor: float | None  # Satorra and Bentler's
    notes: list[str]


def flip(battery: FlipBattery, design: Design, sample: Sample, null: Fits, effort: Effort) -> Flipped:
    scores, factor = observed_scores(battery, design, sample, null), None
    if "LRT" in design.laws:
        with np.errstate(all="ignore"):
            factor = battery.scaling(sample, null) / design.df
        if factor > 0:
            design = design._replace(laws={**design.laws, "LRT": {"chi2": ChiSquared(design.df, factor)}})
        else:
            factor, design = None, design.without({"LRT": "The rows' scores don't vary, so it can't be scaled."})
    notes = []
    if (rows := min(sample.layout) if battery.split else scores.information.fits.layout.n) < _FEWEST_ROWS:
        where = " in the smallest group" if battery.split else ""
        notes.append(
            f"With only {rows} rows{where} the signs have few patterns, so this test is rough and has little power."
        )
    if not effort.replicates:
        notes.append("No signs were flipped, so the score test has only its χ² p-value, which assumes normal rows.")
    return Flipped(design, {"RST": scores.statistic}, Flips.of(scores), factor, notes)


def observed_scores(battery: FlipBattery, design: Design, sample: Sample, null: Fits) -> Scores:
    with np.errstate(all="ignore"):
        scores = battery.scores(sample, null, STRICT)
    if not np.isfinite(scores.statistic).all():
        raise CovcoreError(
            f"The fit of {design.hypothesis} to the rows' residuals doesn't converge, so they have no scores to flip. "
            "Add rows, or choose a simpler hypothesis."
        )
    return scores
