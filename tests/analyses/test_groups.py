import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import covcore as cc
from covcore.analyses.groups.pairwise import holm
from tests.support import margin, t_rows, values

IRIS = cc.load_preset("iris").frame
APPLES = cc.load_preset("apple_rootstock")


def equality(frame, model=None, replicates=0):
    return cc.equality_test(frame, "species", model, replicates=replicates)


def test_iris_has_the_textbook_f():
    statistic, df1, df2 = equality(IRIS).box_f
    assert (round(statistic, 6), df1, round(df2, 2)) == (7.045262, 20, 77566.75)
    result = equality(IRIS)
    assert result["M"].p_f == pytest.approx(stats.f.sf(statistic, df1, df2), rel=1e-6, abs=0)
    assert (
        result["M"].p_chi2
        == result["M"].p_bartlett
        == pytest.approx(stats.chi2.sf(result.box_chi2, 20), rel=1e-6, abs=0)
    )


def test_one_variable_gives_bartletts_test():
    result = equality(IRIS[["sepal_length", "species"]])
    corrected = result["M"].statistic / (1 + (3 / 49 - 1 / 147) / 6)
    assert corrected == pytest.approx(stats.bartlett(*IRIS.sepal_length.to_numpy().reshape(3, 50)).statistic)


def test_iris_stacked_eleven_times_keeps_a_finite_log_p_value():
    result = equality(pd.concat([IRIS] * 11))
    assert round(result.box_chi2, 3) == 1637.507
    assert result["M"].log_p("chi2") == pytest.approx(-771.17, abs=0.01)
    assert all(np.isfinite(result["M"].log_p(kind)) for kind in ("exact", "f"))


@pytest.mark.parametrize("model", [cc.Normal(), cc.StudentT(5)], ids=repr)
@pytest.mark.parametrize("factor", [1e-5, 1e5])
def test_forty_variables_in_tiny_or_huge_units_give_the_same(factor, model):
    rows, groups = t_rows(400, 40), [0, 1] * 200
    scaled, plain = (values(cc.equality_test(each, groups, model, replicates=0)) for each in (rows * factor, rows))
    assert scaled == pytest.approx(plain, rel=1e-8)


def test_a_column_that_sums_three_others_is_named_with_them():
    with pytest.raises(cc.CovcoreError, match=r"“total” is a sum .* “sepal_length”, “sepal_width” and “petal_length”"):
        equality(IRIS.assign(total=IRIS.iloc[:, :4].select_dtypes("number").iloc[:, :3].sum(axis=1)))


def test_rows_with_gaps_are_dropped_whole_and_counted_by_group_whatever_the_column_order():
    gappy = IRIS.assign(petal_width=IRIS.petal_width.mask(IRIS.index.isin([0, 1, 60])))
    for frame in (gappy, gappy.iloc[:, ::-1]):
        result = equality(frame)
        assert result.data.dropped_by_group == {"setosa": 2, "versicolor": 1}
        assert values(result) == pytest.approx(values(equality(IRIS.drop([0, 1, 60]))))


def test_a_group_that_is_too_small_is_named_and_the_score_test_still_runs():
    result = equality(IRIS[:104], replicates=199)
    assert (list(result), result.df, result.data.sizes) == (["RST"], 20, (50, 50, 4))
    assert all("“virginica”" in result.skipped[name] for name in ("LRT", "M"))
    assert result["RST"].p_simulated < 0.05


def test_a_column_that_is_constant_in_one_group_is_named_with_the_group():
    result = equality(IRIS.assign(petal_width=IRIS.petal_width.mask(IRIS.species == "setosa", 0.1)))
    assert list(result) == ["RST"]
    assert "“setosa”: The column “petal_width” is constant" in result.skipped["M"]


def test_rows_without_a_label_are_counted():
    result = equality(IRIS.assign(species=IRIS.species.mask(IRIS.index < 3)))
    assert (result.dropped, result.notes) == (3, ("3 rows were dropped for having no group label.",))


@pytest.mark.parametrize(
    ("frame", "cause"), [(IRIS[:101], "only one complete row in group “virginica”"), (IRIS[:50], "in group “setosa”")]
)
def test_a_group_of_one_and_a_single_group_are_refused(frame, cause):
    with pytest.raises(cc.CovcoreError, match=cause):
        equality(frame)


