"""How white noise varies from place to place, beyond what brightness explains."""

from itertools import product

import numpy as np

from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.grain import Grain
from tvdenoise.estimate.noise.profile import Noise, components
from tvdenoise.estimate.noise.spectrum import SIDE
from tvdenoise.estimate.noise.survey import Blocks
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.color_modes import opponent_basis
from tvdenoise.picture.blocks import Block

_COARSE = (spectrum.RADII > 1.2) & (spectrum.RADII < 2.9)
_MIDDLE = (spectrum.RADII > 2.9) & (spectrum.RADII < 6)
_FINE = spectrum.RADII >= 6
# The middle and fine cells that vary more down than across, and the reverse. Noise has about as
# much power in each, and the lines of a screen do not.
_SLANT = np.subtract(*np.divmod(range(spectrum.CELLS), 5)) * (_MIDDLE | _FINE)
_DIRECTIONS, _MOST_OVER_WEAKER = (_SLANT > 0, _SLANT < 0), 3
# Detail has more power at middle frequencies than at fine ones, a mosaic has less, and dots and
# dithers are far from Gaussian. Most blocks of noise alone lie within these bounds, at any level.
_TILTS, _KURTOSES = (0.55, 1.35), (2.0, 4.2)
# The geometric mean of a block's spectrum over its arithmetic one. The peaks of fabric lower it.
_LEAST_FLATNESS = 0.45
# Each pass smooths what those before have missed, so wide ones bridge texture and flatten no peak.
# Each has a width in blocks, and the trust below which it changes little.
_PASSES = (6, 0.002), (3.5, 0.005), (1.8, 0.02)
_MOST_ABOVE_NEIGHBOURS = 2.2
# The noise counts as uneven if its variance spans this factor. The fewer blocks show it, the more
# is asked: their share times the logarithm of that factor must reach the second figure.
_LEAST_SPAN, _LEAST_EVIDENCE = 1.9, 0.27
# Where noise is strongest, at least this share of the blocks look like noise alone. It
# rises with the logarithm of the span, since stronger noise drowns more of the scene.
_LEAST_SHOWN = (1.5, 3.2), (0.1, 0.42)
_MOST_COARSE_TILT, _LARGEST_SCALE, _SILENT = 1.8, 8, 1e-4
_FEWEST_BLOCKS, _BAND = 6, 32


def is_uneven(plane: Block, noise: Noise) -> bool:
    if (
        noise.correlated
        or noise.doubted
        or not noise.level
        or min(plane.shape[2:]) < _FEWEST_BLOCKS * SIDE
    ):
        return False
    levels, like_noise, tilts = _of_blocks(plane, noise)
    logs, shown = _smoothed(levels, like_noise)
    if not shown.any():
        return False
    low, raised, high = np.quantile(logs[shown], (0.05, 0.8, 0.95))
    # Where noise is strong, it drowns the scene at coarse frequencies too. Grass does not.
    if np.median(tilts[shown & (logs >= raised)]) > _MOST_COARSE_TILT:
        return False
    span, measured = high - low, levels > _SILENT
    if shown[measured & (logs >= raised)].mean() < np.interp(span, *_LEAST_SHOWN):
        return False
    return bool(
        span > np.log(_LEAST_SPAN) and span * shown.sum() > _LEAST_EVIDENCE * measured.sum()
    )


def noise_scale(plane: Block, noise: Noise) -> Array:
    """The deviation at each pixel (H, W), as a multiple of the one that `noise` states there."""
    _, slices, *size = plane.shape
    if min(size) < SIDE or not noise.level:
        return np.ones(plane.samples.shape[1:], np.float32)
    logs, _ = _smoothed(*_of_blocks(plane, noise)[:2])
    scale = np.exp(logs / 2).clip(max=_LARGEST_SCALE).astype(np.float32)
    for axis, length in enumerate(size, 1):
        places = ((np.arange(length) + 0.5) / SIDE - 0.5).clip(0, scale.shape[axis] - 1)
        share = (places % 1).astype(np.float32).reshape(-1, *[1] * (2 - axis))
        before, after = (scale.take(f(places).astype(int), axis) for f in (np.floor, np.ceil))
        scale = before + share * (after - before)
    return scale.reshape(slices * size[0], -1)


