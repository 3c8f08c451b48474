"""Checks that the layer which a verdict on the noise would remove looks like noise.

Nothing here is fitted. Noise is present everywhere, alike everywhere, and smooth in frequency. So
even the calmest places must hold as much of it as was judged, at the frequencies where it is to be
removed, and not in peaks. Print has clean margins, a stipple has clean pixels between its dots,
rings and fringes change from place to place, and fabric has peaks.
"""

import math
from dataclasses import replace

import numpy as np

from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.grain import Grain
from tvdenoise.estimate.noise.survey import WIDE, WIDE_COSINES, Blocks
from tvdenoise.objectives.base import Array

_CELL, _FEWEST_BLOCKS = 4, 16
# The share of blocks that are the calmest, and the median power that pure noise has in their cells.
_CALMEST, _MEDIAN_OF_NOISE = 0.15, 0.28
# The share of the removed power that the calmest places must confirm.
_LEAST_CONFIRMED, _QUIETEST_BY_CHANCE = 0.25, 0.65
# A quarter of Gaussian samples are smaller than so many deviations. If the calmest pixels confirm
# less than the second share of the noise's deviation, the rest is made of dots.
_LOWER_QUARTILE, _LEAST_BETWEEN_DOTS = 0.3186, 0.5
# The power that a difference of neighbours, over √2, passes of each cosine.
_STEP_GAINS = 2 * np.sin(np.pi * np.arange(WIDE) / (2 * WIDE)) ** 2
# Below this, the samples have about two values, as in a fine code or a dither. The second is
# for dots with grain on them, once their skewness is allowed for. Gaussian noise has 3.
_LEAST_KURTOSIS, _LEAST_KURTOSIS_OF_DOTS = 1.6, 2.2
# The power of the blocks' means over the median power of their coarsest cosines. It is under 2 on
# a bare ground, and in the hundreds in most pictures.
_NO_SHADING, _SOME_SHADING = 3, 25
# A texture is at risk if the noise is judged to be this share of a block's variance.
_MUCH, _MOST_SKEW = 0.2, 0.45
# As factors in variance: the busiest blocks over a typical one, from which they show a scene such
# as stars; and coarse noise over that in the darkest blocks, from which it is not believed.
_STANDS_OUT, _MOST_OVER_DARK = 4, 25
# The power of the finest stripes over that of stripes twice as wide.
_MOST_IN_COMB = 1.6
# A layer below this share of the picture's contrast can do no harm.
_INVISIBLE = 0.008


def checked(grain: Grain, wide: Blocks, contrast: float) -> Grain:
    """`grain` if it passes, and else the white noise that is certain."""
    if len(wide.samples) < _FEWEST_BLOCKS or grain.level <= _INVISIBLE * contrast:
        return grain
    means = wide.samples.mean(axis=(1, 2), keepdims=True)
    centred = wide.samples - means
    seen = np.square(WIDE_COSINES @ centred @ WIDE_COSINES.T)
    variances = grain.level**2 * np.maximum(grain.gain_at(wide.brightness), 1e-3)
    judged = variances[:, None, None] * spectrum.resolved(grain.shape, WIDE)
    # This is what a Wiener filter takes from each cosine of each block.
    removed = _cells(seen * np.square(judged / np.maximum(seen, judged))).sum(axis=(0, 2))
    shares = np.minimum(_calmest(seen / judged), 1)
    confirmed = np.average(shares, weights=removed + 1e-30)

    kurtosis = np.median(spectrum.kurtosis(wide.samples))
    shading = WIDE**2 * means.var() / (np.median(seen[:, [0, 1, 1], [1, 0, 1]]) + 1e-30)
    shading *= 1 - grain.level**2 / wide.samples.var()  # the scene's share of the picture
    texture = _may_be_texture(grain, centred, shading)
    code = kurtosis < _LEAST_KURTOSIS and removed.sum() > 0.1 * seen.sum()
    if code or (texture and not grain.correlated):  # even the calmest places are full of it
        return Grain(0.0, doubted=True)
    # A crowd of stars passes for coarse noise that the dark lacks.
    dark = variances[wide.brightness <= np.quantile(wide.brightness, _CALMEST)].mean()
    crowd = grain.correlated and variances.mean() > _MOST_OVER_DARK * dark
    if confirmed < _LEAST_CONFIRMED or texture or crowd or _is_comb(grain):
        return certain(wide, grain.level)
    between = _deviations_between_dots(wide.samples)
    expected = np.mean(judged * _STEP_GAINS, axis=(1, 2))
    dotted = expected[between**2 < _LEAST_BETWEEN_DOTS**2 * expected].sum() > expected.sum() / 2
    # Speckle and amplified photons are white and calm between their dots too, but of any height.
    if dotted and (grain.correlated or _have_two_values(centred)):
        return Grain(min(float(np.median(between)), grain.level), doubted=True)
    # White noise is as strong at the quietest frequency as at any.
    least = 1 if np.ptp(grain.shape) else min(shares.min() / _QUIETEST_BY_CHANCE, 1)
    return replace(grain, level=grain.level * math.sqrt(least))


