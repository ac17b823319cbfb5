"""Take the choice onward: the code that asks mmrm, nlme, SAS or SPSS for a structure."""

import streamlit as st

from covcore.data.observations import Observations
from covcore.structures import Autoregressive, Separable, Structure
from covcore.structures.programs import PROGRAMS, code_for
from covcore.ui.display import show
from covcore.ui.display.text import literal

_LOOK = {"mmrm": ("R: mmrm", "r"), "nlme": ("R: nlme", "r"), "SAS": ("SAS", "sas"), "SPSS": ("SPSS", None)}


def panel(structure: Structure, data: Observations) -> None:
    """The code for each program that has `structure`, with the means that `data` has. It has no controls."""
    code = code_for(structure, data.p, groups=bool(data.labels), covariates=len(data.covariates))
    lacking = [program for program in PROGRAMS if program not in code]
    if not code:
        st.markdown(f"None of {_either(lacking, 'and')} has {literal(structure.name)} ready-made.")
        return
    st.markdown(f"To use {literal(structure.name)} in a model for the means, ask for it like this.")
    programs = list(code)
    for first in range(0, len(programs), 2):
        for column, program in zip(st.columns(2), programs[first : first + 2], strict=False):
            title, language = _LOOK[program]
            column.caption(title)
            column.code(code[program], language, wrap_lines=True)
    show.hint(
        f"The code expects a long file, with a row for each measurement: {_columns(structure, data)}. It fits normal "
        "rows by maximum likelihood; these programs use REML unless they are told."
        + (f" It isn't ready-made in {_either(lacking, 'or')}." if lacking else "")
    )


def _columns(structure: Structure, data: Observations) -> str:
    parts = ["y is the value", "id and visit are categories", "index numbers the visits from 1"]
    if isinstance(structure, Autoregressive) and structure.times is not None:
        parts[-1] = "time says when the visit was"
    if isinstance(structure, Separable):
        parts[-1] = "block says which set a column is in, and place where in the set"
    if data.labels:
        parts.append("group is the subject's group")
    parts += [f"x{number} is “{name}”" for number, name in enumerate(data.covariates, 1)]
    if data.covariate_frame is not None and data.covariate_frame.select_dtypes(exclude="number").size:
        parts.append("a covariate that is a category also belongs under CLASS in SAS, and after BY in SPSS")
    return "; ".join(parts)


def _either(names: list[str], word: str) -> str:
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else names[0]
