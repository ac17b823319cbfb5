"""The one fitting loop, compiled: weights from the fit, weighted means and scatter, then the structure.

A tile's lanes hold either WIDTH replicates, or the rows of one sample dealt out among them (see `passes`).
`running` prepares the arguments.
"""

from typing import NamedTuple

from covcore.engine import exchangeable
from covcore.engine.passes import eta_sums, measure, next_eta, weigh, whiten_origin
from covcore.models.formulas import kappa0
from covcore.numerics.checks import Array, Indices, Mask
from covcore.numerics.compiling import kernel, shared
from covcore.numerics.lanes import LaneArray, Lanes, any_above, as_lanes, as_tile, if_above, magnitude, spread, total
from covcore.numerics.tiles import average, whiten

# Near η = 0 the likelihood's slope is computed to about 1e-11 only, so no smaller change in η is asked for.
ETA_ROUNDING = 1e-9
# The passes lose digits in proportion to the squared Mahalanobis distance of the rows' origin from their location.
# Past this one the origin is moved.
_FARTHEST_ORIGIN = 4.0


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

    origin: Array  # (groups, p, ·): where the rows are measured from, which is 0 until they are moved
    moved: Array  # (slots, p, ·): the rows less that origin
    location: Array  # less that origin too
    whitened_origin: Array
    scale: Array
    whitener: Array
    scatter: Array  # only its lower triangle
    mass: Array
    sums: Array  # (groups, p, ·): Σ w x
    group_mass: Array
    room: Array  # (2, BLOCK, ·): w, and w x for one variable
    class_sums: Array


@shared
def _clear(values: LaneArray, count: int) -> None:
    for i in range(count):
        values[i] = spread(0.0)


@shared
def _mirror(lower: LaneArray, factor: Lanes, target: LaneArray) -> None:
    """Write the symmetric matrix that has `factor` times this lower triangle."""
    for i in range(lower.shape[0]):
        for j in range(i + 1):
            target[i, j] = target[j, i] = factor * lower[i, j]


@shared
def _move_origin(x: LaneArray, bounds: Indices, origin: LaneArray, location: LaneArray, moved: LaneArray) -> None:
    """Measure each group's rows from its location."""
    for g in range(origin.shape[0]):
        for i in range(origin.shape[1]):
            origin[g, i] += location[g, i]
            location[g, i] = spread(0.0)
        for s in range(bounds[g], bounds[g + 1]):
            for i in range(origin.shape[1]):
                moved[s, i] = x[s, i] - origin[g, i]


@shared
def _add_up_lanes(sums: LaneArray, scatter: LaneArray, order: int) -> None:
    for g in range(sums.shape[0]):
        for i in range(sums.shape[1]):
            sums[g, i] = total(sums[g, i])
    for k in range(scatter.shape[0]):
        for i in range(order):
            for j in range(i + 1):
                scatter[k, i, j] = total(scatter[k, i, j])


@shared
def _recentre(location: LaneArray, sums: LaneArray, mass: Lanes, scatter: LaneArray, order: int) -> None:
    """Move a group's location to its weighted mean, and make the scatter the one around that."""
    for i in range(location.shape[0]):
        mean = location[i] = sums[i] / mass
        for j in range(min(i + 1, order)):
            scatter[i, j] -= mean * sums[j]


