"""Set up the loop's memory, and call it."""

import numpy as np

from covcore.engine import loop, wide
from covcore.engine.exchangeable import is_exchangeable
from covcore.engine.fits import mean_squares
from covcore.engine.passes import BLOCK
from covcore.engine.samples import Rows
from covcore.numerics.checks import Array, Indices
from covcore.numerics.lanes import WIDTH, aligned
from covcore.structures import Unstructured
from covcore.structures.patterns import classes_of
from covcore.structures.restrictions import Restriction


class Run:
    """A batch's fit as it proceeds. `beta` is the density power, and `most_eta` the upper end of an estimated 1/ν."""

    def __init__(
        self, rows: Rows, location: Array, scale: Array, eta: Array, *, scatters: int, beta: float = 0.0,
        most_eta: float = 0.0,
    ) -> None:  # fmt: skip
        tiles, slots, p, _ = rows.tiles.shape
        self.rows, self.p, self.beta, self.most_eta = rows, p, beta, most_eta
        self._wide = rows.count == 1 and p >= wide.LEAST_VARIABLES
        width, g = 1 if self._wide else tiles * WIDTH, len(rows.sizes)
        self.state = loop.State(
            location=_filled(location.shape[:-1], width, location),
            scale=_filled(scale.shape[:-1], width, scale),
            eta=_filled((), tiles * WIDTH, eta),
            scatter=aligned(scatters, p, p, width),
            mass=aligned(scatters, width),
            penalty=_filled((), width, 0.0),
            excess=aligned(width),
            distances=_filled((tiles, slots), WIDTH, -np.inf),
            done=np.zeros(tiles, dtype=bool),
        )
        if not self._wide:
            shapes = [
                (g, p),
                (slots, p),
                (g, p),
                (g, p),
                (len(scale), p, p),
                (len(scale), p, p),
                (scatters, p, p),
                (scatters,),
            ]
            shapes += [(g, p), (g,), (2, BLOCK), (Unstructured().parameters(p) + 1,)]
            self._scratch = loop.Scratch(*(aligned(*each, WIDTH) for each in shapes))

    def advance(self, steps: int, tolerance: float, labels: Indices | None = None) -> None:
        """Take steps that fit the pattern `labels` or, without one, hold the scale where it is."""
        rows, holds_scale = self.rows, labels is None
        unstructured = labels is not None and np.array_equal(labels, Unstructured().labels(self.p))
        # Near ρ = 1 the quicker passes are too noisy for the strict tolerance of an observed sample.
        exchangeable = labels is not None and rows.count > 1 and is_exchangeable(labels)
        classes = classes_of(np.zeros((1, 1), dtype=np.int64) if labels is None else labels)
        plan = loop.Plan(
            rows.bounds, np.array(rows.sizes, dtype=float), rows.count == 1, rows.live, holds_scale, *classes,
            unstructured, exchangeable, self.beta, self.most_eta, tolerance, steps,
        )  # fmt: skip
        if self._wide:
            wide.reweigh(rows, plan, self.state)
        else:
            loop.iterate(rows.tiles, plan, self.state, self._scratch)

    def converge(self, restriction: Restriction, counts: Array, *, steps: int, tolerance: float) -> None:
        """A pattern is fitted inside the compiled loop. Any other restriction gets each weighted scatter in NumPy."""
        state, labels = self.state, restriction.labels(self.p)
        if not self._wide and (labels is not None or restriction.structure.fixed):
            self.advance(steps, tolerance, labels)
            return
        for _ in range(steps):
            self.advance(1, tolerance)
            if state.done.all():
                return
            scatter, mass, scale = state.scatter, state.mass, state.scale
            lanes: slice | Indices = slice(None)
            if self.rows.count == 1 or state.done.any():
                lanes = np.flatnonzero(~state.done.repeat(WIDTH))[: self.rows.count]
                scatter, mass, scale = (each.take(lanes, -1) for each in (scatter, mass, scale))
            improved = restriction.improve(mean_squares(scatter, mass, counts, self.beta), counts, scale)
            state.scale[..., slice(None) if self.rows.count == 1 else lanes] = improved


def _filled(shape: tuple[int, ...], width: int, values: Array | float) -> Array:
    result = aligned(*shape, width)
    result[:] = values
    return result