def test_exact_and_simulated_p_values_agree():
    result = cc.equality_test(t_rows(30, 3, nu=50), [0] * 6 + [1] * 9 + [2] * 15, replicates=19_999)
    for name in ("LRT", "M"):
        assert abs(result[name].p_simulated - result[name].p_exact) < margin(result[name].p_exact, 19_999)


@pytest.mark.parametrize("model", [cc.Normal(), cc.StudentT(5)], ids=repr)
def test_the_intervals_for_log_determinants_cover_the_truth(model):
    rng, nu = np.random.default_rng(0), getattr(model, "nu", np.inf)
    rows = rng.standard_normal((400 * 30, 3)) / (1 if nu == np.inf else np.sqrt(rng.chisquare(nu, (12_000, 1)) / nu))
    frame = cc.equality_test(rows, np.arange(12_000) // 30, model, replicates=0).log_determinants()[:-1]
    assert abs(((frame.low < 0) & (frame.high > 0)).mean() - 0.95) < margin(0.95, 400)


def test_holm_gives_the_values_of_rs_p_adjust():
    np.testing.assert_allclose(np.exp(holm(np.log([0.04, 0.01, 0.03, 0.5]))), [0.09, 0.04, 0.09, 0.5])


def test_the_follow_up_finds_the_one_group_that_differs():
    rows = np.random.default_rng(0).standard_normal((120, 2)) * np.repeat([1, 1, 3], 40)[:, None]
    for model in (cc.Normal(), cc.StudentT(8)):
        result = cc.equality_test(rows, np.repeat(list("abc"), 40), model, replicates=0)
        assert cc.pairwise_tests(result).differing() == [("a", "c"), ("b", "c")]


def test_the_roots_and_the_component_follow_from_the_mean_squares():
    result = cc.variance_components_test(APPLES, "rootstock", replicates=0)
    grouped = APPLES.frame.groupby("rootstock")
    between, within = 8 * grouped.mean().cov().to_numpy(), grouped.cov().to_numpy().reshape(6, 4, 4).mean(axis=0)
    roots = linalg.eigvalsh(between, within)[::-1]
    np.testing.assert_allclose(result.roots, roots)
    np.testing.assert_allclose(linalg.eigvalsh(8 * result.component, within)[::-1], (roots - 1).clip(0), atol=1e-9)
    same = cc.one_sided_test(cc.Summary(between, 6), cc.Summary(within, 43), replicates=0)
    assert same["LRT"].statistic == pytest.approx(result["LRT"].statistic)


def test_the_sequence_selects_two_directions_for_the_apples():
    sequence = cc.rank_sequence(cc.variance_components_test(APPLES, "rootstock", replicates=1999))
    assert (len(sequence.tests), sequence.selected(0.05)) == (4, 2)


def test_with_one_variable_the_one_sided_test_is_the_f_test():
    test = cc.one_sided_test(cc.Summary([[2.0]], 9), cc.Summary([[1.0]], 16), replicates=19_999)["LRT"]
    assert abs(test.p_simulated - stats.f.sf(2, 8, 15)) < margin(0.12, 19_999)


def test_a_smaller_first_matrix_lands_on_the_atom():
    test = cc.one_sided_test(t_rows(30, 2) / 5, t_rows(30, 2, seed=1), replicates=99)["LRT"]
    assert (test.statistic, test.p_simulated, test.p_chi_bar) == (0, 1, 1)


def test_samples_are_matched_by_their_column_names():
    first, second = (IRIS[IRIS.species == name].drop(columns="species") for name in ("virginica", "setosa"))
    plain, shuffled = (cc.one_sided_test(first, each, replicates=0) for each in (second, second.iloc[:, ::-1]))
    assert values(shuffled) == pytest.approx(values(plain))


@pytest.mark.parametrize("rank", [0, 2])
def test_the_simulated_null_tends_to_chi_bar_squared(rank):
    size = cc.simulate_null(cc.OneSided(rank), n=[20_000, 20_000], p=4).to_frame()["size"].iloc[0]
    assert abs(size - 0.05) < margin(0.05, 9999)


def test_an_unbalanced_layout_gives_its_sizes_and_can_be_trimmed():
    uneven = APPLES.frame.drop([0, 9])
    with pytest.raises(cc.CovcoreError, match="“1” 7, “2” 7, “3” 8"):
        cc.variance_components_test(uneven, "rootstock")
    result = cc.variance_components_test(cc.trim_groups(uneven, "rootstock"), replicates=0)
    assert result.data.sizes == (7,) * 6
    assert "leaves out 4" in result.notes[0]
