"""What users paste into papers: who is credited with what, the APA sentence, and the tables for Word."""

import json
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covcore as cc
from covcore.references import REFERENCES, cited_in
from covcore.structures.nesting import candidates
from covcore.ui.exports import paper
from covcore.ui.exports.report import as_report
from covcore.ui.exports.results_json import as_json
from covcore.ui.exports.tables import for_clipboard
from covcore.ui.prose import apa, methods
from covcore.ui.session.record import Record, Table
from tests.pages.driver import open_page, record
from tests.pages.snippets import assert_snippet_repeats

NORMAL, T4, FREE, ROBUST = cc.Normal(), cc.StudentT(4), cc.DistributionFree(), cc.DensityPower(0.2)
DENTAL, IRIS = cc.load_preset("dental_growth"), cc.load_preset("iris")
BLUES = cc.observe(cc.load_preset("beat_the_blues"), "treatment", covariates=["bdi_0"], missing="keep")
# Sources for a case, as against those of the general theory, which nearly every paragraph cites.
SPECIFIC = {"anderson2003", "filipiak2024", "filipiak2025", "flury1988", "hemerik2020", "martin2021", "mauchly1940"}
SPECIFIC |= {"anderson1986", "basu1998", "dempster1977", "gabriel1962", "kuriki1993", "lawley1971", "satorra1994"}


def cited(text):
    return {key for key, reference in REFERENCES.items() if reference in cited_in(text)}


def assert_sound(text):
    """Each year belongs to a listed work, and each claim of exactness names its condition."""
    years = set(re.findall(r"(?:\(|, )((?:19|20)\d\d)[);]", text))
    assert years == {each.year for each in cited_in(text)} - {"n.d."}, text
    for sentence in re.split(r"(?<=[a-z)]\.) (?=[A-Z])", text):
        assert "exact" not in sentence or "if the rows" in sentence, sentence
    assert not re.search(r"None|nan|  |\.\.", text), text


@pytest.mark.parametrize(
    ("data", "structure", "model", "sources", "ours"),
    [
        (DENTAL, cc.Spherical(), NORMAL, {"mauchly1940"}, False),
        (DENTAL, cc.HuynhFeldt(), NORMAL, {"mauchly1940"}, False),
        (DENTAL, cc.Diagonal(), NORMAL, {"anderson2003"}, False),
        (DENTAL, cc.Toeplitz(), NORMAL, set(), False),
        (DENTAL, cc.Factor(1), NORMAL, {"lawley1971"}, False),
        (DENTAL, cc.Equicorrelation(), NORMAL, {"martin2021"}, False),
        (DENTAL, cc.Specified(5 * np.eye(4)), T4, {"filipiak2024"}, False),
        (DENTAL, cc.Specified(5 * np.eye(4)), cc.StudentT(), {"filipiak2024"}, True),
        (DENTAL, cc.CompoundSymmetry(), T4, {"filipiak2025"}, False),
        (DENTAL, cc.Autoregressive(), T4, {"filipiak2024", "filipiak2025"}, True),
        (DENTAL, cc.Diagonal(), ROBUST, {"basu1998", "martin2021"}, False),
        (DENTAL, cc.Toeplitz(), ROBUST, {"basu1998", "martin2021"}, True),
        (DENTAL, cc.CompoundSymmetry(), FREE, {"hemerik2020", "satorra1994"}, True),
        (BLUES, cc.Spherical(), NORMAL, {"dempster1977"}, False),
        (BLUES, cc.CompoundSymmetry(), T4, {"dempster1977", "filipiak2024", "filipiak2025"}, True),
    ],
    ids=lambda value: getattr(value, "title", ""),
)
def test_a_test_of_a_structure_is_credited_to_those_who_derived_it(data, structure, model, sources, ours):
    text = methods.structure(cc.structure_test(data, structure, model, replicates=19))
    assert cited(text) & SPECIFIC == sources
    assert ("Covariance Lab's own" in text) == ours
    assert_sound(text)


@pytest.mark.parametrize("model", [NORMAL, T4, FREE], ids=repr)
@pytest.mark.parametrize("share", ["matrix", "axes", "variances"])
def test_groups_credit_box_with_his_own_m_alone_and_call_the_t_tests_ours(model, share):
    result = cc.equality_test(IRIS, "species", model, share=share, replicates=19)
    text = methods.equality(result)
    assert ("Box's M (Box, 1949)" in text) == ("M" in result and share == "matrix")
    assert ("scale matrices" in text) == (model == T4)
    assert "score test (Box" not in text
    assert ("flury1988" in cited(text)) == (share == "axes")
    assert ("Covariance Lab's own" in text) == (model != NORMAL)
    assert_sound(text)


@pytest.mark.parametrize("model", [NORMAL, cc.StudentT(), FREE], ids=repr)
def test_a_paragraph_without_replicates_claims_no_simulation(model):
    for structure in candidates(4):
        if structure.df(4):
            text = methods.structure(cc.structure_test(DENTAL, structure, model, replicates=0))
            assert not re.search("seed|Monte Carlo|bootstrap|flip", text), text
            assert_sound(text)


