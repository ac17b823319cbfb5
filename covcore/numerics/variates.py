"""The normal and gamma numbers that NumPy's SFC64 generator gives, in less than half the time, and t rows from them.

The methods are NumPy's too, both from Marsaglia and Tsang (2000): the ziggurat, which covers the normal density with
layers of equal area, and the cube of a normal for the gamma. Here the generator's state stays in registers, and the
sign is looked up, which spares a branch that the processor guesses wrongly every second time.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from covcore.numerics.checks import Array
from covcore.numerics.compiling import inlined, kernel, shared
from covcore.numerics.lanes import WIDTH, as_tile

Word = np.uint64
State = tuple[Word, Word, Word, Word]

_LAYERS = 256
# Where the tail starts. With this value the top layer ends at the density's peak.
_TAIL = 3.6541528853610088
# A word holds the layer in its lowest 8 bits, then the sign, then a place along the layer in so many bits.
_PLACE_BITS = 52
# For fewer numbers it doesn't pay to fetch the generator's state.
_FEWEST = 400


def _edges() -> Array:
    """Each layer's right edge, from the top down. Layer 0 is the base, widened to take in the tail's area."""
    height = math.exp(-0.5 * _TAIL**2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    base, edges = area / height, [_TAIL]
    for _ in range(_LAYERS - 2):
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([base, *reversed(edges)])


_EDGES = _edges()
# What one place is worth, for each layer and then again with the other sign.
_STEPS = np.concatenate([_EDGES, -_EDGES]) / 2**_PLACE_BITS
# Up to this place a layer lies wholly under the density.
_COVERED = (np.array([_TAIL, 0.0, *_EDGES[1:-1]]) / _EDGES * 2**_PLACE_BITS).astype(np.int64)
_HEIGHTS = np.array([1.0, *np.exp(-0.5 * _EDGES[1:] ** 2)])


def fill_normal(rng: np.random.Generator, out: Array) -> None:
    """`rng.standard_normal(out=out)`: the same numbers up to rounding, and the same state afterwards."""
    if _can_fill(rng, out):
        with _words_of(rng) as words:
            _fill_normal(words, out.reshape(-1))
    else:
        rng.standard_normal(out=out)


def fill_gamma(rng: np.random.Generator, shape: float, out: Array) -> None:
    """The same for `rng.standard_gamma(shape, out=out)`."""
    if shape > 1 and _can_fill(rng, out):
        with _words_of(rng) as words:
            _fill_gamma(words, float(shape), out.reshape(-1))
    else:
        rng.standard_gamma(shape, out=out)


def scale_rows(out: Array, factors: Array) -> None:
    """`out *= factors`, for rows of shape (..., p, replicates) and their factors of shape (..., 1, replicates).

    NumPy is slow at this, since its innermost loop would run over one tile's replicates alone.
    """
    if out.shape[-1] == WIDTH and out.flags.carray and out.dtype == float:
        _scale_rows(out.reshape(-1, *out.shape[-2:]), factors.reshape(-1, WIDTH))
    else:
        out *= factors


def _can_fill(rng: np.random.Generator, out: Array) -> bool:
    suitable = out.size >= _FEWEST and out.flags.carray and out.dtype == float
    return suitable and isinstance(rng.bit_generator, np.random.SFC64)


@contextmanager
def _words_of(rng: np.random.Generator) -> Iterator[NDArray[Word]]:
    """The generator's state, to be changed in place."""
    state = rng.bit_generator.state
    yield state["state"]["state"]
    rng.bit_generator.state = state


@shared
def _next_word(state: State) -> tuple[Word, State]:
    """One step of Doty-Humphrey's small fast chaotic generator."""
    a, b, c, counter = state
    word, rotated = a + b + counter, (c << Word(24)) | (c >> Word(40))
    return word, (b ^ (b >> Word(11)), c + (c << Word(3)), rotated + word, counter + Word(1))


@shared
def _next_uniform(state: State) -> tuple[float, State]:
    word, state = _next_word(state)
    return float(np.int64(word >> Word(11))) / 2**53, state


@shared
def _beyond_the_base(state: State) -> tuple[float, State]:
    """A draw from the tail, by rejection from an exponential."""
    while True:
        first, state = _next_uniform(state)
        second, state = _next_uniform(state)
        excess = -math.log1p(-first) / _TAIL
        if -2 * math.log1p(-second) > excess * excess:
            return _TAIL + excess, state


@inlined
def _next_normal(state: State) -> tuple[float, State]:
    while True:
        word, state = _next_word(state)
        layer, place = np.int64(word) & (_LAYERS - 1), np.int64(word >> Word(9)) & (2**_PLACE_BITS - 1)
        value = place * _STEPS[np.int64(word) & (2 * _LAYERS - 1)]
        if place < _COVERED[layer]:
            return value, state
        if layer == 0:
            size, state = _beyond_the_base(state)
            return -size if place & 256 else size, state
        share, state = _next_uniform(state)
        if _HEIGHTS[layer] + share * (_HEIGHTS[layer - 1] - _HEIGHTS[layer]) < math.exp(-0.5 * value * value):
            return value, state


@kernel
def _fill_normal(words: NDArray[Word], out: Array) -> None:
    state = (words[0], words[1], words[2], words[3])
    for index in range(out.shape[0]):
        out[index], state = _next_normal(state)
    words[0], words[1], words[2], words[3] = state


@kernel
def _fill_gamma(words: NDArray[Word], shape: float, out: Array) -> None:
    state, filled = (words[0], words[1], words[2], words[3]), 0
    centre = shape - 1 / 3
    slope = 1 / math.sqrt(9 * centre)
    while filled < out.shape[0]:
        normal, state = _next_normal(state)
        root = 1 + slope * normal
        if root <= 0:
            continue
        share, state = _next_uniform(state)
        cube, square = root * root * root, normal * normal
        # The first bound is cheap, and settles nine draws in ten.
        if share < 1 - 0.0331 * square * square or math.log(share) < square / 2 + centre * (1 - cube + math.log(cube)):
            out[filled] = centre * cube
            filled += 1
    words[0], words[1], words[2], words[3] = state


@kernel
def _scale_rows(out: Array, factors: Array) -> None:
    rows, own = as_tile(out), as_tile(factors)
    for s in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            rows[s, j] *= own[s]
