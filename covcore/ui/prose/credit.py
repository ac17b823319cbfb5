"""Whose method a test is. A source is credited only with the cases that it treats, and the rest is called ours."""

from covcore.analyses.groups.equality import EqualityResult
from covcore.analyses.results.result import TestResult
from covcore.models import DensityPower, Model, Normal, StudentT
from covcore.references import cite, named
from covcore.structures import (
    Antedependence,
    Arma,
    Autoregressive,
    BlockCompoundSymmetry,
    BlockDiagonal,
    Correlation,
    Diagonal,
    Equicorrelation,
    Factor,
    HuynhFeldt,
    Separable,
    Spherical,
    Structure,
    Tied,
    Toeplitz,
)

OURS = "Covariance Lab's own"

# A work that treats structures of the kind. A structure that is common knowledge has none.
_STRUCTURES: dict[type[Structure], str] = {
    Antedependence: "gabriel1962",
    Arma: "jennrich1986",
    Autoregressive: "jennrich1986",
    BlockCompoundSymmetry: "roy2018",
    Factor: "lawley1971",
    HuynhFeldt: "huynh1970",
    Separable: "filipiak2017",
    Tied: "jennrich1986",
    Toeplitz: "jennrich1986",
}
_SHARES = {"shape": "flury1988", "axes": "flury1988"}
_STATISTICS = {
    "LRT": f"the likelihood-ratio test {cite('wilks1938')}",
    "RST": f"the score test {cite('rao1948')}",
    "WT": f"the Wald test {cite('wald1943')}",
    "WT*": "a Wald test with the information taken at the null fit",
    "M": f"Box's M {cite('box1949')}",
}
_LAWS = {
    "bartlett": f"the correction of {named('bartlett1954')}",
    "second_order": f"the second-order series of {named('box1949')}",
    "f": f"the F approximation of {named('box1949')}",
    "schott": f"the normal limit of {named('schott2005')}",
    "exact": "the finite-sample distribution, which is exact if the rows are normal",
}
_T_SOURCES = f"{named('filipiak2024')} and {named('filipiak2025')}"
_FLIPS = (
    f"The sign-flip score test is due to {named('hemerik2020')}; its use for a covariance matrix, with a correction "
    f"for leverage, is {OURS}."
)


def structure_source(structure: Structure) -> str:
    """A sentence on where to read about the structure, or nothing."""
    return _see(_STRUCTURES.get(type(structure)))


def share_source(share: str) -> str:
    """The same for what groups share."""
    return _see(_SHARES.get(share))


def fit(model: Model) -> str:
    """To follow "fitted by"."""
    if isinstance(model, DensityPower):
        return f"minimum density power divergence {cite('basu1998')} under the normal model, with β = {model.beta:g}"
    if model.flips:
        return "normal maximum likelihood, which estimates a covariance matrix under other distributions too"
    if isinstance(model, StudentT) and not model.normal_theory:
        nu = f"its degrees of freedom ν estimated {cite('liu1995')}" if model.nu is None else f"ν = {model.nu:g}"
        return f"maximum likelihood under the multivariate t distribution {cite('lange1989')}, with {nu}"
    return f"maximum likelihood under {model.title}"


def flipped(result: TestResult) -> bool:
    """Whether signs were flipped. Without that the distribution-free model has only normal theory's score test."""
    return result.model.flips and result[result.deciding].null_sample is not None


def assumption(result: TestResult) -> str:
    """What the deciding p-value assumes, to follow "if"."""
    return Normal.assumption if result.model.flips and not flipped(result) else result.model.assumption


def statistics(result: TestResult) -> list[str]:
    """The result's tests in words, each with its source."""
    if result.model.robust:
        return ["the β-score test"]
    words = dict(_STATISTICS)
    if result.model.flips:
        words["LRT"] = f"the likelihood ratio, plain and scaled {cite('satorra1994')}"
    if isinstance(result, EqualityResult) and result.share != "matrix":
        words["M"] = "the likelihood ratio of the unbiased matrices (M)"
    if flipped(result):
        words["RST"] = "a distribution-free score test, by sign flips"
    return [words[name] for name in sorted(result, key=lambda name: name != result.deciding)]


def laws(result: TestResult) -> list[str]:
    """The reference distributions that a result has beyond its limit."""
    return [words for kind, words in _LAWS.items() if kind in result.law_kinds]


def structure_tests(structure: Structure, model: Model, p: int, *, plain: bool = True) -> str:
    """A sentence on who derived these tests, or nothing where they follow from the general theory alone.

    `plain` data is one sample of complete rows without covariates, which is all that most of the sources treat.
    """
    if model.flips:
        return _FLIPS
    correlations = isinstance(structure, Correlation | Diagonal | Equicorrelation)
    if model.robust:
        if plain and correlations:
            return f"The statistic is the general one of {named('martin2021')}, evaluated at the restricted fit."
        return f"For this case the statistic is {OURS} extension of that of {named('martin2021')}."
    blocks = structure.eigenblocks(p)
    commutative = blocks is not None and all(order == 1 for order, _ in blocks) and structure != HuynhFeldt()
    if model.normal_theory:
        return _normal_tests(structure, commutative=commutative, correlations=correlations) if plain else ""
    if plain and structure.fixed:
        own = f" Allowing for the estimation of ν in the score and Wald statistics is {OURS}."
        return f"The statistics are those of {named('filipiak2024')}.{own if model.estimates_nu else ''}"
    if plain and commutative:
        return (
            f"The likelihood-ratio, score and Wald statistics for this structure are those of {named('filipiak2025')}."
        )
    return f"For this case the statistics are {OURS} extension of those of {_T_SOURCES}."


def group_tests(model: Model) -> str:
    """The same for a hypothesis about several groups' matrices."""
    if model.flips:
        return _FLIPS
    if model.robust:
        return f"For groups the statistic is {OURS} extension of that of {named('martin2021')}."
    if model.normal_theory:
        return ""
    return (
        f"For groups under the t distribution, the statistics are {OURS} extension of those of {named('filipiak2024')}."
    )


def score_tests(model: Model) -> str:
    """The same for the score tests of many structures at once."""
    if model.flips:
        return _FLIPS
    if model.normal_theory:
        return ""
    return f"Under the t distribution, beyond the structures that {_T_SOURCES} treat, the statistic is {OURS}."


def one_sided_test() -> str:
    return f"The statistic is that of {named('anderson1986')}, and its χ̄² limit that of {named('kuriki1993')}."


def _see(key: str | None) -> str:
    return f"For hypotheses of this kind, see {named(key)}." if key else ""


def _normal_tests(structure: Structure, *, commutative: bool, correlations: bool) -> str:
    if isinstance(structure, Spherical | HuynhFeldt):
        contrasts = ", applied to orthonormal contrasts" if isinstance(structure, HuynhFeldt) else ""
        return f"The likelihood-ratio test is that of {named('mauchly1940')}{contrasts}."
    independence = isinstance(structure, Diagonal) or (isinstance(structure, BlockDiagonal) and not structure.within)
    if structure.fixed or independence:
        return f"The likelihood-ratio test is the classical one {cite('anderson2003')}."
    if correlations:
        return f"The score statistic is the general one of {named('martin2021')}, evaluated at the restricted fit."
    return f"The statistics for such a structure are given by {named('filipiak2025')}." if commutative else ""
