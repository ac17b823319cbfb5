"""Turgeon's examples, against the values that the lecture prints and its own product of Betas."""

import numpy as np
import pytest

from covcore import papers


def test_every_printed_statistic_is_reproduced():
    printed = papers.lecture_figures().dropna(subset="published")
    assert len(printed) == 7
    np.testing.assert_allclose(printed["ours"], printed["published"], rtol=5e-7)


def test_the_dropped_factor_changes_the_decision():
    figures = papers.lecture_figures()
    assert figures["ours"]["Independence as derived"] == pytest.approx(28.176, abs=5e-4)
    assert np.exp(figures["log_p_exact"]["Independence as derived"]) < 0.05
    assert np.exp(figures["log_p_chi2"]["Independence as coded"]) > 0.05


def test_the_cutoffs_for_w_are_quantiles_of_the_product_of_betas():
    n, p, count, j = 353, 10, 40_000, np.arange(1, 10)
    draws = np.random.default_rng(0).beta((n - j - 1) / 2, j * (0.5 + 1 / p), (count, p - 1)).prod(axis=1)
    shares = [np.mean(draws < cutoff) for cutoff in papers.sphericity_cutoffs()["ours"]]
    assert shares == pytest.approx([0.05, 0.95], abs=4 * np.sqrt(0.05 * 0.95 / count))