def _smoothed(levels: Array, like_noise: Array) -> tuple[Array, Array]:
    """For each block: the logarithm of the level around it, and whether it shows that itself."""
    from scipy.ndimage import gaussian_filter

    def around(values: Array, width: float) -> Array:
        return gaussian_filter(values.astype(float), width, axes=(1, 2), mode="constant")

    measured = levels > _SILENT
    logs, shown = np.log(np.where(measured, levels, 1)), measured & like_noise
    for _ in range(2):
        # Amid texture, a block that looks like noise does so by chance.
        trust = shown * (around(shown, 1) / (around(measured, 1) + 1e-9)) ** 3
        local = np.zeros(logs.shape)
        for width, doubt in _PASSES:
            local += around(trust * (logs - local), width) / (around(trust, width) + doubt)
        shown &= logs < local + np.log(_MOST_ABOVE_NEIGHBOURS)  # a speck is white too
    return local, shown


def _of_blocks(plane: Block, noise: Noise) -> tuple[Array, Array, Array]:
    """For each block (slices, rows, columns): its variance over the stated one, or NaN; whether it
    looks like noise alone; and its power at coarse frequencies over that variance."""
    channels, slices, height, width = plane.shape
    rows, columns, unknown = height // SIDE, width // SIDE, plane.unknown()
    basis = opponent_basis() if noise.photograph else np.eye(channels)
    found = np.empty((3, slices, rows, columns))
    for z, top in product(range(slices), range(0, rows, _BAND)):
        band = np.s_[:, z, SIDE * top : SIDE * min(top + _BAND, rows), : SIDE * columns]
        samples = plane.grid.sliced(plane.samples)[band].astype(np.float64)
        if unknown is not None:
            samples[plane.grid.sliced(unknown)[band]] = np.nan
        blocks = samples.reshape(channels, -1, SIDE, columns, SIDE).swapaxes(2, 3)
        pairs = zip(
            components(blocks.reshape(channels, -1, SIDE, SIDE), basis), noise.grains, strict=True
        )
        each = np.array([_judged(own, grain) for own, grain in pairs if grain.level])
        means = each.mean(axis=0)
        # Noise that goes by position is stronger in every channel, and detail seldom is.
        means[0] = channels * np.minimum(means[0], 1.5 * each[:, 0].min(axis=0))
        found[:, z, top : top + _BAND] = means.reshape(3, -1, columns)
    return found[0], found[1] > 0.6, found[2]


def _judged(blocks: Blocks, grain: Grain) -> tuple[Array, Array, Array]:
    samples = blocks.samples / grain.level
    power = spectrum.energies(samples).sum(axis=0) / grain.shape[:, None]
    coarse, middle, fine, down, across = (
        power[band].sum(axis=0) / spectrum.SIZES[band].sum()
        for band in (_COARSE, _MIDDLE, _FINE, *_DIRECTIONS)
    )
    level, kurtosis = 0.4 * middle + 0.6 * fine, spectrum.kurtosis(samples)
    white = (middle > _TILTS[0] * fine) & (middle < _TILTS[1] * fine)
    white &= np.maximum(down, across) < _MOST_OVER_WEAKER * np.minimum(down, across)
    cells = (power / spectrum.SIZES[:, None])[_MIDDLE | _FINE] + _SILENT**2
    white &= np.exp(np.log(cells).mean(axis=0)) > _LEAST_FLATNESS * cells.mean(axis=0)
    gaussian = (kurtosis > _KURTOSES[0]) & (kurtosis < _KURTOSES[1])
    stated = np.maximum(grain.gain_at(blocks.brightness), _SILENT)
    return level / stated, white & gaussian, coarse / (level + _SILENT**2)
