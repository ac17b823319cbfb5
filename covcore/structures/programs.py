"""How to ask other programs for a structure, so that a choice made here can be used in a model for the means."""

from typing import NamedTuple

from covcore.structures.base import Structure
from covcore.structures.blocks import Separable
from covcore.structures.correlation import Equicorrelation
from covcore.structures.factor import Factor
from covcore.structures.huynh_feldt import HuynhFeldt
from covcore.structures.patterns import CompoundSymmetry, Diagonal, Spherical, Unstructured
from covcore.structures.serial import Antedependence, Arma, Autoregressive, Toeplitz

PROGRAMS = ("mmrm", "nlme", "SAS", "SPSS")


class Names(NamedTuple):
    """What each program calls a structure; None where it has no such thing."""

    mmrm: str | None  # the covariance term
    nlme: str | None  # the `correlation` of `gls`, or "" for none. Free variances add `varIdent`.
    sas: str | None  # TYPE= of PROC MIXED's REPEATED statement
    spss: str | None  # COVTYPE of MIXED's REPEATED subcommand
    free_variances: bool = False


_BY_INDEX = "form = ~ index | id"
_POWER = Names("sp_exp(time | id)", "corCAR1(form = ~ time | id)", "SP(POW)(time)", "SP_POWER")
_TOEPLITZ = f"corARMA({_BY_INDEX}, p = {{lags}})"
_NAMES: dict[Structure, Names] = {
    Spherical(): Names(None, "", "VC", "ID"),
    Diagonal(): Names(None, "", "UN(1)", "DIAG", True),
    CompoundSymmetry(): Names("cs(visit | id)", "corCompSymm(form = ~ 1 | id)", "CS", "CS"),
    Equicorrelation(): Names("csh(visit | id)", "corCompSymm(form = ~ 1 | id)", "CSH", "CSH", True),
    HuynhFeldt(): Names(None, None, "HF", "HF"),
    Autoregressive(): Names("ar1(visit | id)", f"corAR1({_BY_INDEX})", "AR(1)", "AR1"),
    Autoregressive(heterogeneous=True): Names("ar1h(visit | id)", f"corAR1({_BY_INDEX})", "ARH(1)", "ARH1", True),
    Arma(): Names(None, f"corARMA({_BY_INDEX}, p = 1, q = 1)", "ARMA(1,1)", "ARMA11"),
    Toeplitz(): Names("toep(visit | id)", _TOEPLITZ, "TOEP", "TP"),
    Toeplitz(heterogeneous=True): Names("toeph(visit | id)", _TOEPLITZ, "TOEPH", "TPH", True),
    Antedependence(heterogeneous=False): Names("ad(visit | id)", None, None, None),
    Antedependence(): Names("adh(visit | id)", None, "ANTE(1)", "AD1", True),
    Unstructured(): Names("us(visit | id)", f"corSymm({_BY_INDEX})", "UN", "UN", True),
}


def names_of(structure: Structure) -> Names:
    if isinstance(structure, Autoregressive) and structure.times is not None:
        return Names(None, _POWER.nlme, None, None, True) if structure.heterogeneous else _POWER
    if isinstance(structure, Factor):
        return Names(None, None, f"FA({structure.k})", "FAH1" if structure.k == 1 else None, True)
    if isinstance(structure, Separable):
        return Names(None, None, "UN@UN", "UN_UN", True)
    return _NAMES.get(structure, Names(None, None, None, None))


def code_for(structure: Structure, p: int, *, groups: bool = False, covariates: int = 0) -> dict[str, str]:
    """Code that fits the structure by maximum likelihood, in each of mmrm, nlme, SAS and SPSS that has it.

    The code expects a long file, with a row for each measurement: `y` is the value, `id` the subject, `visit` the
    occasion, `index` the occasion's number from 1, and `time` when it was. As in the tests here, each visit has a
    mean for each `group`, and a slope on each covariate `x1`, `x2`, ….

    Parameters
    ----------
    structure
        The structure to ask for.
    p
        The number of visits.
    groups
        Whether the subjects are in groups.
    covariates
        The number of numeric covariates.

    Returns
    -------
    dict
        From a program's name to its code. A program that lacks the structure is left out.

    Examples
    --------
    >>> print(code_for(Autoregressive(), 4, groups=True)["mmrm"])
    library(mmrm)
    fit <- mmrm(y ~ visit * group + ar1(visit | id), data = long, reml = FALSE)
    """
    names, slopes = names_of(structure), [f"x{number + 1}" for number in range(covariates)]
    factors = ["group"] if groups else []
    code = {
        "mmrm": names.mmrm and _mmrm(names.mmrm, factors + slopes),
        "nlme": names.nlme is not None and _nlme(names.nlme.format(lags=p - 1), names.free_variances, factors + slopes),
        "SAS": names.sas and _sas(names.sas, factors, slopes),
        "SPSS": names.spss and _spss(names.spss, factors, slopes),
    }
    return {program: text for program, text in code.items() if text}


def _r_means(terms: list[str]) -> str:
    joined = " + ".join(terms)
    return "y ~ visit" if not terms else f"y ~ visit * {joined}" if len(terms) == 1 else f"y ~ visit * ({joined})"


def _effects(terms: list[str]) -> str:
    return " ".join(["visit", *terms, *(f"visit*{term}" for term in terms)])


def _mmrm(term: str, terms: list[str]) -> str:
    return f"library(mmrm)\nfit <- mmrm({_r_means(terms)} + {term}, data = long, reml = FALSE)"


def _nlme(correlation: str, free_variances: bool, terms: list[str]) -> str:
    lines = [f"{_r_means(terms)}, data = long", 'method = "ML", na.action = na.omit']
    if correlation:
        lines.append(f"correlation = {correlation}")
    if free_variances:
        lines.append("weights = varIdent(form = ~ 1 | visit)")
    return "library(nlme)\nfit <- gls(" + ",\n  ".join(lines) + ")"


def _sas(kind: str, factors: list[str], slopes: list[str]) -> str:
    repeated, classes = ("block place", ["block", "place"]) if "@" in kind else ("visit", [])
    return (
        "proc mixed data=long method=ml;\n"
        f"  class {' '.join(['id', 'visit', *classes, *factors])};\n"
        f"  model y = {_effects(factors + slopes)};\n"
        f"  repeated {repeated} / subject=id type={kind};\n"
        "run;"
    )


def _spss(kind: str, factors: list[str], slopes: list[str]) -> str:
    repeated = "place | SUBJECT(id) KRONECKER(block)" if kind == "UN_UN" else "visit | SUBJECT(id)"
    times = " SPCOORDS(time)" if kind == "SP_POWER" else ""
    return (
        f"MIXED y BY {' '.join(['visit', *factors])}{' WITH ' + ' '.join(slopes) if slopes else ''}\n"
        f"  /FIXED={_effects(factors + slopes)}\n"
        "  /METHOD=ML\n"
        f"  /REPEATED={repeated} COVTYPE({kind}){times}."
    )
