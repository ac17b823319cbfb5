"""`load`: a file as its owner meant it, with every guess on record."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import pandas as pd
from numpy.typing import ArrayLike

from covcore.data import doubts, occasions, roles, vocabulary
from covcore.data.long_layout import LongLayout, changing_labels, guess_long, is_evident, other_values
from covcore.data.occasions import Times
from covcore.data.reading import Matrix, Table, read_matrix, read_table, summary_from_matrix
from covcore.data.reading.notes import Notes, listing, quoted
from covcore.data.reading.source import Source, content_of
from covcore.data.reshape import widen
from covcore.data.summary import Summary
from covcore.errors import CovcoreError

Holds = Literal["auto", "wide", "long", "matrix"]
_HOLDS = ("auto", "wide", "long", "matrix")
_MATRIX_OPTIONS = ("name", "sheet", "separator", "decimal", "encoding")
# A triangle can't always be read as a table, but one that is typed or pasted is short.
_TYPED_BYTES = 2**16


@dataclass(frozen=True, eq=False)
class Study:
    """A file's data, ready for any analysis, and an account of how it was read.

    Attributes
    ----------
    data
        The measurements, or a `Summary` if the file holds a matrix.
    frame
        All columns, with a row for each subject; None for a matrix. Its index gives a wide file's line numbers.
    columns
        The names of the measurements.
    groups
        The column whose groups each get their own mean, or None.
    times
        The time of each of `columns`, or None.
    within
        For a long file, each occasion column and its count of levels, the slowest first; otherwise None.
    notes, warnings
        Every decision, and those among them that need a look.
    """

    data: pd.DataFrame | Summary = field(repr=False)
    frame: pd.DataFrame | None = field(repr=False)
    columns: tuple[str, ...]
    groups: str | None = None
    times: Times | None = None
    within: Mapping[str, int] | None = None
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    # The dashboard withdraws a warning once its guess is overruled, so it needs them by subject.
    file_warnings: tuple[str, ...] = field(default=(), repr=False)
    column_warnings: tuple[str, ...] = field(default=(), repr=False)

    @property
    def default_groups(self) -> str | None:
        """The groups that an analysis uses when it is given the study and no groups."""
        return self.groups


def load(
    source: Source,
    *,
    n: int | None = None,
    sds: ArrayLike | None = None,
    holds: Holds = "auto",
    long: Mapping[str, Any] | None = None,
    **options: Any,
) -> Study:
    """Read a file as the dashboard does: find its layout, its measurements, its groups and its times.

    Parameters
    ----------
    source
        A path, bytes or an open file.
    n, sds
        The sample size and the standard deviations, for a matrix whose file lacks them.
    holds
        "wide" for a row a subject, "long" for a row a value, or "matrix". By default it is guessed.
    long
        Arguments of `pivot_long`, such as ``{"value": "score"}``, which replace the guessed ones.
    **options
        Those of `read_table`, such as `sheet`, `decimal`, `missing` and `scales`.

    Returns
    -------
    Study
        Every analysis accepts it, and gives each of its groups its own mean. Pass its `data` to ignore the groups.

    Examples
    --------
    >>> study = load(b"id,arm,day_0,day_7\\n1,a,2.5,3.1\\n2,a,1.5,3.4\\n3,b,2.0,1.2\\n4,b,3.5,2.2\\n")
    >>> study.columns, study.groups, study.times
    (('day_0', 'day_7'), 'arm', (0.0, 7.0))
    """
    return OpenFile(source, **options).study(n=n, sds=sds, holds=holds, long=long)


class OpenFile:
    """The steps of `load`, each taken once, so that overruling a later guess doesn't read the file again."""

    def __init__(self, source: Source, **options: Any) -> None:
        self._source, self._options = content_of(source), options
        self.table: Table | None = None
        self._problem = ""
        try:
            self.table = read_table(self._reopened(), **options)
        except CovcoreError as error:
            self._problem = str(error)

    @cached_property
    def matrix(self) -> Matrix:
        return read_matrix(self._reopened(), **{x: self._options[x] for x in _MATRIX_OPTIONS if x in self._options})

    @cached_property
    def layout(self) -> LongLayout | None:
        """The likeliest way to read the table as long, even if it seems wide."""
        return guess_long(_with_one_spelling(self.rows(), Notes()))

    @cached_property
    def holds(self) -> Holds:
        if self.table is None:
            return "matrix" if self._is_typed_matrix() else "wide"
        if self.table.looks_like_matrix:
            return "matrix"
        return "long" if self.layout and is_evident(self.table.frame, self.layout) else "wide"

    def rows(self) -> pd.DataFrame:
        return self._readable().frame

    def levels(self, layout: LongLayout) -> dict[str, tuple[str, ...]]:
        """Each occasion column's labels, in the order that they would be given."""
        return widen(_with_one_spelling(self.rows(), Notes()), layout, Notes()).levels

    def study(
        self,
        *,
        n: int | None = None,
        sds: ArrayLike | None = None,
        holds: Holds = "auto",
        long: Mapping[str, Any] | None = None,
    ) -> Study:
        if holds not in _HOLDS:
            raise CovcoreError(f"What the file holds must be {listing([*map(repr, _HOLDS)])}; got {holds!r}.")
        if holds == "auto":
            holds = "long" if long else self.holds
        if holds == "matrix":
            return _from_matrix(self.matrix, n, sds)
        table = self._readable()
        if not roles.numeric_columns(table.frame):
            raise _no_numbers(table)
        if holds == "wide":
            return _from_wide(table)
        return _from_long(table, self._layout_with(long or {}), is_guessed=not long)

    def _readable(self) -> Table:
        if self.table is None:
            raise CovcoreError(self._problem)
        return self.table

    def _reopened(self) -> Source:
        return self._source if isinstance(self._source, bytes) else io.StringIO(self._source)

    def _is_typed_matrix(self) -> bool:
        try:
            return len(self._source) < _TYPED_BYTES and len(self.matrix.values) > 1
        except CovcoreError:
            return False

    def _layout_with(self, given: Mapping[str, Any]) -> LongLayout:
        if unknown := [name for name in given if name not in LongLayout.__dataclass_fields__]:
            raise CovcoreError(f"A long layout has no part {quoted(unknown[0])}. Use the arguments of pivot_long.")
        parts = (vars(self.layout) if self.layout else {"keep": ()}) | dict(given)
        if lacking := [name for name in ("subject", "occasions", "value") if name not in parts]:
            raise CovcoreError(f"The table doesn't look long, so name its {listing(lacking)} in `long`.")
        for name in ("occasions", "keep"):
            parts[name] = (parts[name],) if isinstance(parts[name], str) else tuple(parts[name])
        if "keep" not in given:
            taken = (parts["subject"], *parts["occasions"], parts["value"])
            parts["keep"] = tuple(name for name in parts["keep"] if name not in taken)
        return LongLayout(**parts)