def certain(wide: Blocks, most: float = math.inf) -> Grain:
    """The white noise that the calmest places hold even at their quietest frequencies."""
    powers = np.square(WIDE_COSINES @ wide.samples @ WIDE_COSINES.T)
    return Grain(min(math.sqrt(_calmest(powers).min()), most), doubted=True)


def _may_be_texture(grain: Grain, centred: Array, shading: float) -> bool:
    """With little scene to set it against, an even texture has to be told by its samples alone.

    Noise is symmetric or, with few photons, white and lopsided towards the bright.
    """
    if shading > _SOME_SHADING:
        return False
    squares = np.square(centred)
    second, third = (each.mean(axis=(1, 2)) for each in (squares, squares * centred))
    typical, busy = np.quantile(second, (0.5, 0.97))
    if busy > _STANDS_OUT * typical or grain.level**2 < _MUCH * typical:
        return False
    # Of the calmer blocks, so that the scene's own spots count for little.
    skew = np.median((third / (second + 1e-20) ** 1.5)[second <= typical])
    if grain.correlated:
        return bool(shading < _NO_SHADING or abs(skew) > _MOST_SKEW)
    return bool(shading < _NO_SHADING and skew < -_MOST_SKEW)


def _is_comb(grain: Grain) -> bool:
    """No lens or detector makes noise peak in alternate rows or columns, as interlacing does."""
    cells = grain.shape.reshape(5, 5)
    return any(c[4, :2].sum() > _MOST_IN_COMB * c[2, :2].sum() for c in (cells, cells.T))


def _deviations_between_dots(blocks: Array) -> Array:
    """For each block, the Gaussian noise that would leave its smallest steps so small.

    Samples span [0, 1], and a block without any step sets no bound.
    """
    steps = np.sort(np.abs(blocks[..., ::2] - blocks[..., 1::2]).reshape(len(blocks), -1))
    # Ties do not count, since rounding, clipping and a lack of photons make them in real noise.
    ties, count = (steps < 1e-9).sum(axis=1), steps.shape[1]
    quartiles = np.c_[steps, np.ones(len(steps))][range(len(steps)), ties + (count - ties) // 4]
    return quartiles / math.sqrt(2) / _LOWER_QUARTILE


def _have_two_values(centred: Array) -> bool:
    """Kurtosis less squared skewness is 1 for two values, however rare one is, and else more."""
    skews = np.mean(centred**3, axis=(1, 2)) / (centred.std(axis=(1, 2)) ** 3 + 1e-30)
    return bool(np.median(spectrum.kurtosis(centred) - skews**2) < _LEAST_KURTOSIS_OF_DOTS)


def _cells(powers: Array) -> Array:
    """From shape (N, WIDE, WIDE) to (N, cells of frequency, cosines in each)."""
    count = WIDE // _CELL
    cells = powers.reshape(-1, count, _CELL, count, _CELL).swapaxes(2, 3)
    return cells.reshape(len(powers), count**2, -1)


def _calmest(powers: Array) -> Array:
    """For each cell, the variance of the noise that would leave its calmest blocks so calm."""
    medians = np.sort(_cells(powers))[..., _CELL**2 // 2]
    return np.sort(medians, axis=0)[int(_CALMEST * len(medians))] / _MEDIAN_OF_NOISE
