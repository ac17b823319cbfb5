"""What groups share short of the whole matrix."""

import numpy as np
import pandas as pd
import pytest

import covcore as cc
from covcore.analyses.groups.equality import SHARES
from covcore.numerics.checks import correlation_of
from tests.support import margin, t_rows, values

IRIS = cc.observe(cc.load_preset("iris"), "species")
PARTS = [share for share in SHARES if share != "matrix"]
# What must be the same in every group, given one group's matrix and the first group's.
SHARED = {
    "shape": lambda each, first: each / np.trace(each),
    "axes": lambda each, first: each @ first - first @ each,
    "correlations": lambda each, first: correlation_of(each),
    "variances": lambda each, first: np.diag(each),
}


@pytest.mark.parametrize("model", [cc.Normal(), cc.StudentT(), cc.DistributionFree()], ids=repr)
@pytest.mark.parametrize("share", PARTS)
def test_a_fit_with_gaps_and_a_covariate_shares_what_it_should(share, model):
    options = {"covariates": "bdi_0", "missing": "keep", "share": share, "replicates": 32}
    result = cc.equality_test(cc.load_preset("beat_the_blues"), "treatment", model, **options)
    first, second = result.null_fit.scale
    assert SHARED[share](second, first) == pytest.approx(SHARED[share](first, first), abs=1e-6)
    assert abs(first - second).max() > 1
    assert (list(result), result["RST"].failed) == (["LRT", "RST"], 0)


@pytest.mark.parametrize("share", PARTS)
def test_with_many_rows_the_statistics_follow_chi_squared(share):
    null = cc.simulate_null(cc.EqualCovariances(share), n=[400, 600, 500], p=3, replicates=2000)
    assert null.failed == 0
    assert null.to_frame()["size"].tolist() == pytest.approx([0.05] * 3, abs=margin(0.05, 2000))


@pytest.mark.parametrize("share", PARTS)
def test_the_order_of_the_groups_and_of_the_columns_changes_nothing(share):
    reordered = cc.equality_test(IRIS.rows[:, ::-1], -IRIS.codes, share=share, replicates=0)
    assert values(reordered) == pytest.approx(values(cc.equality_test(IRIS, share=share, replicates=0)), rel=1e-6)


def test_common_axes_are_the_best_of_all_angles_where_there_are_two_peaks():
    def matrix(angle, larger):
        axis = np.array([np.cos(angle), np.sin(angle)])
        return np.eye(2) + larger * np.outer(axis, axis)

    matrices, sizes = [matrix(0.0, 400), matrix(0.75, 60)], [30, 40]
    groups = {str(k): cc.Summary(each, n) for k, (each, n) in enumerate(zip(matrices, sizes, strict=True))}
    angles = np.linspace(0, np.pi / 2, 20_001)
    axes = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]])
    misfit = sum(
        (n - 1) * (np.log(np.einsum("kia,ij,kja->ka", axes, each, axes)).sum(axis=0) - np.linalg.slogdet(each)[1])
        for each, n in zip(matrices, sizes, strict=True)
    )
    assert cc.equality_test(groups, share="axes", replicates=0)["M"].statistic == pytest.approx(misfit.min(), rel=1e-5)


def test_groups_given_as_matrices_give_what_their_rows_give():
    frame = pd.DataFrame(IRIS.rows, columns=IRIS.names)
    matrices = {label: frame[IRIS.codes == k].cov() for k, label in enumerate(IRIS.labels)}
    matrices["virginica"] = matrices["virginica"].iloc[::-1, ::-1]
    summaries = {label: cc.Summary(each, 50) for label, each in matrices.items()}
    for share in SHARES:
        typed, raw = (cc.equality_test(each, share=share, replicates=0) for each in (summaries, IRIS))
        assert values(typed) == pytest.approx(values(raw), rel=1e-6)
    assert len(cc.pairwise_tests(cc.equality_test(summaries, replicates=0)).differing()) == 3
    with pytest.raises(cc.CovcoreError, match="needs the rows"):
        cc.equality_test(summaries, None, cc.StudentT(4))
    with pytest.raises(cc.CovcoreError, match="same variables"):
        cc.equality_test(summaries | {"other": cc.Summary(np.eye(4), 20)})


def test_the_ladders_aic_follows_from_each_rungs_ratio():
    *rungs, nothing = cc.sharing_ladder(IRIS, replicates=0).rungs
    assert [each.share for each in rungs] == list(SHARES)
    assert nothing.parameters == 3 * (10 + 4)
    for rung in rungs:
        assert rung.aic - nothing.aic == pytest.approx(rung.test["LRT"].statistic - 2 * rung.test.df)


def test_a_small_group_leaves_out_the_rungs_that_need_its_matrix():
    ladder = cc.sharing_ladder(t_rows(44, 4), ["large"] * 40 + ["small"] * 4, replicates=0)
    assert [each.share for each in ladder.rungs][:2] == ["matrix", "shape"]
    assert not {"axes", "variances", "nothing"} & {each.share for each in ladder.rungs}
    assert any("group “small”" in note for note in ladder.notes)


def test_an_unknown_share_and_a_single_column_are_refused():
    with pytest.raises(cc.CovcoreError, match="Choose among 'matrix'"):
        cc.equality_test(IRIS, share="size")
    with pytest.raises(cc.CovcoreError, match="two or more columns"):
        cc.equality_test(IRIS.rows[:, :1], IRIS.codes, share="axes")
