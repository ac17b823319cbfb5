"""The pass over the rows for one sample of many variables, as matrix products for BLAS.

The compiled loop would repeat each p × p factorisation in all of its lanes. Here the state has one lane.
"""

import numpy as np

from covcore.engine import passes
from covcore.engine.loop import ETA_ROUNDING, State
from covcore.engine.samples import Rows
from covcore.engine.stages import Plan
from covcore.models.formulas import row_weights, t_penalty
from covcore.numerics import batch

# From here on BLAS is the faster.
LEAST_VARIABLES = 48


def reweigh(rows: Rows, plan: Plan, state: State) -> None:
    """New distances, ν, means and weighted scatter, at the scale in `state`."""
    if state.done[0]:
        return
    location, scatter, mass = (each[..., 0] for each in (state.location, state.scatter, state.mass))
    p, live, eta = location.shape[1], rows.live > 0, state.eta
    residuals = [rows.sample(k, 0) - centre for k, centre in enumerate(location)]
    whiteners = [batch.whitener(each)[:, :, 0] for each in state.scale]
    parts = [np.square(r @ whiteners[min(k, len(whiteners) - 1)].T).sum(axis=1) for k, r in enumerate(residuals)]
    distances = np.concatenate(parts)
    excess = np.max(np.abs(distances - state.distances[0][live]) - plan.tolerance * (p + distances))
    state.distances[0] = 0
    state.distances[0][live] = distances
    if plan.most_eta:
        previous = eta[0]
        passes.update_eta(state.distances[0], eta, float(len(distances)), p, plan.most_eta)
        excess = max(excess, abs(eta[0] - previous) - max(plan.tolerance, ETA_ROUNDING))
    scatter[:], mass[:] = 0, 0
    for k, (r, delta) in enumerate(zip(residuals, parts, strict=True)):
        weights = row_weights(delta, eta[0], plan.beta, p)
        move, own = weights @ r / weights.sum(), min(k, len(scatter) - 1)
        weighted = (r - move) * np.sqrt(weights)[:, None]
        location[k] += move
        scatter[own] += weighted.T @ weighted
        mass[own] += weights.sum()
    state.penalty[:] = t_penalty(distances, eta[0], p)
    state.excess[:], state.done[0] = excess, not excess > 0
