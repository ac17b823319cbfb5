"""Whether a table is long, and which of its columns are the subject, the occasions and the value."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from covcore.data import roles
from covcore.data.occasions import order_of
from covcore.data.vocabulary import mentions
from covcore.numerics.checks import Indices

_MOST_KEYS = 10
_MOST_OCCASIONS = 3
# The share of the possible cells that must occur. Dropout thins them, which is believed where the names say "long".
_DENSE, _THINNED = 0.7, 0.3


@dataclass(frozen=True)
class LongLayout:
    """The arguments of `pivot_long` that fit a frame."""

    subject: str
    occasions: tuple[str, ...]
    value: str
    keep: tuple[str, ...] = ()
    average: bool = False
    order: Mapping[str, Sequence[str]] | None = None


def guess_long(frame: pd.DataFrame) -> LongLayout | None:
    """The layout, if subjects are crossed with one to three occasion columns; None for data that looks wide."""
    measured = roles.measurement_columns(frame)
    keys = _keys(frame, measured)
    for subject, within, repeated in _crossings(keys, measured):
        between = [name for name in within if _divides_subjects(frame, keys, subject, name, within)]
        occasions = [name for name in within if name not in between]
        if len(occasions) > 1 and (trials := [name for name in occasions if mentions(name, "columns", "trial")]):
            occasions.remove(trials[-1])
            repeated = True
        others = [str(name) for name in frame.columns if name != subject and name not in within]
        keep = [name for name in others if _is_fixed(frame, name, [subject, *between])]
        values = [name for name in others if name in measured and name not in keep]
        values = [name for name in values if not _is_fixed(frame, name, within)]
        if occasions and values:
            # The slowest occasion column names the blocks.
            occasions.sort(key=lambda name: (_changes(keys[name]), name))
            value = next((name for name in values if mentions(name, "columns", "outcome")), values[0])
            return LongLayout(subject, tuple(occasions), value, (*between, *keep), repeated)
    return None


def other_values(frame: pd.DataFrame, layout: LongLayout) -> list[str]:
    """The measurements that vary within a subject, as the value does, and that pivoting would leave out."""
    used = {layout.subject, *layout.occasions, layout.value, *layout.keep}
    others = [name for name in roles.measurement_columns(frame) if name not in used]
    return [
        name
        for name in others
        if not (_is_fixed(frame, name, layout.occasions) or mentions(name, "columns", "occasion"))
    ]


def changing_labels(frame: pd.DataFrame, layout: LongLayout) -> dict[str, object]:
    """The labels that pivoting would lose, each with a subject in which it changes: by a slip, or in a crossover."""
    used, found = {layout.subject, *layout.occasions, *layout.keep}, dict[str, object]()
    for name in frame.select_dtypes(exclude="number").columns.difference(list(used)):
        changes = frame.groupby(layout.subject)[name].nunique() > 1
        is_treatment = mentions(str(name), "groups", "treatment") and not _is_fixed(frame, name, layout.occasions)
        if changes.any() and (changes.mean() <= 0.2 or is_treatment):
            found[str(name)] = changes.idxmax()
    return found


def is_evident(frame: pd.DataFrame, layout: LongLayout) -> bool:
    """Whether the table must be meant as long: it has one measurement, or its names speak of subjects and visits."""
    named = roles.names_subjects(layout.subject)
    if not other_values(frame, layout):
        return named or not set(layout.keep).intersection(roles.measurement_columns(frame))
    return named and any(_names_occasions(name) for name in layout.occasions)


def _keys(frame: pd.DataFrame, measured: Sequence[str]) -> dict[str, Indices]:
    """The codes of the columns that could be a subject or an occasion, those that are named so first."""
    names = [str(name) for name in frame.columns]
    keys: dict[str, Indices] = {}
    for name in sorted(names, key=lambda name: not (roles.names_subjects(name) or _names_occasions(name))):
        could_be_key = len(measured) < 4 or name not in measured or _names_occasions(name)
        if len(keys) < _MOST_KEYS and could_be_key and 2 <= frame[name].nunique() <= 0.7 * len(frame):
            keys[name] = pd.factorize(frame[name], use_na_sentinel=False)[0]
    return keys


def _crossings(keys: Mapping[str, Indices], measured: Sequence[str]) -> Iterator[tuple[str, list[str], bool]]:
    """Subjects, the columns that they are crossed with, and whether a cell has several rows. The plainest is first."""
    for size in range(2, _MOST_OCCASIONS + 2):
        for names in combinations(keys, size):
            subject = max(names, key=lambda name: (_subject_hint(name), keys[name].max()))
            within = [name for name in names if name != subject]
            sure = roles.names_subjects(subject) and all(_names_occasions(x) or x not in measured for x in within)
            if _are_crossed([keys[name] for name in names], _THINNED if sure else _DENSE, once=True):
                yield subject, within, False
    labels = [name for name in keys if name not in measured or _names_occasions(name)]
    for subject in filter(roles.names_subjects, labels):
        for size in range(_MOST_OCCASIONS, 0, -1):
            for names in combinations([name for name in labels if name != subject], size):
                if _are_crossed([keys[name] for name in (subject, *names)], _DENSE, once=False):
                    yield subject, list(names), True


def _are_crossed(keys: list[Indices], density: float, *, once: bool) -> bool:
    """Whether at least this share of the combinations occurs, and if `once`, nearly always in one row."""
    sizes = [int(key.max()) + 1 for key in keys]
    rows, possible = len(keys[0]), np.prod(sizes, dtype=float)
    if density * possible > rows or (once and possible < 0.95 * rows):
        return False
    seen = len(pd.unique(np.ravel_multi_index(keys, sizes)))
    return bool(seen >= density * possible and (seen >= 0.95 * rows or not once))


def _divides_subjects(
    frame: pd.DataFrame, keys: Mapping[str, Indices], subject: str, name: str, within: Sequence[str]
) -> bool:
    """Whether a column that seems crossed with the subjects is a group, in each of which they are numbered afresh."""
    if _names_occasions(name):
        return False
    if any(mentions(name, "groups", kind) for kind in ("design", "sex")):
        return True
    members = sorted((set(each) for _, each in pd.Series(keys[subject]).groupby(keys[name])), key=len)
    if len(within) < 2 or (frame[name].dtype.kind not in "iuf" and order_of([*map(str, frame[name].unique())])):
        return False
    # Groups differ in size, or the file lists one group after another with each subject's rows together.
    unequal = len(members[0]) < 0.9 * len(members[-1])
    fastest = max(_changes(keys[other]) for other in within)
    return unequal or _changes(keys[name]) < _changes(keys[subject]) < fastest


def _is_fixed(frame: pd.DataFrame, name: str, by: Sequence[str]) -> bool:
    """Whether a column has one value wherever the columns `by` do."""
    return bool(frame.groupby(list(by))[name].nunique().max() <= 1)


def _changes(key: Indices) -> int:
    return int(np.count_nonzero(np.diff(key)))


def _names_occasions(name: str) -> bool:
    return mentions(name, "columns", "occasion")


def _subject_hint(name: str) -> int:
    return roles.names_subjects(name) - _names_occasions(name)
