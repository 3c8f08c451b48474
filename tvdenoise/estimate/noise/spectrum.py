"""Spectra of 8×8 blocks, as the power in six bands of frequency from coarse to fine."""

import numpy as np

from tvdenoise.objectives.base import Array

SIDE = 8
BANDS = 6
_INDEX = np.arange(SIDE)
COSINES = np.cos(np.pi * np.outer(_INDEX, _INDEX + 0.5) / SIDE)
COSINES /= np.linalg.norm(COSINES, axis=1, keepdims=True)

_RADIUS = np.hypot.outer(_INDEX, _INDEX).ravel()
_BAND = np.digitize(_RADIUS, [0.5, 1.5, 2.9, 4.3, 6.0, 7.7]) - 1
_HALF = np.add.outer(_INDEX, _INDEX).ravel() % 2
_MEMBERS = [[(band == _BAND) & (half == _HALF) for band in range(BANDS)] for half in (0, 1)]
_TRANSFORM = np.kron(COSINES, COSINES)
_SUMS = np.reshape(_MEMBERS, (2 * BANDS, -1)).astype(float)
# Larger products would wake BLAS's threads, which then spin against the solver's.
_CHUNK = 60
SIZES = np.sum(_MEMBERS, axis=(0, 2))
"""The number of cosines in each band."""
_FREQUENCIES = np.array([_RADIUS[band == _BAND].mean() for band in range(BANDS)]) / (2 * SIDE)

# How much each band hears of each frequency on a grid.
_AXIS = (np.arange(2 * SIDE) + 0.5) / (4 * SIDE)
_GRID = np.hypot.outer(_AXIS, _AXIS).ravel()
_GAINS = np.abs(COSINES @ np.exp(2j * np.pi * np.outer(_INDEX, _AXIS))) ** 2 / len(_AXIS)
_RESPONSE = np.array([np.kron(_GAINS, _GAINS)[band == _BAND].mean(axis=0) for band in range(BANDS)])

# A scene's amplitude falls about as 1 / frequency. With an exponent in this range or above it, a
# fall is taken for a filter's.
_FILTER_EXPONENTS = 2.0, 2.6
_FLAT_WITHIN = 1.35
# Far below any noise in samples that lie in [0, 1], and far above their rounding errors.
_SILENCE = 1e-24


def band_energies(blocks: Array) -> Array:
    """The energy of blocks (N, 8, 8) in two interleaved halves of each band: (2, BANDS, N)."""
    flat = blocks.reshape(len(blocks), -1)
    chunks = (flat[start : start + _CHUNK].T for start in range(0, len(flat), _CHUNK))
    energies = np.hstack([_SUMS @ np.square(_TRANSFORM @ chunk) for chunk in chunks])
    return energies.reshape(2, BANDS, -1)


def flattest(energies: Array, share: float) -> Array:
    """The spectrum of the flattest `share` of the blocks.

    Blocks are ranked on one half of the cosines and measured on the other. Noise is independent
    between the halves and detail is not, so the choice avoids detail without favouring low noise.
    """
    count = max(round(share * energies.shape[-1]), 1)
    # Detail shows most in coarse bands. Being irrational, the weights keep integers from tying.
    activity = _FREQUENCIES**-0.5 @ energies
    first, second = np.argpartition(activity, count - 1)[:, :count]
    return (energies[0].take(second, 1) + energies[1].take(first, 1)).sum(axis=1) / (
        count * SIZES
    ) + _SILENCE


def is_flat(power: Array) -> Array:
    """Whether spectra (BANDS, ...) are of white noise, with no detail to speak of but shading."""
    return power[1:3].mean(axis=0) < _FLAT_WITHIN * power[-2:].mean(axis=0)


def variance(power: Array) -> float:
    """Of one sample. The block's mean is taken to be as noisy as the coarsest band."""
    return float(power @ SIZES + power[0]) / SIDE**2


def without_scene(power: Array, filtered: bool = False) -> Array:
    """The part of a spectrum that blurred white noise could account for.

    Towards coarse bands, a scene's spectrum rises ever faster, while that of blurred noise levels
    off like a Gaussian. So no band may rise faster than the Gaussian that the finer ones imply.

    filtered: the scene has little fine detail, as in chroma, so that any fall is a filter's.
    """
    level = np.log(power) / 2
    falls = np.maximum(-np.diff(level), 0)
    steps = np.diff(_FREQUENCIES**2)
    by_filter = np.interp(falls / np.diff(np.log(_FREQUENCIES)), _FILTER_EXPONENTS, (0, 1))
    if filtered:
        by_filter[:] = 1
    by_filter[0], by_filter[-1] = 0, 1
    slope = 0.0
    for band in reversed(range(BANDS - 1)):
        slope = max(slope, by_filter[band] * falls[band] / steps[band])
        level[band] = min(level[band], level[band + 1] + slope * steps[band])
    return np.exp(2 * level)


def draw(power: Array, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Noise whose blocks have the spectrum `power`, from random signs: their energy is exact."""
    white = rng.integers(0, 2, shape) * 2.0 - 1
    if np.ptp(power) == 0:
        return white * np.sqrt(power[0])
    # Small blocks leak coarse noise into finer bands; a few multiplicative steps undo that.
    knots = power.copy()
    for _ in range(3):
        knots *= power / (_RESPONSE @ _between(knots, _GRID))
    frequencies = np.sqrt(np.fft.fftfreq(shape[0])[:, None] ** 2 + np.fft.rfftfreq(shape[1]) ** 2)
    return np.fft.irfft2(np.fft.rfft2(white) * _between(np.sqrt(knots), frequencies), shape)


def _between(knots: Array, frequencies: Array) -> Array:
    return np.exp(np.interp(frequencies, _FREQUENCIES, np.log(knots)))
