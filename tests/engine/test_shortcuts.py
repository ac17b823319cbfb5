"""Each of the engine's shortcuts gives what the long way does."""

import numpy as np
import pytest

import covcore as cc
from covcore.engine import running
from covcore.engine.exchangeable import is_exchangeable
from covcore.engine.simulation import POOL
from covcore.numerics import batch


@pytest.mark.parametrize("count", [1, 16, 21])
@pytest.mark.parametrize("p", [1, 2, 7])
def test_whitening_is_the_sandwich(p, count):
    roots = np.random.default_rng(p).standard_normal((2, p, p + 2, count))
    scale, other = np.einsum("mikb,mjkb->mijb", roots, roots)
    whitener = batch.whitener(scale)
    for w, matrix in ((whitener, other), (whitener[..., :1], other), (whitener, other[..., :1])):
        expected = np.einsum("ik...,kl...,jl...->ij...", w, matrix, w)
        np.testing.assert_allclose(batch.whitened(w, matrix), expected, atol=1e-10)


def test_only_one_variance_with_one_covariance_is_exchangeable():
    structures = cc.Spherical(), cc.CompoundSymmetry(), cc.Diagonal(), cc.CircularToeplitz(), cc.Unstructured()
    assert [is_exchangeable(each.labels(4)) for each in structures] == [True, True, False, False, False]


@pytest.mark.parametrize("model", [cc.StudentT(3), cc.StudentT()])
@pytest.mark.parametrize("structure", [cc.Spherical(), cc.CompoundSymmetry()])
def test_the_exchangeable_passes_give_the_general_ones_statistics(structure, model, monkeypatch):
    def statistics():
        POOL.cache.clear()
        result = cc.structure_test(cc.load_preset("dental_growth").data, structure, model, replicates=99)
        null = cc.simulate_null(structure, model, n=20, p=5, replicates=99)
        return [each.statistic for each in result.statistics.values()], list(null.draws.values())

    quick = statistics()
    monkeypatch.setattr(running, "is_exchangeable", lambda labels: False)
    for ours, general in zip(quick, statistics(), strict=True):
        np.testing.assert_allclose(ours, general, rtol=1e-7)
