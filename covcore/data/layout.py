"""All that a test knows about its rows apart from their values. A simulation keeps this, and draws new values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Layout(Sequence[int]):
    """The design of the means: rows come group after group. It also reads as the list of the groups' sizes."""

    sizes: tuple[int, ...]

    @classmethod
    def of(cls, sizes: Sequence[int]) -> "Layout":
        return sizes if isinstance(sizes, Layout) else cls(tuple(map(int, sizes)))

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, index: Any) -> Any:
        return self.sizes[index]

    @property
    def n(self) -> int:
        return sum(self.sizes)

    @property
    def rank(self) -> int:
        """The number of coefficients in the mean of one column."""
        return len(self.sizes)

    @property
    def m(self) -> int:
        """The degrees of freedom of the pooled residuals."""
        return self.n - self.rank

    @property
    def group_dofs(self) -> list[int]:
        return [size - 1 for size in self.sizes]

    def least_nu(self, p: int, *, separate: bool) -> float:
        """The t likelihood is unbounded at this ν and below. With `separate` matrices the smallest group sets it."""
        return p / min(self.group_dofs) if separate else self.rank * p / self.m
