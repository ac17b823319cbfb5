"""How far off a null is, and where."""

import numpy as np
import pytest
from scipy import stats

import covcore as cc
from covcore.analyses.results import fit_indices
from tests.support import margin, t_rows

CS, FREE = cc.CompoundSymmetry(), cc.DistributionFree()
MEMBER = 0.7 + 0.3 * np.eye(4)


def test_the_fit_indices_are_lavaans():
    data = cc.load_preset("mental_tests")
    result = cc.structure_test(data, cc.Factor(1), replicates=0)
    candidate = cc.compare_structures(data, [cc.Factor(1)], [cc.Normal()], replicates=0).fitted[0]
    for each in (result, candidate):
        assert [*each.rmsea, each.cfi, each.srmr] == pytest.approx(
            [0.18735, 0.16899, 0.20631, 0.67688, 0.14314], abs=1e-5
        )


@pytest.mark.parametrize("ratio", [40.0, 9e4, 2e5, 1e7])
def test_the_interval_of_the_rmsea_inverts_the_noncentral_law(ratio):
    _, low, high = fit_indices.rmsea(ratio, 12, 500, 2)
    levels = stats.ncx2.cdf(ratio, 12, np.square([low, high]) * 12 * 500 / 2)
    assert levels == pytest.approx([0.95, 0.05], abs=1e-3)


def test_a_perfect_fit_has_perfect_indices_and_a_robust_one_has_no_likelihood():
    perfect = cc.structure_test(cc.Summary(MEMBER, 50), CS, replicates=0)
    assert (*perfect.rmsea, perfect.cfi, perfect.srmr) == pytest.approx((0, 0, 0, 1, 0), abs=1e-12)
    robust = cc.structure_test(t_rows(60, 3), CS, cc.DensityPower(0.2), replicates=0)
    assert (robust.rmsea, robust.cfi) == (None, None)


def test_the_groups_baseline_is_a_diagonal_matrix_in_each():
    iris = cc.observe(cc.load_preset("iris"), "species")
    result = cc.equality_test(iris, replicates=0)
    own = [cc.structure_test(cc.select_groups(iris, [each]), cc.Diagonal(), replicates=0) for each in iris.labels]
    misfit = result["LRT"].statistic - 20
    assert result.cfi == pytest.approx(1 - misfit / sum(each["LRT"].statistic - 6 for each in own))
    assert result.rmsea.value == pytest.approx(np.sqrt(3 * misfit / (20 * 150)))


def test_under_a_diagonal_null_a_departure_is_the_correlations_z():
    rows = t_rows(50, 3)
    found = cc.departures(cc.structure_test(rows, cc.Diagonal(), replicates=0))
    expected = np.where(np.eye(3), np.nan, np.sqrt(50) * np.corrcoef(rows.T))
    assert found.standardised == pytest.approx(expected, nan_ok=True)
    assert (found.p_adjusted, found.marked().any()) == (None, False)


@pytest.mark.parametrize("model", [cc.Normal(), cc.StudentT(4), FREE], ids=repr)
def test_with_one_entry_to_look_at_its_p_value_is_the_score_tests(model):
    result = cc.structure_test(t_rows(30, 2, rho=0.2), cc.Diagonal(), model, replicates=2999, seed=3)
    found = cc.departures(result)
    assert found.largest == (None, 0, 1)
    # They are the same replicates, so not even Monte Carlo error separates the two.
    assert found.p_adjusted[0, 1] == pytest.approx(result["RST"].p_simulated, abs=2 / 3000)


@pytest.mark.parametrize("model", [cc.Normal(), FREE], ids=repr)
def test_the_entry_that_departs_is_marked(model):
    rows, groups = np.random.default_rng(0).standard_normal((900, 3)), np.arange(900) % 3
    rows[groups == 2, 1] *= 1.7
    found = cc.departures(cc.equality_test(rows, groups, model, replicates=499))
    assert found.marked()[2, 1, 1]
    assert not np.delete(np.delete(found.marked(0.01), 1, axis=1), 1, axis=2).any()
    assert found.to_frame().loc[0, ["first", "second"]].tolist() == ["x2", "x2"]


@pytest.mark.parametrize(("model", "samples"), [(cc.Normal(), 200), (FREE, 300)], ids=repr)
def test_under_the_null_some_entry_is_marked_about_alpha_of_the_time(model, samples):
    rng, root, least = np.random.default_rng(0), np.linalg.cholesky(MEMBER), []
    for seed in range(samples):
        noise = rng.exponential(size=(120, 4)) if model.flips else rng.standard_normal((120, 4))
        result = cc.structure_test(noise @ root.T, CS, model, statistics="RST", replicates=0, seed=seed)
        least.append(np.nanmin(cc.departures(result, replicates=99).p_adjusted))
    for alpha in (0.05, 0.3):
        assert np.mean(np.array(least) <= alpha) == pytest.approx(alpha, abs=margin(alpha, samples))