def _no_numbers(table: Table) -> CovcoreError:
    if table.scales:
        words = listing([quoted(word) for word in table.scales[0].words])
        return CovcoreError(f"No column holds numbers. If {words} form a rating scale, give their order.")
    return CovcoreError("No column holds numbers. Check the separator, the decimal mark and the header line.")


def _from_matrix(matrix: Matrix, n: int | None, sds: ArrayLike | None) -> Study:
    size = matrix.n if n is None else n
    if size is None:
        raise CovcoreError(f"This is a {len(matrix.values)} × {len(matrix.values)} matrix. Give its sample size n.")
    summary = summary_from_matrix(matrix, size, sds)
    return Study(
        summary, None, summary.names, times=occasions.times_of(summary.names), notes=matrix.notes,
        warnings=matrix.warnings, file_warnings=matrix.warnings,
    )  # fmt: skip


def _from_wide(table: Table) -> Study:
    frame, about_file, about_columns = table.frame.set_axis(table.lines), _notes_of(table), Notes()
    reasons = roles.column_reasons(frame)
    measured = [name for name, reason in reasons.items() if not reason]
    for name in filter(reasons.get, reasons):
        if roles.may_be_measured(frame[name], frame[measured]):
            sentence = "Left out {} because of the name alone. Add to the columns any that holds measurements."
            about_columns.gather(sentence, quoted(name), warn=True)
        else:
            about_columns.gather(f"Not analysed ({reasons[name]}): {{}}.", quoted(name))
    background = roles.background_columns(measured)
    for name in background:
        sentence = "Left out {}, which may describe the subjects. Add to the columns any that was measured with them."
        about_columns.gather(sentence, quoted(name), warn=True)
    columns = [name for name in measured if name not in background]
    for sentence in doubts.transposed(frame, columns):
        about_columns.warn(sentence)
    groups = roles.evident_groups(frame, measured)
    if subject := roles.repeated_subjects(frame, measured):
        about_file.warn(
            f"Each {quoted(subject)} has several rows, and these are not independent. "
            f"Keep {quoted(subject)} as the groups, or read the file as long."
        )
        groups = [subject, *(name for name in groups if name != subject)]
    elif len(columns) == 1:
        about_columns.warn(
            f"Only {quoted(columns[0])} is measured. If it is measured repeatedly, read the file as long."
        )
    return _study(frame, columns, groups, occasions.times_of(columns), about_file, about_columns)


