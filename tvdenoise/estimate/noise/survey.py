"""The statistics of a picture's blocks from which its noise is judged."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tvdenoise.estimate.noise import spectrum
from tvdenoise.objectives.base import Array

WIDE = 2 * spectrum.SIDE
"""The side of the wide blocks, which show what is too coarse for the others."""
MOST_BINS = 12
_BLOCKS_PER_BIN = 128
# Bins are spaced mostly by rank, and by this share by value: a few bright cells on a dark ground
# hold most of the noise.
_BY_VALUE = 0.3
# Texture can only add to a bin's variance, so the line runs low among the bins.
_LINE_QUANTILE = 0.3
_MOST_ABOVE_LINE = 1.4
# Groups of blocks, from the flattest to the busiest: of the picture, and of a part of it.
GROUPS = 0, 0.08, 0.2, 0.4, 0.65, 0.9
_GROUPS_OF_BIN, _GROUPS_OF_WIDE = (0, 0.3, 0.6, 0.9), (0, 0.1, 0.3, 0.6, 0.9)
_LEAST = 0.003
_FEWEST_WIDE, _BLOCKS_FOR_SHAPE = 16, 256
WIDE_COSINES = spectrum.cosines(WIDE)


class Blocks(NamedTuple):
    """Squares of one component of a picture that spans [0, 1]."""

    samples: Array
    """Shape (N, side, side)."""
    brightness: Array


class Survey(NamedTuple):
    """Powers are natural logarithms, relative to `level`."""

    blocks: Blocks
    wide: Blocks
    level: float
    """The typical variance in flat blocks."""
    overall: Array
    """The spectrum of each group, once the dependence on brightness is taken out; and more."""
    bins: Array
    """A row for each bin of brightness, which starts with its relative variance."""
    members: list[Array]
    """The blocks in each bin."""
    knots: Array
    """The brightness of the darkest block, of each bin, and of the brightest block."""
    line: Array
    """The variance at each of `knots`, if it followed a straight line."""
    most: float
    """The variance of noise and scene together."""


def survey(blocks: Blocks, wide: Blocks, chroma: bool, left_out: float) -> Survey:
    """`left_out` is the share of the picture's blocks that were too flat to be measured."""
    order = np.argsort(blocks.brightness, kind="stable")
    energy, brightness = spectrum.energies(blocks.samples[order]), blocks.brightness[order]
    parts = _bins(brightness)
    knots = np.array([brightness[0], *(brightness[part].mean() for part in parts), brightness[-1]])
    rings = np.array([spectrum.by_flatness(energy[..., part], _GROUPS_OF_BIN) for part in parts])
    rings = rings @ spectrum.RINGS.T

    # Against the spectrum that the bins share, so that a bin's detail in a few rings counts little.
    # JPEG wipes some blocks clean, so the flattest alone would not do.
    flat = np.log(rings[:, 0, 1:] + 0.1 * rings[:, 1, 1:] + 0.002 * rings[:, 2, 1:].mean(axis=0))
    variances = 1 / np.exp(flat.mean(axis=0) - flat).mean(axis=1)
    # Photon and read noise together would give a straight line.
    line = np.maximum(np.polyval(_low_line(knots[1:-1], variances), knots), variances.min() / 4)
    capped = np.minimum(variances, _MOST_ABOVE_LINE * line[1:-1])
    curve = line * np.pad(capped / line[1:-1], 1, "edge")
    gains = np.interp(brightness, knots, curve)
    evened = energy / (gains / gains.mean())
    spectra = spectrum.by_flatness(evened, GROUPS)[:, 1:]
    levels = np.average(spectra, axis=1, weights=spectrum.SIZES[1:])
    level = float(max(levels[1:3].mean(), levels[-1] / 1000))

    first = np.log(capped / gains.mean())
    shares = np.array([part.stop - part.start for part in parts]) / len(order)
    detail = np.log(rings.reshape(len(parts), -1) / (level * np.exp(first[:, None])) + _LEAST)
    bins = np.c_[
        first, np.log(line[1:-1] / capped), np.log(shares) + 2, 2 * knots[1:-1] - 1, detail
    ]
    sizes = math.log(level) / 3 + 2, math.log(len(order) / 1000), 2 * np.ptp(brightness)
    contrast = math.log(spectrum.SIDE**2 * blocks.samples[:, 3:5, 3:5].var() / level + 1) / 2 - 3
    usual = np.log(evened.sum(axis=0)[1:, ::4] / (level * spectrum.SIZES[1:, None]) + _LEAST)
    overall = np.r_[
        np.log(spectra / level + _LEAST).ravel(),
        *sizes,
        contrast,
        chroma,
        math.sqrt(left_out),
        usual.mean(axis=1),
        _shape_of_samples(blocks.samples[:: len(order) // _BLOCKS_FOR_SHAPE + 1]),
        _coarse_scale(wide, np.interp(wide.brightness, knots, curve * level / gains.mean())),
    ]
    most = float(energy[:, 1:].sum()) / len(order) / (spectrum.SIDE**2 - 1)
    members = [order[part] for part in parts]
    overall, bins = overall.clip(-8, 8), bins.clip(-8, 8)
    return Survey(blocks, wide, level, overall, bins, members, knots, line, most)


def _shape_of_samples(blocks: Array) -> Array:
    """How far the samples of flat and of busy blocks are from Gaussian, and their steps likewise.

    Codes, dots and grit can have the spectrum of noise, but seldom its distribution.
    """
    samples = (blocks - blocks.mean(axis=(1, 2), keepdims=True)).reshape(len(blocks), -1)
    steps = np.hstack([np.diff(blocks, axis=axis).reshape(len(blocks), -1) for axis in (1, 2)])
    found = []
    for values in samples, steps:
        squares = np.square(values)
        power = squares.mean(axis=1) + 1e-20
        skew = np.einsum("nk,nk->n", squares, values) / values.shape[1] / power**1.5
        tails = np.einsum("nk,nk->n", squares, squares) / values.shape[1] / power**2
        size = np.abs(values).mean(axis=1) / np.sqrt(power)
        found += [2 * skew, 4 * np.log(tails / 3 + _LEAST), 20 * (size - 0.8)]
    by_power = np.array(found)[:, np.argsort(power.round(14), kind="stable")]
    half = (len(blocks) + 1) // 2
    return np.r_[by_power[:, :half].mean(axis=1), by_power[:, -half:].mean(axis=1)]


def _coarse_scale(wide: Blocks, variances: Array) -> Array:
    """The rings of the lower half of the frequencies in each group of wide blocks; how peaked each
    ring of the whole spectrum is, as that of a pattern is; and whether there were such blocks."""
    rings, groups = len(spectrum.RINGS), len(_GROUPS_OF_WIDE) - 1
    if len(variances) < _FEWEST_WIDE:
        return np.zeros((groups + 1) * rings + 1)
    cosines = WIDE_COSINES @ wide.samples @ WIDE_COSINES.T / np.sqrt(variances)[:, None, None]
    lower = spectrum.COSINES.T @ cosines[:, : spectrum.SIDE, : spectrum.SIDE] @ spectrum.COSINES
    by_group = spectrum.by_flatness(spectrum.energies(lower), _GROUPS_OF_WIDE) @ spectrum.RINGS.T
    typical = np.square(np.sqrt(np.abs(cosines)).mean(axis=0)) ** 2 + _LEAST
    fours = typical.reshape(spectrum.SIDE, 2, spectrum.SIDE, 2)
    peaks = np.log(fours.mean(axis=(1, 3))) - np.log(fours).mean(axis=(1, 3))
    peaks = spectrum.RINGS @ (spectrum.MEMBERS @ peaks.ravel() / spectrum.SIZES)
    return np.r_[np.log(by_group + _LEAST).ravel() / 1.5, 4 * np.sqrt(peaks.clip(0)), 1]


def _bins(brightness: Array) -> list[slice]:
    """Split blocks, sorted by their `brightness`, into runs of similar ones."""
    count, span = len(brightness), np.ptp(brightness)
    wanted = min(count // _BLOCKS_PER_BIN, MOST_BINS)
    edges = [0]
    if wanted >= 3 and span:
        by_rank, by_value = np.arange(count) / count, (brightness - brightness[0]) / span
        position = (1 - _BY_VALUE) * by_rank + _BY_VALUE * by_value
        for edge in np.searchsorted(position, np.arange(1, wanted) / wanted).tolist():
            if min(edge - edges[-1], count - edge) >= _BLOCKS_PER_BIN // 4:
                edges.append(edge)
    return [slice(*ends) for ends in pairwise([*edges, count])]


def _low_line(x: Array, y: Array) -> Array:
    """Quantile regression on relative errors, by trying every line that could be the best."""
    first, second = np.nonzero(x[:, None] < x)
    slopes = np.append((y[second] - y[first]) / (x[second] - x[first]), np.zeros(len(x)))
    through = np.append(first, np.arange(len(x)))
    intercepts = y[through] - slopes * x[through]
    above = 1 - (slopes[:, None] * x + intercepts[:, None]) / y
    best = np.maximum(_LINE_QUANTILE * above, (_LINE_QUANTILE - 1) * above).sum(axis=1).argmin()
    return np.array([slopes[best], intercepts[best]])
