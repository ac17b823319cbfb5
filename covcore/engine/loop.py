"""The one fitting loop, compiled: weights from the fit, weighted means and scatter, then the structure.

A tile's lanes hold either WIDTH replicates, or the rows of one sample dealt out among them (see `passes`).
`running` prepares the arguments.
"""

from typing import NamedTuple

from covcore.engine import exchangeable
from covcore.engine.passes import eta_sums, measure, next_eta, weigh
from covcore.models.formulas import kappa0
from covcore.numerics.checks import Array, Indices, Mask
from covcore.numerics.compiling import kernel, shared
from covcore.numerics.lanes import LaneArray, Lanes, any_above, as_lanes, if_above, magnitude, spread, total
from covcore.numerics.tiles import average, whiten

# Near η = 0 the likelihood's slope is computed to about 1e-11 only, so no smaller change in η is asked for.
ETA_ROUNDING = 1e-9


class Plan(NamedTuple):
    """What to fit. The field types are fixed, so that the loop compiles once."""

    bounds: Indices  # group k has the slots bounds[k] to bounds[k + 1]
    sizes: Array  # rows in each group
    dealt: bool  # whether the lanes hold the rows of one sample
    live: Array  # (slots, WIDTH): if so, 1 for a row and 0 for padding
    holds_scale: bool
    classes: Indices  # unless it is held, the scale is the class means of the scatter
    shares: Array
    unstructured: bool  # whether those classes tie nothing
    exchangeable: bool  # whether they are the diagonal and the rest, which allows quicker passes
    beta: float  # 0 unless the model is density power
    most_eta: float  # 0 unless ν is estimated
    tolerance: float  # on the change in each distance δ, relative to p + δ, and on the change in η
    steps: int


class State(NamedTuple):
    """The fit so far, updated in place. The last axis is the replicates'."""

    location: Array  # (groups, p, ·)
    scale: Array  # (1 or groups, p, p, ·)
    eta: Array
    scatter: Array  # (1 or groups, p, p, ·): Σ w r r′
    mass: Array  # (1 or groups, ·): Σ w
    penalty: Array  # (ν + p) Σ log(1 + δ/ν)
    excess: Array  # positive until the fit has converged
    distances: Array  # (tiles, slots, WIDTH)
    done: Mask  # (tiles,)


class Scratch(NamedTuple):
    """One tile's working memory. The last axis has WIDTH entries."""

    location: Array
    scale: Array
    whitener: Array
    scatter: Array  # only its lower triangle
    mass: Array
    shift: Array  # (groups, p, ·): Σ w r
    group_mass: Array
    residuals: Array  # (p + 2, BLOCK × ·): r, then w, then w r for one variable
    sums: Array


@shared
def _copy(source: LaneArray, s: int, target: LaneArray, t: int) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j, t] = source[i, j, s]


@shared
def _mirror(lower: LaneArray, factor: Lanes, target: LaneArray, t: int) -> None:
    """Write the symmetric matrix that has `factor` times this lower triangle."""
    for i in range(lower.shape[0]):
        for j in range(i + 1):
            target[i, j, t] = target[j, i, t] = factor * lower[i, j, 0]


@shared
def _add_up_lanes(shift: LaneArray, scatter: LaneArray, order: int) -> None:
    for g in range(shift.shape[0]):
        for i in range(shift.shape[1]):
            shift[g, i, 0] = total(shift[g, i, 0])
    for k in range(scatter.shape[0]):
        for i in range(order):
            for j in range(i + 1):
                scatter[k, i, j, 0] = total(scatter[k, i, j, 0])


@shared
def _recentre(location: LaneArray, shift: LaneArray, mass: Lanes, scatter: LaneArray, order: int) -> None:
    """Move a group's location to its weighted mean, and make the scatter the one around that."""
    for i in range(location.shape[0]):
        move = shift[i, 0] / mass
        location[i, 0] += move
        for j in range(min(i + 1, order)):
            scatter[i, j, 0] -= move * shift[j, 0]


