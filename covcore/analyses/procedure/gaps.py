"""What a pattern of gaps does to a test, whatever the values."""

import numpy as np

from covcore.data.layout import Layout
from covcore.engine.batteries import FitBattery
from covcore.errors import CovcoreError
from covcore.models import Model
from covcore.numerics import batch
from covcore.numerics.checks import Array
from covcore.structures.restrictions import Restriction

# With gaps the information is a full matrix with a row for each variance and covariance.
MOST_VARIABLES = 80


def require_possible(model: Model, p: int) -> None:
    if not model.keeps_gaps:
        raise CovcoreError(f"Incomplete rows can't be used under {model.title}. Choose another model, or no dropout.")
    if p > MOST_VARIABLES:
        raise CovcoreError(
            f"Incomplete rows can be kept for up to {MOST_VARIABLES} variables, and there are {p}. "
            "Drop the incomplete rows, or choose fewer columns."
        )


def too_thin(battery: FitBattery, layout: Layout) -> str | None:
    """The reason, if the gaps leave the free likelihood unbounded."""
    if (
        not layout.has_gaps
        or battery.nested
        or not layout.patterns.too_thin(layout.covariate_count, split=battery.split)
    ):
        return None
    return (
        f"Some columns are observed together in too few rows{' of a group' if battery.split else ''} for a free fit. "
        "Only the score test works without it."
    )


def identified_df(battery: FitBattery, layout: Layout, member: Array, df: int) -> tuple[int, list[str]]:
    """The degrees of freedom less those of covariances that no row shows, and a note on them."""
    known = layout.identified(member.shape[-1], split=battery.split)
    if known.all():
        return df, []
    stack = np.array(member, ndmin=3)[..., None]

    def dimension(restriction: Restriction) -> int:
        scales = np.broadcast_to(stack, (*known.shape, 1)) if restriction.separate else stack
        seen = restriction.tangent(scales)[..., 0] * known
        return len(batch.orthonormal(seen.reshape(len(seen), known.size, 1)))

    outer = dimension(battery.alternative) if battery.nested else int(np.tril(known).sum())
    if (left := outer - dimension(battery.null)) < 1:
        raise CovcoreError(
            "The columns that this hypothesis is about are never observed together, so there is nothing to test. "
            "Choose other columns."
        )
    unseen = int(np.tril(~known).sum())
    entries = (
        "One entry of the matrix"
        if unseen == 1
        else f"{unseen} entries of the {'matrices' if battery.split else 'matrix'}"
    )
    return left, [
        f"{entries} can't be estimated, since the columns are never observed in the same row. "
        f"That leaves the test {left} of its {df} degrees of freedom."
    ]
