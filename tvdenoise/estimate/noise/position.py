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

_MIDDLE = (spectrum.RADII > 2.9) & (spectrum.RADII < 6)
_FINE = spectrum.RADII >= 6
# Detail has more power at middle frequencies than at fine ones, a mosaic has less, and dots and
# dithers are far from Gaussian. Most blocks of noise alone lie within these bounds, at any level.
_TILTS, _KURTOSES = (0.55, 1.35), (2.0, 4.2)
# The widths, in blocks, over which levels are averaged: where noise shows, and where it is hidden.
_NEAR, _FAR = 1.8, 6
_MOST_ABOVE_NEIGHBOURS = 2.2
# The noise counts as uneven if its variance spans this factor. The fewer blocks show it, the more
# is asked: their share times the logarithm of that factor must reach the second figure.
_LEAST_SPAN, _LEAST_EVIDENCE = 1.9, 0.27
_FEWEST_BLOCKS, _BAND = 6, 32


def is_uneven(plane: Block, noise: Noise) -> bool:
    if (
        noise.correlated
        or noise.doubted
        or not noise.level
        or min(plane.shape[2:]) < _FEWEST_BLOCKS * SIDE
    ):
        return False
    logs, shown, measured = _local_levels(plane, noise)
    span = np.ptp(np.quantile(logs[shown], (0.05, 0.95))) if shown.any() else 0
    return bool(
        span > np.log(_LEAST_SPAN) and span * shown.sum() > _LEAST_EVIDENCE * measured.sum()
    )


def noise_scale(plane: Block, noise: Noise) -> Array:
    """The deviation at each pixel (H, W), as a multiple of the one that `noise` states there."""
    _, slices, *size = plane.shape
    if min(size) < SIDE or not noise.level:
        return np.ones(plane.samples.shape[1:], np.float32)
    scale = np.exp(_local_levels(plane, noise)[0] / 2).astype(np.float32)
    for axis, length in enumerate(size, 1):
        places = ((np.arange(length) + 0.5) / SIDE - 0.5).clip(0, scale.shape[axis] - 1)
        share = (places % 1).astype(np.float32).reshape(-1, *[1] * (2 - axis))
        before, after = (scale.take(f(places).astype(int), axis) for f in (np.floor, np.ceil))
        scale = before + share * (after - before)
    return scale.reshape(slices * size[0], -1)


def _local_levels(plane: Block, noise: Noise) -> tuple[Array, Array, Array]:
    """For each block (slices, rows, columns): the logarithm of the variance around it over the
    stated one, whether it looks like noise alone, and whether it could be measured at all."""
    from scipy.ndimage import gaussian_filter

    def around(values: Array, width: float) -> Array:
        return gaussian_filter(values.astype(float), width, axes=(1, 2), mode="constant")

    levels, like_noise = _of_blocks(plane, noise)
    measured = levels > 1e-4
    logs, shown = np.log(np.where(measured, levels, 1)), measured & like_noise
    for _ in range(2):
        # Amid texture, a block that looks like noise does so by chance.
        trust = shown * (around(shown, 1) / (around(measured, 1) + 1e-9)) ** 3
        local = np.zeros(logs.shape)
        for width, doubt in (_FAR, 0.002), (_NEAR, 0.02):
            local = (around(trust * logs, width) + doubt * local) / (around(trust, width) + doubt)
        shown &= logs < local + np.log(_MOST_ABOVE_NEIGHBOURS)  # a speck is white too
    return local, shown, measured


def _of_blocks(plane: Block, noise: Noise) -> tuple[Array, Array]:
    """Each block's variance over the stated one, or NaN; and whether it looks like noise."""
    channels, slices, height, width = plane.shape
    rows, columns, unknown = height // SIDE, width // SIDE, plane.unknown()
    basis = opponent_basis() if noise.photograph else np.eye(channels)
    levels, like_noise = np.empty((slices, rows, columns)), np.empty((slices, rows, columns), bool)
    for z, top in product(range(slices), range(0, rows, _BAND)):
        band = np.s_[:, z, SIDE * top : SIDE * min(top + _BAND, rows), : SIDE * columns]
        samples = plane.grid.sliced(plane.samples)[band].astype(np.float64)
        if unknown is not None:
            samples[plane.grid.sliced(unknown)[band]] = np.nan
        blocks = samples.reshape(channels, -1, SIDE, columns, SIDE).swapaxes(2, 3)
        parts = components(blocks.reshape(channels, -1, SIDE, SIDE), basis)
        found = [_judged(*each) for each in zip(parts, noise.grains, strict=True) if each[1].level]
        own, passed = (
            np.reshape(each, (len(found), -1, columns)) for each in zip(*found, strict=True)
        )
        # Noise that goes by position is stronger in every channel, and detail seldom is.
        levels[z, top : top + _BAND] = channels * np.minimum(
            own.mean(axis=0), 1.5 * own.min(axis=0)
        )
        like_noise[z, top : top + _BAND] = passed.mean(axis=0) > 0.6
    return levels, like_noise


def _judged(blocks: Blocks, grain: Grain) -> tuple[Array, Array]:
    samples = blocks.samples / grain.level
    power = spectrum.energies(samples).sum(axis=0) / grain.shape[:, None]
    middle, fine = (power[at].sum(axis=0) / spectrum.SIZES[at].sum() for at in (_MIDDLE, _FINE))
    kurtosis = spectrum.kurtosis(samples)
    white = (middle > _TILTS[0] * fine) & (middle < _TILTS[1] * fine)
    level = (0.4 * middle + 0.6 * fine) / np.maximum(grain.gain_at(blocks.brightness), 1e-3)
    return level, white & (kurtosis > _KURTOSES[0]) & (kurtosis < _KURTOSES[1])
