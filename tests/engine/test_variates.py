"""The compiled normal and gamma numbers are NumPy's, so that a seed keeps its draws."""

import numpy as np
import pytest

from covcore.engine.simulation import chunk_generator
from covcore.numerics.variates import fill_gamma, fill_normal, scale_rows


@pytest.mark.parametrize("seed", range(3))
def test_they_are_numpys_numbers_and_leave_the_generator_where_numpy_does(seed):
    ours, numpys = chunk_generator(seed, 0), chunk_generator(seed, 0)
    drawn = np.empty((500, 1000))
    fill_normal(ours, drawn)
    np.testing.assert_allclose(drawn, numpys.standard_normal(drawn.shape), rtol=0, atol=1e-12)
    # Both tails beyond the ziggurat's base were reached.
    assert drawn.min() < -3.7 and drawn.max() > 3.7
    assert (ours.random(5) == numpys.random(5)).all()


@pytest.mark.parametrize("shape", [0.5, 1, 1.01, 1.5, 5, 500])
def test_so_are_the_gamma_numbers(shape):
    ours, numpys = chunk_generator(0, 0), chunk_generator(0, 0)
    drawn = np.empty(100_000)
    fill_gamma(ours, shape, drawn)
    np.testing.assert_allclose(drawn, numpys.standard_gamma(shape, len(drawn)), rtol=1e-9)
    assert (ours.random(5) == numpys.random(5)).all()


def test_any_other_generator_gives_its_own_numbers():
    drawn = np.empty(5000)
    fill_normal(np.random.default_rng(1), drawn)
    assert (drawn == np.random.default_rng(1).standard_normal(5000)).all()


@pytest.mark.parametrize("width", [16, 5])
def test_scaling_the_rows_is_numpys_product(width):
    rng = np.random.default_rng(0)
    rows, factors = rng.standard_normal((2, 7, 3, width)), rng.random((2, 7, 1, width))
    expected = rows * factors
    scale_rows(rows, factors)
    assert (rows == expected).all()
