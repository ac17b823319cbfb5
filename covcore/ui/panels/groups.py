"""The tabs of the Groups page."""

from functools import partial

from covcore import plots
from covcore.analyses.groups.equality import EqualityResult
from covcore.analyses.groups.ladder import sharing_ladder
from covcore.analyses.groups.pairwise import pairwise_tests
from covcore.data.observations import Observations
from covcore.ui.display import show
from covcore.ui.panels import departures
from covcore.ui.prose import groups as words
from covcore.ui.session import stage
from covcore.ui.session.compute import compute

# For each rung but the one that the verdict is about.
_LADDER_REPLICATES = 999


def ladder(data: Observations, result: EqualityResult, alpha: float, replicates: int) -> None:
    """Everything that the groups might share, from the whole matrix to nothing."""
    replicates = min(replicates, _LADDER_REPLICATES)
    found = compute(sharing_ladder, data, None, result.model, replicates=replicates, seed=result.seed)
    show.finding(*words.best_rung(found, result, alpha))
    if data.p > 1:
        show.chart(
            "What the groups share", plots.ladder_ellipses, found, departures.opening_pair(result), 0.9, alpha, result
        )
    shown = words.ladder_table(found, result)
    table = partial(show.table, "What the groups share", shown, found.to_frame(), strong=words.title_of_null(result))
    stage.picture("Table of what they share", table)
    show.notes([words.ladder_basis(found, replicates), *(note for note in found.notes if note not in result.notes)])
    show.hint(words.LADDER)


def sizes(result: EqualityResult) -> None:
    show.chart("Log-determinants and eigenvalues", plots.group_sizes, result)
    show.hint(words.sizes_hint(result))


def pairs(result: EqualityResult, alpha: float, replicates: int) -> None:
    follow_up = compute(pairwise_tests, result, replicates=replicates)
    show.finding(*words.differing_pairs(follow_up, result, alpha))
    frames = words.pairs_table(follow_up), follow_up.to_frame()
    stage.picture("Pairs of groups", partial(show.table, "Pairs of groups", *frames, narrow=True))
    show.notes(follow_up.notes)
