"""Spectra of 8×8 blocks, as the power in 5 × 5 cells of vertical and horizontal frequency."""

from itertools import pairwise

import numpy as np

from tvdenoise.objectives.base import Array

SIDE = 8
_INDEX = np.arange(SIDE)


def cosines(side: int) -> Array:
    """The orthonormal cosine transform, with a row for each frequency."""
    rows = np.cos(np.pi * np.outer(range(side), np.arange(side) + 0.5) / side)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


COSINES = cosines(SIDE)
# Which of the cosines along one axis make up each cell.
_ALONG = (np.digitize(_INDEX, [1, 2, 4, 6]) == np.arange(5)[:, None]).astype(float)
MEMBERS = np.kron(_ALONG, _ALONG)
SIZES = MEMBERS.sum(axis=1)
CELLS = len(SIZES)
_FREQUENCIES = _ALONG @ _INDEX / _ALONG.sum(axis=1)
RADII = np.hypot.outer(_FREQUENCIES, _FREQUENCIES).ravel()
"""Each cell's frequency, in half periods to a block. Cell 0 is the block's mean."""
_RINGS = (np.digitize(RADII, [0.5, 1.5, 2.9, 4.3, 6.0, 7.5]) == np.arange(1, 7)[:, None]) * SIZES
RINGS = _RINGS / _RINGS.sum(axis=1, keepdims=True)
"""Averages a spectrum over directions, into six rings from coarse to fine."""

_HALF = np.add.outer(_INDEX, _INDEX).ravel() % 2
_HALVES = np.vstack([MEMBERS * (half == _HALF) for half in (0, 1)])
_TRANSFORM = np.kron(COSINES, COSINES)
# Detail shows most in coarse cells. Being irrational, the weights keep integers from tying.
_ACTIVITY = np.append(0, (RADII[1:] + np.pi / 100) ** -0.5)
# Larger products would wake BLAS's threads, which then spin against the solver's.
_CHUNK = 60
# Far below any noise in samples that lie in [0, 1], and far above their rounding errors.
_SILENCE = 1e-24


def energies(blocks: Array) -> Array:
    """The energy of blocks (N, 8, 8) in two interleaved halves of each cell: (2, CELLS, N)."""
    flat = blocks.reshape(len(blocks), -1)
    chunks = (flat[start : start + _CHUNK].T for start in range(0, len(flat), _CHUNK))
    return np.hstack([_HALVES @ np.square(_TRANSFORM @ chunk) for chunk in chunks]).reshape(
        2, CELLS, -1
    )


def by_flatness(energy: Array, cuts: tuple[float, ...]) -> Array:
    """The spectra of the blocks between each two `cuts`, from 0, the flattest, to 1.

    Blocks are ranked on one half of the cosines and measured on the other. Noise is independent
    between the halves and detail is not, so the choice avoids detail without favouring low noise.
    """
    first, second = np.argsort(np.einsum("c,hcn->hn", _ACTIVITY, energy), kind="stable")
    ranked = energy[0].take(second, 1) + energy[1].take(first, 1)
    ends = pairwise(int(cut * len(first)) for cut in cuts)
    means = [ranked[:, start : max(stop, start + 1)].mean(axis=1) for start, stop in ends]
    return np.array(means) / SIZES + _SILENCE


def kurtosis(blocks: Array) -> Array:
    """Of each block: 3 for Gaussian noise, 1.8 for uniform noise, and 1 for two values."""
    squares = np.square(blocks - blocks.mean(axis=(1, 2), keepdims=True))
    return np.square(squares).mean(axis=(1, 2)) / (squares.mean(axis=(1, 2)) ** 2 + _SILENCE**2)


def variance(power: Array) -> float:
    """Of one sample."""
    return float(power @ SIZES) / SIDE**2


def draw(power: Array, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Noise whose blocks have the spectrum `power`, from random signs: their energy is exact."""
    white = rng.integers(0, 2, shape) * 2.0 - 1
    if np.ptp(power) == 0:
        return white * np.sqrt(power[0])
    # Small blocks leak coarse noise into finer cells; a few multiplicative steps undo that.
    grid = (np.arange(2 * SIDE) + 0.5) / (4 * SIDE)
    leak = _ALONG @ np.abs(COSINES @ np.exp(2j * np.pi * np.outer(_INDEX, grid))) ** 2 / len(grid)
    knots = power.copy()
    for _ in range(3):
        knots *= power * SIZES / (leak @ _between(knots, grid, grid) @ leak.T).ravel()
    frequencies = np.abs(np.fft.fftfreq(shape[0])), np.fft.rfftfreq(shape[1])
    return np.fft.irfft2(np.fft.rfft2(white) * _between(np.sqrt(knots), *frequencies), shape)


def at_half_size(power: Array) -> Array:
    """The spectrum of a copy with half the rows and columns."""
    frequencies = _FREQUENCIES / (4 * SIDE)
    return _between(power, frequencies, frequencies).ravel() / 4


def resolved(power: Array, side: int) -> Array:
    """The power of each cosine of a larger block."""
    frequencies = np.arange(side) / (2 * side)
    return _between(power, frequencies, frequencies)


def through_blur(power: Array, width: float) -> tuple[float, float]:
    """What a Gaussian blur leaves of the noise: its variance, and the area of one grain."""
    gains = np.exp(-np.square(np.pi * width * (np.arange(side := 32) + 0.5) / side))
    passed = resolved(power, side) * np.outer(gains, gains)
    return float(passed.mean()), float(np.square(passed / passed.mean()).mean())


def _between(knots: Array, down: Array, across: Array) -> Array:
    """A value for each cell, interpolated onto a grid of frequencies in periods to a pixel."""
    rows, columns = (
        np.array([np.interp(2 * SIDE * axis, _FREQUENCIES, unit) for unit in np.eye(len(_ALONG))])
        for axis in (down, across)
    )
    logs = np.log(knots).reshape(len(rows), -1)
    return np.exp(np.einsum("ih,iw->hw", rows, logs @ columns))


def shares(filters: Array, side: int) -> Array:
    """How much of each cell's power (rows) passes each of some square filters (columns)."""
    places = np.lib.stride_tricks.sliding_window_view(COSINES, side, axis=1)
    passed = np.einsum("upi,vqj,kij->uvkpq", places, places, filters.reshape(-1, side, side))
    return MEMBERS @ np.square(passed).mean(axis=(3, 4)).reshape(SIDE**2, -1)