@kernel
def iterate(rows: Array, plan: Plan, state: State, scratch: Scratch) -> None:
    """Take up to `plan.steps` steps on each tile that isn't done. `rows` has shape (tiles, slots, p, WIDTH)."""
    x, live = as_tile(rows), as_tile(plan.live)
    origin, location, whitened_origin = (
        as_tile(scratch.origin),
        as_tile(scratch.location),
        as_tile(scratch.whitened_origin),
    )
    scale, whitener, room = as_tile(scratch.scale), as_tile(scratch.whitener), as_tile(scratch.room)
    scatter, mass, sums, group_mass = (
        as_tile(scratch.scatter),
        as_tile(scratch.mass),
        as_tile(scratch.sums),
        as_tile(scratch.group_mass),
    )
    locations, all_scales = as_lanes(state.location), as_lanes(state.scale)
    bounds, groups, p = plan.bounds, plan.sizes.shape[0], rows.shape[2]
    scales, scatters = scale.shape[0], scatter.shape[0]
    dealt, fixed, n = plan.dealt, plan.holds_scale, 0.0
    for g in range(groups):
        n += plan.sizes[g]

    for t in range(x.shape[0]):
        if state.done[t]:
            continue
        for g in range(groups):
            for i in range(p):
                origin[g, i], location[g, i] = spread(0.0), locations[g, i, t]
        for k in range(scales):
            for i in range(p):
                for j in range(i + 1):
                    scale[k, i, j] = all_scales[k, i, j, t]
        tile, distances = x[t], as_tile(state.distances)[t]
        eta, excess = as_lanes(state.eta)[t], spread(0.0)
        for step in range(plan.steps):
            for k in range(scales if step == 0 or not fixed else 0):
                whiten(scale[k], whitener[k])
            far = False
            for g in range(groups):
                far |= any_above(
                    whiten_origin(whitener[min(g, scales - 1)], location[g], whitened_origin[g]), _FARTHEST_ORIGIN
                )
            if far:
                tile = as_tile(scratch.moved)
                _move_origin(x[t], bounds, origin, location, tile)
                for g in range(groups):
                    _clear(whitened_origin[g], p)
            excess = spread(0.0)
            for g in range(groups):
                k, own = min(g, scales - 1), slice(bounds[g], bounds[g + 1])
                kept = distances[own], dealt, live[own], plan.tolerance, excess
                if plan.exchangeable:
                    excess = exchangeable.measure(tile[own], location[g], whitener[k], scale[k], *kept)
                else:
                    excess = measure(tile[own], whitener[k], whitened_origin[g], *kept)
            if plan.most_eta > 0:
                previous, eta = eta, next_eta(distances, eta, dealt, n, p, plan.most_eta)
                moved = magnitude(eta - previous) - max(plan.tolerance, ETA_ROUNDING)
                excess = if_above(moved, excess, moved, excess)
            done = not any_above(excess, 0.0)
            state.done[t] = done

            # A fixed scale needs the scatter only once, for the score.
            last = done or step == plan.steps - 1
            order = p if last or not fixed else 0
            for k in range(scatters):
                mass[k] = spread(0.0)
                for i in range(order):
                    _clear(scatter[k, i], i + 1)
            for g in range(groups):
                k, own = min(g, scatters - 1), slice(bounds[g], bounds[g + 1])
                _clear(sums[g], p)
                weighed = tile[own], distances[own], dealt, live[own], eta, plan.beta, room, sums[g], scatter[k]
                weight = exchangeable.weigh(*weighed) if plan.exchangeable and not last else weigh(*weighed, order)
                group_mass[g] = total(weight) if dealt else weight
                mass[k] += group_mass[g]
            if dealt:
                _add_up_lanes(sums, scatter, order)
            for g in range(groups):
                _recentre(location[g], sums[g], group_mass[g], scatter[min(g, scatters - 1)], order)
            if last:
                for k in range(scatters):
                    _mirror(scatter[k], spread(1.0), as_lanes(state.scatter)[k, :, :, t])
                    as_lanes(state.mass)[k, t] = mass[k]
                if plan.beta == 0 and (done or plan.steps > 1):
                    logs, ratios, _ = eta_sums(distances, eta, dealt)
                    as_lanes(state.penalty)[t] = if_above(eta, 0.0, (1.0 / eta + p) * logs, ratios)
            if done:
                break

            for k in range(0 if fixed else scales):
                divisor, count = mass[k], plan.sizes[k] if scales > 1 else n
                for other in range(scales, scatters):
                    divisor += mass[other]
                    for i in range(p):
                        for j in range(i + 1):
                            scatter[0, i, j] += scatter[other, i, j]
                # For the t this is Σw, which has the same solution as n and reaches it in fewer steps.
                _mirror(scatter[k], 1.0 / (count * kappa0(divisor / count, plan.beta, p)), scale[k])
                if not plan.unstructured:
                    average(scale[k], plan.classes, plan.shares, as_tile(scratch.class_sums), scale[k])

        for g in range(groups):
            for i in range(p):
                locations[g, i, t] = origin[g, i] + location[g, i]
        for k in range(0 if fixed else scales):
            _mirror(scale[k], spread(1.0), all_scales[k, :, :, t])
        as_lanes(state.eta)[t] = eta
        as_lanes(state.excess)[t] = excess