def test_gaps_and_covariates_are_reported_and_nothing_is_called_exact():
    result = cc.structure_test(BLUES, cc.CompoundSymmetry(), replicates=19)
    assert "normal and the gaps are missing at random" in apa.sentence(result, 0.05)
    text = methods.structure(result)
    assert all(
        part in text for part in ("97 observations", "45 incomplete", "left out 3", "bdi_0", "missing at random")
    )
    assert "exact" not in text


@pytest.mark.parametrize(
    ("page", "settings", "sources"),
    [
        ("one_sided", {}, {"anderson1986", "kuriki1993"}),
        ("null_lab", {"test": "one_sided"}, {"anderson1986", "kuriki1993"}),
        ("null_lab", {"structure": "spherical", "model": "normal"}, {"mauchly1940"}),
        ("structure", {"data": "beat_the_blues", "model": "free"}, {"dempster1977", "hemerik2020", "satorra1994"}),
        ("groups", {"data": "iris", "model": "free", "shared": "shape"}, {"flury1988", "hemerik2020", "satorra1994"}),
        ("power", {"model": "free", "population": "resampled"}, {"hemerik2020"}),
        ("robust", {}, {"basu1998", "martin2021"}),
        ("compare", {"data": "stars_cyg", "model": "normal"}, set()),
    ],
    ids=lambda each: str(sorted(each) if isinstance(each, set) else each),
)
def test_a_page_cites_only_what_it_used_and_every_export_works(page, settings, sources):
    app = open_page(page, **settings)
    assert not app.session_state["visit"].complaints
    shown = record(app)
    text = " ".join(paper.methods(shown))
    assert cited(text) & SPECIFIC == sources
    assert paper.references(shown) == [str(each) for each in cited_in(text)]
    assert_sound(text)
    assert json.loads(as_json(shown), parse_constant=pytest.fail)["methods"] == paper.methods(shown)
    assert paper.paragraphs(paper.methods(shown)) in as_report(shown)
    assert_snippet_repeats(shown)


def test_the_apa_sentence_has_the_pages_own_numbers():
    shown = record(open_page("structure", data="dental_growth", replicates=999))
    test = cc.structure_test(DENTAL, cc.CompoundSymmetry(), T4, replicates=999)["RST"]
    assert paper.result_sentence(shown).startswith(
        "Assuming that the rows follow a t distribution with ν = 4, the score test did not reject the hypothesis of "
        f"compound symmetry for the scale matrix at α = .05, statistic = {test.statistic:.2f}, <i>df</i> = 8, "
        f"<i>N</i> = 27, <i>p</i> = {f'{test.p_simulated:.3f}'[1:]} (999 Monte Carlo replicates)"
    )


def test_a_statistic_is_written_as_chi_squared_only_where_a_reader_could_check_its_p_value():
    text = paper.plain(apa.sentence(cc.structure_test(DENTAL, cc.CompoundSymmetry(), replicates=0), 0.05))
    df, value, p = map(float, re.search(r"χ²\((\d+), N = 27\) = ([\d.]+), p = (\.\d+)", text).groups())
    assert stats.chi2.sf(value, df) == pytest.approx(p, abs=0.002)
    assert "χ²" not in apa.sentence(cc.structure_test(DENTAL, cc.CompoundSymmetry(), replicates=99), 0.05)


@pytest.mark.parametrize(
    ("p", "alpha", "text"),
    [
        (0.1304, 0.05, "= .130"), (0.0004, 0.05, "< .001"), (0.0502, 0.05, "= .0502"), (0.0498, 0.05, "= .050"),
        (0.9998, 0.05, "> .999"), (0.0004, 0.0001, "= .0004"), (1e-30, 0.0001, "< .0001"),
    ],
)  # fmt: skip
def test_a_p_value_is_rounded_without_crossing_alpha(p, alpha, text):
    assert apa.p_text(p, alpha) == text


class Cells(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.rows, self.styles = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        assert tag in ("p", "i", "table", "tr", "td")
        if tag == "tr":
            self.rows.append([])
        if tag == "td":
            self.styles.append(dict(attributes)["style"])

    def handle_data(self, data):
        if self.rows:
            self.rows[-1].append(data)


def test_a_table_for_word_has_its_rules_on_the_cells_and_keeps_text_as_text():
    frame = pd.DataFrame({"<b>x</b>": ["1.5", "=1+1", "+2.5%"]}, pd.Index(list("abc"), name="row"))
    content = for_clipboard(Table("Made up", frame, frame), Record("structure", "", ""))
    cells = Cells(content["text/html"])
    assert cells.rows == [["row", "<b>x</b>"], ["a", "1.5"], ["b", "'=1+1"], ["c", "+2.5%"]]
    assert ["border-bottom" in style for style in cells.styles[::2]] == [True, False, False, True]
    assert content["text/plain"].splitlines()[:3] == ["Made up.", "row\t<b>x</b>", "a\t1.5"]


def test_a_report_rounds_each_variable_to_its_own_spread():
    rows = np.random.default_rng(0).normal(size=(40, 2))
    rows = (rows - rows.mean(axis=0)) / rows.std(axis=0, ddof=1) * [1, 2e-6] + [0, 3e-6]
    assert rows[:, 0].mean() != 0
    report = as_report(Record("structure", "", "", data=cc.observe(rows)))
    assert re.findall(r"</th><td>(.*?)</td><td>(.*?)</td>", report) == [("0", "1"), ("0.000003", "0.000002")]