@kernel
def iterate(rows: Array, plan: Plan, state: State, scratch: Scratch) -> None:
    """Take up to `plan.steps` steps on each tile that isn't done. `rows` has shape (tiles, slots, p, WIDTH)."""
    x, distances, live = as_lanes(rows), as_lanes(state.distances), as_lanes(plan.live)
    location, scale, whitener = as_lanes(scratch.location), as_lanes(scratch.scale), as_lanes(scratch.whitener)
    scatter, mass, shift = as_lanes(scratch.scatter), as_lanes(scratch.mass), as_lanes(scratch.shift)
    group_mass, residuals = as_lanes(scratch.group_mass), as_lanes(scratch.residuals)
    locations, all_scales = as_lanes(state.location), as_lanes(state.scale)
    bounds, groups, p = plan.bounds, plan.sizes.shape[0], rows.shape[2]
    scales, scatters = scale.shape[0], scatter.shape[0]
    dealt, fixed, n = plan.dealt, plan.holds_scale, 0.0
    for g in range(groups):
        n += plan.sizes[g]

    for t in range(x.shape[0]):
        if state.done[t]:
            continue
        _copy(locations, t, location, 0)
        for k in range(scales):
            _copy(all_scales[k], t, scale[k], 0)
        tile = x[t]
        eta, excess = as_lanes(state.eta)[t], spread(0.0)
        for step in range(plan.steps):
            for k in range(scales if step == 0 or not fixed else 0):
                whiten(scale[k], whitener[k], 0)
            excess = spread(0.0)
            for g in range(groups):
                k = min(g, scales - 1)
                group = tile, bounds[g], bounds[g + 1], location[g], whitener[k]
                if plan.exchangeable:
                    excess = exchangeable.measure(*group, scale[k], distances[t], dealt, live, plan.tolerance, excess)
                else:
                    excess = measure(*group, residuals, distances[t], dealt, live, plan.tolerance, excess)
            if plan.most_eta > 0:
                previous, eta = eta, next_eta(distances[t], eta, dealt, n, p, plan.most_eta)
                moved = magnitude(eta - previous) - max(plan.tolerance, ETA_ROUNDING)
                excess = if_above(moved, excess, moved, excess)
            done = not any_above(excess, 0.0)
            state.done[t] = done

            # A fixed scale needs the scatter only once, for the score.
            last = done or step == plan.steps - 1
            order = p if last or not fixed else 0
            for k in range(scatters):
                mass[k, 0] = spread(0.0)
                for i in range(order):
                    for j in range(i + 1):
                        scatter[k, i, j, 0] = spread(0.0)
            for g in range(groups):
                k = min(g, scatters - 1)
                for i in range(p):
                    shift[g, i, 0] = spread(0.0)
                weighed = tile, bounds[g], bounds[g + 1], location[g], distances[t], dealt, live, eta, plan.beta
                if plan.exchangeable and not last:
                    weight = exchangeable.weigh(*weighed, shift[g], scatter[k])
                else:
                    weight = weigh(*weighed, residuals, shift[g], scatter[k], order)
                group_mass[g, 0] = total(weight) if dealt else weight
                mass[k, 0] += group_mass[g, 0]
            if dealt:
                _add_up_lanes(shift, scatter, order)
            for g in range(groups):
                _recentre(location[g], shift[g], group_mass[g, 0], scatter[min(g, scatters - 1)], order)
            if last:
                for k in range(scatters):
                    _mirror(scatter[k], spread(1.0), as_lanes(state.scatter)[k], t)
                    as_lanes(state.mass)[k, t] = mass[k, 0]
                if plan.beta == 0 and (done or plan.steps > 1):
                    logs, ratios, _ = eta_sums(distances[t], eta, dealt)
                    as_lanes(state.penalty)[t] = if_above(eta, 0.0, (1.0 / eta + p) * logs, ratios)
            if done:
                break

            for k in range(0 if fixed else scales):
                divisor, count = mass[k, 0], plan.sizes[k] if scales > 1 else n
                for other in range(scales, scatters):
                    divisor += mass[other, 0]
                    for i in range(p):
                        for j in range(i + 1):
                            scatter[0, i, j, 0] += scatter[other, i, j, 0]
                # For the t this is Σw, which has the same solution as n and reaches it in fewer steps.
                _mirror(scatter[k], 1.0 / (count * kappa0(divisor / count, plan.beta, p)), scale[k], 0)
                if not plan.unstructured:
                    average(scale[k], plan.classes, plan.shares, as_lanes(scratch.sums), scale[k], 0)

        _copy(location, 0, locations, t)
        for k in range(scales):
            _copy(scale[k], 0, all_scales[k], t)
        as_lanes(state.eta)[t] = eta
        as_lanes(state.excess)[t] = excess