def _from_long(table: Table, layout: LongLayout, *, is_guessed: bool) -> Study:
    notes = _notes_of(table)
    notes.add(
        f"The file is long: each {quoted(layout.subject)} became one row, with its {quoted(layout.value)} in a column "
        f"for each {listing([*map(quoted, layout.occasions)])}.",
        warn=is_guessed and not roles.names_subjects(layout.subject),
    )
    rows = _with_one_spelling(table.frame, notes)
    wide = widen(rows, layout, notes)
    for name, subject in changing_labels(rows, layout).items():
        notes.warn(
            f"{quoted(name)} changes within the subject {quoted(subject)}, so it is left out. "
            "Correct it if it names groups, or else choose it as the occasion."
        )
    if others := other_values(rows, layout):
        notes.warn(
            f"Only {quoted(layout.value)} is analysed. The file also measures {listing([*map(quoted, others)])}."
        )
    frame = wide.frame.set_axis(range(1, len(wide.frame) + 1))
    groups = roles.evident_groups(frame.drop(columns=frame.columns[0]), wide.columns)
    study = _study(frame, wide.columns, groups, wide.times, notes, Notes())
    within = {name: len(levels) for name, levels in wide.levels.items()}
    is_crossed = math.prod(within.values()) == len(wide.columns)
    return replace(study, within=within if is_crossed else None)


def _with_one_spelling(frame: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """In long rows, "week 4" beside "Week 4" would become an occasion of its own."""
    frame = frame.copy(deep=False)
    for name, series in frame.select_dtypes(exclude="number").items():
        if not roles.names_subjects(str(name)) and series.nunique() <= roles.MAX_GROUPS:
            frame[name] = roles.merge_lookalikes(series)
            for spellings in roles.lookalike_labels(series):
                notes.warn(f"In {quoted(name)}, {listing([*map(quoted, spellings)])} were taken as one label.")
    return frame


def _notes_of(table: Table) -> Notes:
    notes = Notes()
    for sentence in table.notes:
        notes.add(sentence, warn=sentence in table.warnings)
    return notes


def _study(
    frame: pd.DataFrame,
    columns: Sequence[str],
    groups: Sequence[str],
    times: Times | None,
    about_file: Notes,
    about_columns: Notes,
) -> Study:
    """`groups` are the evident group columns, the likeliest first."""
    about_choice = Notes()
    if groups:
        others = f" The rows could also be grouped by {listing([*map(quoted, groups[1:])])}." if groups[1:] else ""
        about_choice.add(f"{quoted(groups[0])} was taken for the groups, each of which gets its own mean.{others}")
    if times:
        about_choice.add(f"The occasions were taken to be at the times {occasions.listed(times)}.")
    if times and times[0] == 0 and len(times) > 2 and groups and vocabulary.mentions(groups[0], "groups", "assigned"):
        about_choice.add(f"{quoted(columns[0])} is at time 0. A trial often takes such a baseline as a covariate.")
    found = doubts.dwarfing(frame, columns)
    if groups:
        found += [*doubts.lone_rows(frame[groups[0]]), *doubts.lookalikes(frame[groups[0]])]
    for sentence in found:
        about_choice.warn(sentence)
    parts = (about_file, about_columns, about_choice)
    return Study(
        frame[list(columns)],
        frame,
        tuple(columns),
        groups[0] if groups else None,
        times,
        notes=tuple(sentence for part in parts for sentence in part.sentences()),
        warnings=tuple(sentence for part in parts for sentence in part.sentences(only_warnings=True)),
        file_warnings=about_file.sentences(only_warnings=True),
        column_warnings=about_columns.sentences(only_warnings=True),
    )
