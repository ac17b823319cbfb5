"""The steps that every analysis of observed data shares: into the engine, out of it, and why a fit failed."""

import numpy as np

from covcore.analyses.results.fit import Fit
from covcore.analyses.results.formatting import format_nu
from covcore.data.diagnosis import dependence
from covcore.data.layout import Layout
from covcore.data.observations import Observations
from covcore.engine.fitting import Fits
from covcore.engine.samples import Rows, Sample
from covcore.errors import CovcoreError
from covcore.models import Model
from covcore.models.formulas import row_weights
from covcore.numerics import batch


def as_sample(data: Observations, model: Model, *, split: bool = False) -> Sample:
    """A batch of one, centred at the group means, so that a large offset costs no digits."""
    rows = None
    if model.needs_rows:
        data.require_rows(model.title.capitalize())
        rows = Rows.dealt(data.grouped, data.sizes)
    scatter = data.group_scatters if split else data.scatter[None]
    return Sample(data.layout, np.zeros((*data.means.shape, 1)), scatter[..., None], rows)


def as_fit(data: Observations, fits: Fits) -> Fit:
    """The fit of `as_sample(data)` in the data's own terms."""
    shift, scale, eta = fits.location[:, :, 0], np.array(fits.scale[..., 0]), float(fits.eta[0])
    weights = distances = None
    if data.residuals is not None and data.codes is not None:
        distances = np.empty(data.n)
        for k, each in enumerate(scale):
            whitener = batch.whitener(each[:, :, None])[:, :, 0]
            own, step = np.flatnonzero(data.codes == k) if len(scale) > 1 else None, 1 + 40_000 // data.p
            # In pieces that stay in the processor's cache.
            for start in range(0, data.n if own is None else len(own), step):
                rows = slice(start, start + step) if own is None else own[start : start + step]
                whitened = (data.residuals[rows] - (shift[data.codes[rows]] if data.labels else shift)) @ whitener.T
                distances[rows] = np.einsum("ij,ij->i", whitened, whitened)
        weights = row_weights(distances, eta, fits.beta, data.p)
    location = data.means + shift
    return Fit(
        location=location if data.labels else location[0],
        scale=scale if len(scale) > 1 else scale[0],
        nu=float(f"{1 / eta:.15g}") if eta else np.inf,
        log_likelihood=None if fits.beta else -float(fits.deviance[0]) / 2,
        weights=weights,
        distances=distances,
        nu_on_boundary=bool(fits.most_eta) and not 0 < eta < fits.most_eta * (1 - 1e-12),
    )


def require_independent(data: Observations) -> None:
    """Refuse a column that is a combination of others. With fewer rows than columns that can't be told."""
    if data.m >= data.p and (reason := dependence(data.scatter, data.names, data.residuals)):
        raise CovcoreError(reason)


def unbounded(model: Model, layout: Layout, p: int, *, separate: bool = False) -> str | None:
    """The reason, if the model's ν is too small for a scale matrix to be estimated."""
    least = layout.least_nu(p, separate=separate)
    if not model.eta or model.eta * least < 1 - 1e-12:
        return None
    return (
        f"With so few rows for {p} variables the t likelihood is unbounded when ν ≤ {least:.3g}. "
        "Choose a larger ν, or let it be estimated."
    )


def why_failed(data: Observations, model: Model, what: str) -> str:
    """The likeliest reason why the fit called `what` broke down, and the fix."""
    if model.power:
        return (
            f"β = {model.power:g} is too large for {data.n} rows of {data.p} variables: the {what} collapses onto "
            f"a few rows. Try a smaller β, such as {model.power / 2:.2g}."
        )
    if data.rows is not None and model.weighs_rows:
        tied = np.unique(data.rows, axis=0, return_counts=True)[1].max()
        in_column, name = max(
            (np.unique(column, return_counts=True)[1].max(), name)
            for column, name in zip(data.rows.T, data.names, strict=True)
        )
        if tied > max(2, data.n / (2 * data.p + 2)) or in_column > data.n / 2:
            ties = (
                f"{tied} rows are identical" if 2 * tied > in_column else f"{in_column} rows share a value of “{name}”"
            )
            return (
                f"The {what} doesn't converge: {ties}, and with so many tied rows the t likelihood is unbounded. "
                "Choose a larger fixed ν or the normal model."
            )
    if data.m < data.p:
        return (
            f"Too few rows: the {what} is singular with {data.n} rows of {data.p} variables. "
            "Add rows, choose fewer columns, or choose a structure with fewer parameters."
        )
    advice = "choose a larger fixed ν or the normal model" if model.weighs_rows else "choose a simpler structure"
    return f"The {what} doesn't converge. Check for wild values and columns in very different units, or {advice}."


def boundary_notes(**fits: Fit | None) -> list[str]:
    """Say which of the named fits have an estimated ν on an end of its range."""
    ends: dict[float, list[str]] = {}
    for name, fit in fits.items():
        if fit and fit.nu_on_boundary:
            ends.setdefault(fit.nu, []).append(name)
    notes = []
    for nu, names in ends.items():
        lower = f"lower end of its range, {format_nu(nu)}: the tails may be heavier still"
        end = "upper end, ∞: the tails are no heavier than the normal's" if nu == np.inf else lower
        notes.append(f"In the {' and '.join(names)} {'fits' if len(names) > 1 else 'fit'} ν is on the {end}.")
    return notes
