"""Sets up the trials that find a plane's weight: for grain, and for impulses."""

import math
from dataclasses import replace

import numpy as np

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.noise.photons import THINNING_EPSILON, thinning_noise
from tvdenoise.estimate.noise.profile import Noise
from tvdenoise.estimate.patches import (
    TILE,
    ends,
    neighbours,
    patches,
    standardise,
    tiles,
    usual_ends,
)
from tvdenoise.estimate.trial import Trial
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.grid import Grid
from tvdenoise.picture.blocks import Block

# Noise below this share of the range is the rounding of floats.
_NEGLIGIBLE = 1e-7
_GUESS = 0.8
# A trial's unit for impulses, as a share of the range.
_IMPULSE_UNIT = 0.3
# How many standard deviations of its neighbours a sample may be from their mean.
_SLACK = 1.5
_TILE_COUNTS = 24, 40
_SHARE_OF_PLANE = 1 / 5
_CANDIDATES_PER_TILE, _CANDIDATES_PER_BRICK = 4, 6
_BRICK = 12, 16, 16
_SEAM = 2


def grain_trial(plane: Block, noise: Noise, lowest: float, measured: bool) -> Trial | None:
    """For a data term that takes samples from `lowest` up. None if there is no noise to remove.

    measured: the level of `noise` was found in the plane, not given.
    """
    picture, judged, grid = _mosaic(plane)
    low, span = standardise(picture.copy())
    if not judged.any() or noise.level <= _NEGLIGIBLE * span:
        return None
    if not noise.stabiliser:  # a sun would swamp the errors, and use up float32's digits
        picture = picture.clip(low, low + span)
    filled = np.where(np.isnan(picture), np.nanmean(picture, axis=(1, 2), keepdims=True), picture)
    probe = noise.imitate(filled)
    if not probe.any():
        return None
    # The more of the picture's roughness is noise, the nearer the weight is to the noise level.
    from_noise = min(max(_roughness(probe) * noise.level / _roughness(filled), 0.02), 1)
    guess = _GUESS * from_noise * noise.coarse_level / noise.level
    if guess < _NEGLIGIBLE:  # all of it lies at the finest frequencies, as that of stripes does
        return None
    f = _from_zero(picture, lowest) / noise.level
    trial = Trial(f, probe, judged, f, 0.0, noise.level / plane.data_range, guess, lowest, grid)
    if measured and noise.stabiliser:  # the weight that suits the light would wipe out the shade
        variance = np.mean(noise.gains(np.mean(neighbours(filled), axis=0)), axis=0)
        return replace(trial, variance=np.maximum(variance, 1e-12))
    if measured and (thinned := thinning_noise(picture, noise.level)) is not None:
        return replace(trial, probe=thinned, epsilon=THINNING_EPSILON)
    return trial


def impulse_trial(diagnosis: Diagnosis, noise: Noise, lowest: float) -> Trial | None:
    """As `grain_trial`, for impulses on top of the grain `noise`.

    A mosaic misses the rare large clusters, so this trial should only raise the weight that the
    share of impulses calls for: as it does on a smooth picture, or on a grainy one.
    """
    plane, impulses = diagnosis.plane, diagnosis.impulses
    picture, judged, grid = _mosaic(plane)
    if not judged.any():
        return None
    (lowest_seen, highest_seen), (low, high) = ends(picture), usual_ends(picture, 0.01)
    inliers = (picture > lowest_seen) & (picture < highest_seen)
    # A firefly counts as a plain speck, and the range goes no further than such specks.
    picture = picture.clip(2 * low - high, 2 * high - low)
    unit = _IMPULSE_UNIT * (np.diff(ends(picture)).item() or 1.0)
    f = _from_zero(picture, lowest) / unit

    # A sample at an end of the range should have about the value of the inliers around it.
    count, total, squares = (sum(neighbours(np.where(inliers, f**power, 0))) for power in range(3))
    mean = total / np.maximum(count, 1)
    deviation = np.sqrt(np.maximum(squares / np.maximum(count, 1) - mean**2, 0))
    target, slack = np.where(inliers, f, mean), np.where(inliers, 0, _SLACK * deviation)
    probe = np.zeros_like(f)
    if noise.level:
        probe = noise.imitate(target) * inliers * (noise.level / unit)
    # A lone spike sinks by 3.4 times the weight: start where most of it is gone.
    guess = min(impulses.level / math.sqrt(impulses.share) / unit, 1 / _IMPULSE_UNIT) / 5
    judged &= count > 0
    # `noise` is read along rows, where a fine pattern passes for grain.
    variance = (math.hypot(impulses.level, min(noise.level, diagnosis.grain.level)) / unit) ** 2
    unit /= plane.data_range
    return Trial(f, probe, judged, target, slack, unit, guess, lowest, grid, variance)


def _mosaic(plane: Block) -> tuple[Array, Array, Grid]:
    """A row of tiles (C, H, W) with NaN where unknown, which samples are fit to be judged, and
    their grid. The tiles of a volume are bricks."""
    count = int(np.clip(_SHARE_OF_PLANE * plane.samples[0].size / TILE**2, *_TILE_COUNTS))
    grid = plane.grid.with_slices(1)
    if plane.grid.axes == 3:
        whole = plane.samples[0].size <= count * np.prod(_BRICK)
        depth, height, width = plane.shape[1:] if whole else map(min, plane.shape[1:], _BRICK)
        least = 1 / (depth * height * width)
        found = patches(plane, height, width, _CANDIDATES_PER_BRICK * count, least, depth)
        grid = plane.grid.with_slices(depth)
    else:
        found = tiles(plane, count, _CANDIDATES_PER_TILE)
    inside = np.ones(found.shape[2:], bool)
    if found.shape[1] > 1:
        found = _representative(found, count)
        for axis in range(3):
            if len(along := np.moveaxis(grid.sliced(inside), axis, 0)) > 4 * _SEAM:
                along[:_SEAM] = along[-_SEAM:] = False
    channels, number, height, width = found.shape
    picture = found.swapaxes(1, 2).reshape(channels, height, number * width)
    known = ~np.isnan(picture)
    return picture, known & np.tile(inside, number) & known.any(axis=(1, 2)).all(), grid


def _representative(found: Array, count: int) -> Array:
    """`count` of the tiles (C, N, H, W), spread evenly from the flattest to the busiest."""
    some = found.reshape(*found.shape[:2], -1)[..., ::5].copy()
    standardise(some)
    busyness = np.nansum(np.sqrt(np.abs(np.diff(some))), axis=(0, 2))
    ranks = np.unique(((np.arange(count) + 0.5) / count * len(busyness)).astype(int))
    chosen = np.argsort(busyness, kind="stable")[ranks]
    # In order of brightness, the false edges on a tile's two sides pull it opposite ways.
    brightness = np.nansum(np.sqrt(some[:, chosen]), axis=(0, 2))
    return found[:, chosen[np.argsort(brightness, kind="stable")]]


def _from_zero(picture: Array, lowest: float) -> Array:
    """Without an offset, which would use up float32's digits, unless the data term needs it."""
    if math.isfinite(lowest):
        return np.maximum(picture, lowest)
    return picture - np.nanmin(picture, axis=(1, 2), keepdims=True)


def _roughness(picture: Array) -> float:
    return float(np.abs(np.diff(picture.reshape(len(picture), -1))).mean())
