"""Every public function's docstring names all of its arguments, and says what it returns."""

import inspect
import re

import pytest

import covcore
from covcore import papers, plots

FUNCTIONS = {
    f"{module.__name__}.{name}": each
    for module in (covcore, papers, plots)
    for name in module.__all__
    if inspect.isfunction(each := getattr(module, name))
}


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", text, re.DOTALL | re.MULTILINE)
    return found[1] if found else ""


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_has_its_parameters_and_its_return(name):
    text = inspect.getdoc(FUNCTIONS[name])
    headings = [line.partition(":")[0] for line in section(text, "Parameters").splitlines() if not line.startswith(" ")]
    assert set(re.findall(r"\w+", " ".join(headings))) == set(inspect.signature(FUNCTIONS[name]).parameters)
    assert section(text, "Returns") or section(text, "Yields")


@pytest.mark.parametrize(
    "name", [name for name in FUNCTIONS if name.endswith(("_test", "pairwise_tests", "sphericity_table"))]
)
def test_a_methods_docstring_has_references(name):
    assert re.search(r"\d{4}", section(inspect.getdoc(FUNCTIONS[name]), "References"))
