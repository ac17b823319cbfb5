"""What the first rows of a grid reveal: which columns hold numbers, and what a row of data looks like."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covcore.data.reading.grid import Grid
from covcore.data.reading.numbers import CLOCK, MISSING, is_number
from covcore.numerics.checks import Indices, Mask

_ROWS = 150
_CELLS = 300_000
# A word that stands among the numbers in so many rows is an answer, such as "Not at all", and no name or note.
_ANSWER_ROWS = 3


@dataclass(frozen=True)
class Row:
    """A row's place in the grid and its cells. A missing value is neither a number nor a word."""

    index: int
    line: int
    width: int
    cells: list[str]
    numbers: Mask
    words: Mask

    @property
    def filled(self) -> Mask:
        return np.array([cell != "" for cell in self.cells])

    @property
    def label(self) -> str:
        return next(filter(None, self.cells), "")


def rows_at(grid: Grid, positions: Indices) -> list[Row]:
    rows = []
    for index, cells in zip(positions.tolist(), grid.rows(positions), strict=True):
        numbers = np.array([is_number(cell) or _is_clock(cell) for cell in cells])
        words = ~numbers & np.array([cell not in MISSING for cell in cells])
        rows.append(Row(index, int(grid.lines[index]), int(grid.widths[index]), cells, numbers, words))
    return rows


def _is_clock(cell: str) -> bool:
    return ":" in cell and re.match(CLOCK, cell) is not None


class Sample:
    """The first of the grid's rows at `positions`."""

    def __init__(self, grid: Grid, positions: Indices) -> None:
        self.rows = rows_at(grid, positions[: int(np.clip(_CELLS // len(grid.columns), 20, _ROWS))])
        with_numbers = [row for row in self.rows if row.numbers.any()] or self.rows
        self.width = max(Counter(row.width for row in with_numbers).items(), key=lambda item: item[::-1])[0]
        self.typical = [row for row in with_numbers if row.width == self.width]
        numbers = np.sum([row.numbers for row in self.typical], axis=0)
        self.numeric: Mask = (numbers > 0) & (numbers >= np.sum([row.words for row in self.typical], axis=0))

    @cached_property
    def used(self) -> Mask:
        """The columns that most rows fill."""
        share: Mask = np.mean([row.filled for row in self.typical], axis=0) > 0.5
        return share

    def balance(self, row: Row) -> tuple[int, int]:
        """How many numbers and how many words `row` has where numbers belong."""
        words = np.flatnonzero(row.words & self.numeric)
        answers = sum(row.cells[j] in self._answers for j in words)
        return int((row.numbers & self.numeric).sum()) + answers, len(words) - answers

    @cached_property
    def _answers(self) -> set[str]:
        # A header that is repeated down a joined file is the same row each time.
        rows = {tuple(row.cells): row for row in self.typical}.values()
        counts = Counter(
            word for row in rows for word in {row.cells[j] for j in np.flatnonzero(row.words & self.numeric)}
        )
        return {word for word, count in counts.items() if count >= _ANSWER_ROWS}

    def is_complete(self, row: Row) -> bool:
        """Whether `row` is surely part of the table: it has numbers, no word in their place, and no unusual gap."""
        numbers, words = self.balance(row)
        return numbers > 0 and not words and bool(row.filled[self.used & self.numeric].all())
