"""Methods paragraphs for a paper, and the works that they cite."""

from covcore.analyses.groups.equality import EqualityResult
from covcore.analyses.groups.one_sided import OneSidedResult
from covcore.analyses.results.result import TestResult
from covcore.analyses.selection.compare import Comparison
from covcore.analyses.single.structure import StructureResult
from covcore.models import Population
from covcore.ui.prose.wording import NAMES
from covcore.version import __version__

# Each is listed in a report whose text has its key.
REFERENCES = {
    "Box, 1949": "Box, G. E. P. (1949). A general distribution theory for a class of likelihood criteria. "
    "Biometrika, 36, 317–346.",
    "Filipiak and Kollo, 2024": "Filipiak, K., and Kollo, T. (2024). Covariance structure tests for multivariate "
    "t-distribution. Statistical Papers.",
    "Filipiak et al., 2025": "Filipiak, K., Klein, D., Mazur, S., and Mokrzycka, M. (2025). Testing commutative "
    "quadratic structure of covariance matrix under multivariate t distribution. 5th Congress of Polish Statistics, "
    "Warsaw.",
    "Kuriki, 1993": "Kuriki, S. (1993). One-sided test for the equality of two covariance matrices. The Annals of "
    "Statistics, 21, 1379–1384.",
    "Martín, 2021": "Martín, N. (2021). Rao's score tests on correlation matrices. Preprint.",
    "Turgeon": "Turgeon, M. Test for covariances. Lecture slides, STAT 7200 Multivariate Statistics.",
}
SOFTWARE = f"The computations used Covariance Lab {__version__}."


def structure(result: StructureResult) -> str:
    data, model = result.data, result.model
    means = f", with a separate mean for each of {len(data.sizes)} groups" * (len(data.sizes) > 1)
    how = "minimum density power divergence. We report the β-score test (Martín, 2021)"
    if model.has_likelihood:
        how = f"maximum likelihood. We report {_tests(result)} (Filipiak and Kollo, 2024; Filipiak et al., 2025)"
    return (
        f"We tested the {_matrix(result)} matrix of {data.p} variables in {data.n:,} observations for "
        f"{result.hypothesis}, under {model.title}{means}. The parameters were fitted by {how}, on {result.df:,} "
        f"degrees of freedom. {_closing(result)}"
    )


def equality(result: EqualityResult) -> str:
    data = result.data
    source = "Box, 1949" if "M" in result else "Filipiak and Kollo, 2024"
    return (
        f"We tested whether {len(data.sizes)} groups, with {data.n:,} observations of {data.p} variables in all, share "
        f"one {_matrix(result)} matrix, under {result.model.title} with a separate mean for each group. We report "
        f"{_tests(result)} ({source}), on {result.df:,} degrees of freedom. {_closing(result)}"
    )


def one_sided(result: OneSidedResult) -> str:
    pair = result.matrices
    what = (
        "the between-group covariance matrix"
        if pair.group_size
        else "the excess of one covariance matrix over the other"
    )
    return (
        f"We tested whether {what} has rank {result.rank} at most, with the one-sided likelihood-ratio test (Kuriki, "
        f"1993) for {len(pair.names)} normal variables and matrices on {pair.dofs[0]:,} and {pair.dofs[1]:,} degrees "
        f"of freedom. The rank was selected as the first that was not rejected. {_closing(result)}"
    )


def comparison(result: Comparison, criterion: str) -> str:
    models = "the normal model" if result.data.rows is None else "the normal model and the t model with ν estimated"
    return (
        f"We fitted {len(result.structures)} covariance structures to {result.data.n:,} observations of "
        f"{result.data.p} variables by maximum likelihood, under {models}, and ranked the fits by {criterion.upper()}. "
        "Each structure was also tested against the unstructured matrix with Rao's score test (Filipiak and Kollo, "
        f"2024); these p-values are not adjusted for the selection. {SOFTWARE}"
    )


def simulation(description: str, population: Population, replicates: int, seed: int) -> str:
    return (
        f"{description}. We drew {replicates:,} samples from {population!r} with seed {seed}. The statistics follow "
        f"the sources that the manual lists (Filipiak and Kollo, 2024; Martín, 2021; Kuriki, 1993). {SOFTWARE}"
    )


def _matrix(result: TestResult) -> str:
    return "covariance" if result.model.eta == 0 else "scale"


def _tests(result: TestResult) -> str:
    *others, last = (NAMES[name] if name == "M" else f"the {NAMES[name]} ({name})" for name in result)
    return f"{', '.join(others)} and {last}" if others else last


def _closing(result: TestResult) -> str:
    kind = "a parametric bootstrap from the null fit" if result.bootstrap else "the null distribution"
    simulated = (
        f"Simulated p-values are (hits + 1)/(B + 1) from B = {result.replicates:,} replicates of {kind}, "
        f"with seed {result.seed}. "
    )
    return simulated * bool(result.replicates) + SOFTWARE
