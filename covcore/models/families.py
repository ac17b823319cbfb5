"""The models. Each gives a row a weight that depends on its squared Mahalanobis distance δ."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from covcore.errors import CovcoreError
from covcore.models.formulas import row_weights
from covcore.models.populations import Population
from covcore.numerics.checks import Array, number_between
from covcore.numerics.variates import fill_gamma, fill_normal, scale_rows


class Model(ABC):
    """What a test assumes about the rows. `eta` and `power` set their weights; callers ask the other members."""

    @property
    @abstractmethod
    def title(self) -> str:
        """The model in words, to follow "under"."""

    @property
    def eta(self) -> float | None:
        """1/ν, or None when it is estimated."""
        return 0.0

    @property
    def power(self) -> float:
        """The density power β."""
        return 0.0

    @property
    def has_likelihood(self) -> bool:
        return True

    @property
    def is_normal(self) -> bool:
        """Whether the covariance matrix is all that a test needs."""
        return not self.needs_rows

    @property
    def weighs_rows(self) -> bool:
        """Whether a row's weight depends on the fit, which then takes steps."""
        return self.eta != 0 or self.power != 0

    @property
    def needs_rows(self) -> bool:
        return self.weighs_rows

    @property
    def estimates_nu(self) -> bool:
        return self.eta is None

    @property
    def nu_given(self) -> bool:
        """Whether it is a t with a fixed and finite ν."""
        return bool(self.eta)

    @property
    def robust(self) -> bool:
        """Whether its fit maximises no likelihood, so that its one statistic is the β-score."""
        return not self.has_likelihood

    @property
    def flips(self) -> bool:
        """Whether its null comes from flipping the signs of the rows' own scores, and not from drawn samples."""
        return False

    @property
    def keeps_gaps(self) -> bool:
        """Whether it can use incomplete rows. That takes a likelihood for the values that a row has."""
        return not self.robust

    @property
    def normal_theory(self) -> bool:
        """Whether the exact laws for normal rows apply. A model must claim this itself."""
        return False

    @property
    def fully_specified(self) -> bool:
        """Whether `population` is just what it assumes, so that a simulated null can be exact. Also its own claim."""
        return False

    @property
    def usual_steps(self) -> int:
        """About how many steps a fit takes. It enters the rule for chunks, so it never changes."""
        if self.nu_given:
            return 15
        return 35 if self.estimates_nu else 25

    @property
    def lacks(self) -> dict[str, str]:
        """The statistics that it doesn't have, each with the reason."""
        reason = "The robust fit maximises no likelihood, so it has only the β-score test."
        return dict.fromkeys(("LRT", "WT", "WT*"), reason) if self.robust else {}

    @property
    def assumption(self) -> str:
        """To follow "if" or "assuming"."""
        return f"the rows follow {self.title}"

    @property
    def matrix_name(self) -> str:
        """What its hypotheses are about."""
        return "covariance matrix" if self.eta == 0 else "scale matrix"

    def basis(self, *, bootstrap: bool) -> str:
        """What its simulated p-values are, and what they assume."""
        if bootstrap:
            return f"The simulated p-values come from the fitted null, and are close to right if {self.assumption}."
        return f"The simulated p-values are exact, apart from Monte Carlo error, if {self.assumption}."

    def weights(self, distances: Array, eta: float, p: int) -> Array:
        return row_weights(distances, eta, self.power, p)

    def population(self, nu: float) -> Population:
        """The rows that the model assumes. `nu` is used only when the model leaves ν open."""
        return Normal()


@dataclass(frozen=True)
class Normal(Model, Population):
    """The multivariate normal distribution."""

    title = "the normal model"
    assumption = "the rows are normal"
    normal_theory = fully_specified = True

    def fill(self, rng: np.random.Generator, out: Array) -> None:
        fill_normal(rng, out)


