"""Rows sorted into blocks that share a group and a pattern of gaps."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from covcore.numerics.checks import Indices, Mask


@dataclass(frozen=True, eq=False)
class Patterns:
    order: Indices  # the rows, block after block; blocks come group after group
    bounds: Indices  # block b has the rows order[bounds[b] : bounds[b + 1]]
    groups: Indices  # each block's group
    masks: Mask  # (blocks, p): which columns a block has

    @classmethod
    def of(cls, codes: Indices, observed: Mask) -> "Patterns":
        keys = np.packbits(observed, axis=1)
        order = np.lexsort([*keys.T, codes])
        changes = (np.diff(keys[order], axis=0) != 0).any(axis=1) | (np.diff(codes[order]) != 0)
        bounds = np.flatnonzero(np.concatenate([[True], changes, [True]]))
        return cls(order, bounds, codes[order[bounds[:-1]]], observed[order[bounds[:-1]]])

    @cached_property
    def counts(self) -> Indices:
        return np.diff(self.bounds)

    @cached_property
    def widths(self) -> Indices:
        """The number of values in each block's rows."""
        return np.asarray(self.masks.sum(axis=1))

    @cached_property
    def width_counts(self) -> dict[int, int]:
        return {width: int(count) for width, count in enumerate(np.bincount(self.widths, self.counts)) if count}

    @cached_property
    def block_of_row(self) -> Indices:
        blocks = np.empty(len(self.order), dtype=np.int64)
        blocks[self.order] = np.repeat(np.arange(len(self.counts)), self.counts)
        return blocks

    @cached_property
    def row_widths(self) -> Indices:
        return self.widths[self.block_of_row]

    @cached_property
    def gaps(self) -> tuple[Indices, Indices]:
        """The missing columns of all blocks in one list, and the bounds of each block's part of it."""
        return np.nonzero(~self.masks)[1].copy(), np.cumsum([0, *(self.masks.shape[1] - self.widths)])

    def parts(self, *, split: bool) -> list[slice]:
        """The blocks of each group, or all blocks as one part."""
        ends = np.flatnonzero(np.diff(self.groups)) + 1 if split else np.empty(0, dtype=np.int64)
        return [slice(*pair) for pair in pairwise([0, *ends.tolist(), len(self.groups)])]

    def too_thin(self, covariates: int, *, split: bool) -> bool:
        """Whether some set of columns is observed together in so few rows that a free matrix can fit them exactly."""
        for part in self.parts(split=split):
            packed = np.packbits(self.masks[part], axis=1)
            _, first, which = np.unique(packed.view(f"V{packed.shape[1]}")[:, 0], True, True)
            masks = self.masks[part][first]
            # Each group that has the pattern spends one of its rows on a mean.
            enough = np.bincount(which, self.counts[part] - 1) - covariates >= masks.sum(axis=1)
            # A pattern inside one that has enough rows is observed in those rows too.
            thin = masks[~enough]
            for mask in masks[enough][np.argsort(-masks[enough].sum(axis=1))]:
                thin = thin[(thin & ~mask).any(axis=1)]
            if len(thin):
                return True
        return False
