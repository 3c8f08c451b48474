"""Takes the noise floor out of denoised magnitudes, as in MRI.

A magnitude is |ν + n| for a signal ν and complex noise n, each part of which has deviation σ.
Denoising finds its mean, which lies above ν, and is 1.253σ where there is no signal.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.patches import PIXELS_OF_PROBE, excerpt
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block, Source
from tvdenoise.pipeline.options import Options

_FLOOR = math.sqrt(math.pi / 2)
_FEWEST_PATCHES = 6
# Without signal, a magnitude's standard deviation is this share of its mean.
_SPREAD = math.sqrt(4 / math.pi - 1)
# There, mean² over mean square is π/4, with a standard error of this over the root of the count.
_ERROR_OF_RATIO = 0.24


def with_sigma(source: Source, options: Options) -> Options:
    """Under `rician`, with σ as the noise. It is measured on the data, so no tiling changes it."""
    if not options.rician:
        return options
    _refuse_negative(block := excerpt(source, PIXELS_OF_PROBE))
    if options.noise is not None:
        return options
    unknown = block.unknown()
    channels = (
        Block(
            block.samples[own], missing=None if unknown is None else unknown[own], grid=block.grid
        )
        for own in (slice(c, c + 1) for c in range(len(block.samples)))
    )
    return replace(options, noise=tuple(map(_sigma, channels)))


def remove_floor(block: Block, solution: Array, options: Options) -> None:
    """In place, from means of magnitudes to signals. `options` come from `with_sigma`."""
    _refuse_negative(block)
    levels = np.broadcast_to(np.asarray(options.noise_levels), len(solution))
    for channel, level in zip(block.grid.sliced(solution), levels, strict=True):
        sigma = level if options.noise_map is None else options.noise_map
        for means in channel:
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                ratios = means / sigma
                # The mean square is ν² + 2σ², and also mean² + variance.
                means *= np.sqrt(np.fmax(1 - (2 - _variance(ratios)) / ratios**2, 0))


def _refuse_negative(block: Block) -> None:
    negative, unknown = block.samples < 0, block.unknown()
    if (negative if unknown is None else negative & ~unknown).any():
        raise ValueError("rician needs magnitudes, but the image has negative samples")


def _variance(means: Array) -> Array:
    """Of magnitudes with these means, at σ = 1."""
    return np.interp(means, *_table())


@cache
def _table() -> tuple[Array, Array]:
    from scipy.special import i0e, i1e

    squares = np.append(0, np.geomspace(1e-3, 1e6, 400))
    means = _FLOOR * ((1 + squares / 2) * i0e(squares / 4) + squares / 2 * i1e(squares / 4))
    return means, 2 + squares - means**2


def _sigma(channel: Block) -> float:
    if not (level := Diagnosis(channel).grain.level):
        return 0.0
    patches = _patches(channel) / level
    if not len(patches):
        return level
    means, sigma = patches.mean(axis=1), 1.0
    for _ in range(12):  # the level's square is σ² times the mean variance
        sigma = 1 / math.sqrt(_variance(means / sigma).mean())
    return level * _sigma_of_background(sigma, patches)


def _sigma_of_background(sigma: float, patches: Array) -> float:
    """σ from the mean of the darkest patches, if they hold nothing but noise."""
    means, spread = patches.mean(axis=1), _SPREAD / math.sqrt(patches.shape[1])
    floor = np.sort(means)[:_FEWEST_PATCHES][-1]
    for _ in range(6):
        dark = means <= (1 + 3 * spread) * floor
        # Faint signal joins the background from above, and moves its lower quartile least.
        floor = float(np.quantile(means[dark], 0.25)) / (1 - 0.674 * spread)
    samples = patches[dark]
    excess = samples.mean() ** 2 / np.square(samples).mean() - math.pi / 4
    empty = len(samples) >= _FEWEST_PATCHES and excess < 3 * _ERROR_OF_RATIO / samples.size**0.5
    # The level may be a tenth too low, and more only where much of the picture is background.
    agrees = 0.7 < floor / _FLOOR / sigma < 1.1 + 0.6 * dark.mean()
    return floor / _FLOOR if empty and agrees else sigma


def _patches(channel: Block) -> Array:
    """One to a row. Those with missing samples are left out, as is a background set to 0."""
    plane = channel.samples[0].astype(np.float64)
    if channel.missing is not None:
        plane[channel.missing[0]] = np.nan
    height, width = plane.shape
    side = 16 if plane.size >= 128**2 else 8
    rows = min(height, side)
    columns = min(width, side**2 // rows)
    plane = plane[: height - height % rows, : width - width % columns]
    patches = plane.reshape(-1, rows, width // columns, columns).swapaxes(1, 2)
    patches = patches.reshape(-1, rows * columns)
    return patches[~np.isnan(patches).any(axis=1) & ((patches == 0).mean(axis=1) < 0.2)]