@dataclass(frozen=True)
class StudentT(Model, Population):
    """The multivariate t with `nu` degrees of freedom; None estimates them, and infinity is the normal.

    Hypotheses are about its scale matrix Σ. Its covariance is ν/(ν − 2) · Σ, for ν > 2.
    """

    nu: float | None = None

    def __post_init__(self) -> None:
        if self.nu is not None:
            nu = math.inf if self.nu == math.inf else number_between(self.nu, "The degrees of freedom ν", 0, math.inf)
            object.__setattr__(self, "nu", nu)

    def __repr__(self) -> str:
        return "StudentT()" if self.nu is None else f"StudentT({self.nu!r})".replace("inf", 'float("inf")')

    @property
    def title(self) -> str:
        return "the t model with " + ("ν estimated" if self.nu is None else f"ν = {self.nu:g}".replace("inf", "∞"))

    @property
    def eta(self) -> float | None:
        return None if self.nu is None else 1 / self.nu

    @property
    def normal_theory(self) -> bool:
        return self.nu == math.inf

    @property
    def fully_specified(self) -> bool:
        return self.nu is not None

    @property
    def assumption(self) -> str:
        if self.normal_theory:
            return Normal.assumption
        return "the rows follow a t distribution" + (f" with ν = {self.nu:g}" if self.nu else "")

    @property
    def variance(self) -> float:
        eta = self._known_eta()
        return 1 / (1 - 2 * eta) if eta < 0.5 else math.inf

    def population(self, nu: float) -> Population:
        chosen = StudentT(nu) if self.nu is None else self
        return Normal() if chosen.normal_theory else chosen

    def fill(self, rng: np.random.Generator, out: Array) -> None:
        fill_normal(rng, out)
        if eta := self._known_eta():
            gammas = np.empty(out[..., :1, :].shape)
            fill_gamma(rng, 0.5 / eta, gammas)
            scale_rows(out, 1 / np.sqrt(2 * eta * gammas))

    def _known_eta(self) -> float:
        if self.eta is None:
            raise CovcoreError("Rows can't be drawn from a t whose ν is left open. Give it, as in StudentT(5).")
        return self.eta


@dataclass(frozen=True)
class DensityPower(Model):
    """The normal model fitted by minimum density power divergence (Martín, 2021), with weights exp(−βδ/2).

    β = 0 is maximum likelihood; a larger β resists outliers and costs efficiency. Its one statistic is "RST".
    """

    beta: float

    assumption = "the rows are normal"
    has_likelihood, fully_specified = False, True

    def __post_init__(self) -> None:
        beta = 0.0 if self.beta == 0 else number_between(self.beta, "The power β, unless it is 0,", 0, math.inf)
        object.__setattr__(self, "beta", beta)

    def __repr__(self) -> str:
        return f"DensityPower({self.beta!r})"

    @property
    def title(self) -> str:
        return f"the robust normal model with β = {self.beta:g}"

    @property
    def power(self) -> float:
        return self.beta

    @property
    def normal_theory(self) -> bool:
        return self.beta == 0


@dataclass(frozen=True)
class DistributionFree(Model):
    """Normal fits, which estimate the covariance matrix under any distribution, with a null from the rows themselves.

    "RST" is a score test whose null comes from flipping the signs of the rows' scores. It is approximate, and
    needs only independent rows with four moments. "LRT" keeps its normal value, and also has `scaled`.

    References
    ----------
    Hemerik, Goeman and Finos (2020) for the sign flips; their use for a covariance matrix and the terms for leverage
    are ours. Satorra and Bentler (1994) for the scaled ratio.
    """

    title = "the distribution-free model"
    assumption = "the rows are independent"
    needs_rows = flips = True

    @property
    def lacks(self) -> dict[str, str]:
        return dict.fromkeys(("WT", "WT*"), "The distribution-free test is a score test, and has no Wald form.")

    def basis(self, *, bootstrap: bool) -> str:
        return (
            "The score test's p-value comes from random sign flips of the rows' own scores. It is approximate, and "
            "assumes independent rows, but no particular distribution."
        )
