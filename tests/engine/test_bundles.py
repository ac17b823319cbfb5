"""Chunks that are computed together give what each gives alone."""

import numpy as np
import pytest

import covcore as cc
from covcore import limits
from covcore.engine.batteries import FitBattery
from covcore.engine.experiments import Experiment
from covcore.engine.simulation import POOL, run_chunks, simulate
from covcore.numerics.cache import BoundedCache
from covcore.structures.base import autoregression
from covcore.structures.restrictions import Common, Separate

T3 = cc.StudentT(3)


def experiment(model, null, alternative, sizes, p, population=T3, rhos=(0.0,)):
    battery = FitBattery(model, null, alternative)
    return Experiment.at(battery, population, sizes, *(autoregression(p, rho) for rho in rhos))


def assert_together_is_alone(task, indices):
    together = run_chunks(task, 7, indices)
    for index, chunk in zip(indices, together, strict=True):
        np.testing.assert_equal(chunk, run_chunks(task, 7, [index])[0])
    return together


@pytest.mark.parametrize("model", [T3, cc.StudentT(), cc.DensityPower(0.2), cc.Normal()])
@pytest.mark.parametrize(
    ("null", "alternative", "sizes"),
    [
        (Common(cc.CompoundSymmetry()), Common(), (50,)),
        (Common(cc.Identity()), Common(), (50,)),
        (Common(cc.Spherical()), Common(cc.Diagonal()), (50,)),
        (Common(), Separate(), (25, 30)),
    ],
)
def test_a_bundle_gives_each_chunks_own_statistics_to_the_last_digit(null, alternative, sizes, model):
    task = experiment(model, null, alternative, sizes, 9, rhos=(0.0, 0.5))
    assert task.battery.keeps_tiles_apart(task.p)
    assert_together_is_alone(task, [0, 4])


class SometimesSingular(cc.StudentT):
    """In about half of the chunks, the first sample has two equal columns."""

    def fill(self, rng, out):
        super().fill(rng, out)
        if rng.random() < 0.5:
            out[0, :, 0, 0] = out[0, :, 1, 0]


def test_a_failed_fit_in_one_chunk_does_not_move_its_neighbours():
    task = experiment(T3, Common(cc.Diagonal()), Common(), (50,), 9, SometimesSingular(3))
    failed = [np.isnan(chunk["LRT"]).any() for chunk in assert_together_is_alone(task, range(6))]
    assert any(failed)
    assert not all(failed)


def test_fits_that_depend_on_their_batch_are_never_bundled():
    assert experiment(T3, Common(cc.CompoundSymmetry()), Common(), (50,), 9).bundle > 1
    assert experiment(T3, Common(cc.Toeplitz()), Common(), (50,), 9).bundle == 1
    assert experiment(cc.DensityPower(0.1), Common(cc.Identity()), Common(), (40,), 33).bundle == 1


def test_a_long_run_begins_with_a_short_one_whatever_the_workers_and_the_cache(monkeypatch):
    task = experiment(T3, Common(cc.CompoundSymmetry()), Common(), (50,), 9)

    def run(chunks, workers):
        monkeypatch.setattr(limits, "WORKERS", workers)
        return simulate(task, chunks * task.chunk - 5, 7)["LRT"][0]

    monkeypatch.setattr(POOL, "cache", BoundedCache(0))
    one_by_one = run(7, workers=16)
    np.testing.assert_array_equal(run(7, workers=1), one_by_one)
    monkeypatch.setattr(POOL, "cache", BoundedCache(10**7))
    short = run(1, workers=1)
    np.testing.assert_array_equal(short, one_by_one[: len(short)])
    np.testing.assert_array_equal(run(7, workers=1), one_by_one)
    computed = POOL.computed
    np.testing.assert_array_equal(run(7, workers=2), one_by_one)
    assert POOL.computed == computed
