import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covcore as cc
from covcore.analyses.single.symmetry import _polar, elliptical_symmetry, equal_spread_p
from tests.support import margin, t_rows

FREE = cc.DistributionFree()


def symmetry(rows, groups=None, separate=False):
    tails = cc.tails_test(rows, groups=groups, separate=separate, replicates=0)
    return elliptical_symmetry(tails.data, tails.free_fit)


def elliptical(rng, n, p, nu):
    return rng.standard_normal((n, p)) / np.sqrt(rng.chisquare(nu, (n, 1)) / nu)


def test_the_check_of_symmetry_holds_its_level_on_heavy_tails_where_mardias_does_not():
    rng, count = np.random.default_rng(0), 150
    samples = [elliptical(rng, 100, 3, 3) for _ in range(count)]
    assert np.mean([symmetry(rows).p <= 0.05 for rows in samples]) < 0.05 + margin(0.05, count) / 2
    mardia = [cc.check_distribution(cc.tails_test(rows, replicates=0), replicates=0).skewness for rows in samples[:10]]
    assert sum(each.rejects() for each in mardia) >= 7


def test_the_check_of_symmetry_ignores_units_order_and_group_means():
    rows, groups = np.exp(t_rows(60, 3, seed=3) / 4), np.arange(60) % 2
    moved = rows[:, ::-1] * [1e-3, 1, 1e4] + 50 * groups[:, None]
    assert symmetry(moved, groups).p == pytest.approx(symmetry(rows, groups).p, rel=1e-4)
    assert symmetry(rows, groups).p < 1


def test_a_skewed_column_is_named_with_its_side():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"height": rng.normal(size=200), "score": -rng.lognormal(0, 0.7, 200)})
    advice = cc.advise_model(frame)
    assert advice.model == FREE
    assert "“score” is skewed to the left" in advice.reason


def test_symmetric_heavy_tails_that_are_not_elliptical_do_not_get_the_t():
    rng = np.random.default_rng(2)
    rows = np.c_[rng.standard_t(2, 400), rng.normal(size=(400, 2))]
    assert cc.tails_test(rows)["LRT"].rejects()
    assert cc.advise_model(rows).model == FREE


@pytest.mark.parametrize(("nu", "model"), [(3, cc.StudentT()), (1e6, cc.Normal())])
def test_elliptical_rows_mostly_get_their_own_model_and_otherwise_the_free_one(nu, model):
    rng = np.random.default_rng(3)
    found = [cc.advise_model(elliptical(rng, 100, 3, nu)).model for _ in range(40)]
    assert found.count(model) >= 28
    assert found.count(model) + found.count(FREE) >= 38


def test_the_advice_for_the_t_says_that_it_tests_the_scale_matrix():
    advice = cc.advise_model(cc.load_preset("dental_growth"))
    assert (advice.model, advice.kind, advice.judged) == (cc.StudentT(), "t_estimated", True)
    assert "scale matrix" in advice.reason


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: np.clip(np.round(x + 3), 1, 5), "takes only 5 values"),
        (lambda x: np.minimum(x, 1), "sit on the largest value"),
        (lambda x: np.maximum(x, -1), "sit on the smallest value"),
        (np.tanh, "lighter than normal"),
    ],
)
def test_tied_and_bounded_rows_go_to_the_distribution_free_test(change, words):
    advice = cc.advise_model(change(np.random.default_rng(4).normal(size=(200, 3))))
    assert advice.model == FREE
    assert words in advice.reason


def test_groups_with_their_own_matrices_are_not_taken_for_heavy_tails():
    groups = np.arange(200) % 2
    rows = np.random.default_rng(6).normal(size=(200, 3)) * (1 + 3 * groups[:, None])
    assert cc.advise_model(rows, groups=groups).model != cc.Normal()
    assert cc.advise_model(rows, groups=groups, separate=True).model == cc.Normal()


@pytest.mark.parametrize("name", ["kalanchoe_c2", "kalanchoe_c3", "oxide_wafers", "nottingham_temperatures"])
def test_too_few_rows_are_not_judged(name):
    advice = cc.advise_model(cc.load_preset(name))
    assert (advice.model, advice.judged) == (FREE, False)


def test_a_matrix_without_rows_is_not_said_to_be_normal():
    advice = cc.advise_model(cc.load_preset("winnipeg"))
    assert (advice.model, advice.judged, advice.lead) == (cc.Normal(), False, "Only the normal model can be used.")


def test_the_t_is_never_advised_beside_evidence_for_normal_tails():
    rng, advised = np.random.default_rng(5), 0
    for _ in range(40):
        rows = elliptical(rng, 25, 3, 4)
        check = cc.check_distribution(cc.tails_test(rows), replicates=0)
        assert check.heading == check.tails.recommendation == cc.advise_model(rows).text
        if check.tails.heavy:
            advised += 1
            assert check.nu_interval[1] < np.inf
            assert check.b2 > 15 * 24 / 26
    assert advised >= 5


def test_a_nu_on_its_bound_is_not_shown_as_an_interval():
    check = cc.check_distribution(cc.tails_test(t_rows(300, 3, nu=1)), replicates=0)
    assert check.nu_interval[0] == 2
    assert "ν is below 2." in check.nu_range
    assert "from 2" not in repr(check)
    assert "lowest allowed value, 2" in check.heading


def test_gaps_are_left_out_and_said_to_be():
    rows = t_rows(120, 3, nu=3)
    rows[:20, 0] = np.nan
    advice = cc.advise_model(cc.observe(rows, missing="keep"))
    assert advice.text == f"{cc.advise_model(rows[20:]).text} Only the 100 complete rows were looked at."
    assert "20" in " ".join(advice.notes)


def test_the_check_of_the_groups_spread_is_kruskal_and_wallis_test():
    iris = cc.load_preset("iris")
    tails = cc.tails_test(iris, groups="species", replicates=0)
    by_species = pd.Series(tails.free_fit.distances).groupby(tails.data.codes)
    expected = stats.kruskal(*(each for _, each in by_species)).pvalue
    assert equal_spread_p(tails.data, tails.free_fit) == pytest.approx(expected, rel=0.02)
    assert "the groups differ in spread" in tails.recommendation


def test_a_covariate_is_taken_out_before_the_shape_is_judged():
    rows, covariate = t_rows(200, 3, nu=2, seed=1), np.random.default_rng(7).lognormal(size=(200, 1))
    moved = rows + covariate * [5, -3, 2]
    tails = cc.tails_test(cc.observe(moved, covariates=covariate))
    np.testing.assert_allclose(_polar(tails.data, tails.free_fit)[2] ** 2, tails.free_fit.distances, rtol=1e-5)
    assert (tails.advice.model, cc.advise_model(moved).model) == (cc.StudentT(), FREE)
