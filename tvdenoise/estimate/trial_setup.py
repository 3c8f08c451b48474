"""Sets up the trials that find a plane's weight: for grain, and for impulses."""

import math
from dataclasses import replace

import numpy as np

from tvdenoise.estimate.mosaic import mosaic
from tvdenoise.estimate.noise.counts import THINNING_EPSILON, thinning_noise
from tvdenoise.estimate.noise.impulses import Impulses
from tvdenoise.estimate.noise.profile import Noise
from tvdenoise.estimate.patches import neighbours, standardise
from tvdenoise.estimate.trial import Trial
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block

# Noise below this share of the range is the rounding of floats.
_NEGLIGIBLE = 1e-7
_GUESS = 0.8
# A trial's unit for impulses, as a share of the range.
_IMPULSE_UNIT = 0.3
# How many standard deviations of its neighbours a sample may be from their mean.
_SLACK = 1.5


def grain_trial(plane: Block, noise: Noise, lowest: float, measured: bool) -> Trial | None:
    """For a data term that takes samples from `lowest` up. None if there is no noise to remove.

    measured: the level of `noise` was found in the plane, not given.
    """
    picture, judged, grid = mosaic(plane)
    if not judged.any() or noise.level <= _NEGLIGIBLE * standardise(picture.copy())[1]:
        return None
    filled = np.where(np.isnan(picture), np.nanmean(picture, axis=(1, 2), keepdims=True), picture)
    probe = noise.imitate(filled)
    if not probe.any():
        return None
    # The more of the picture's roughness is noise, the nearer the weight is to the noise level.
    from_noise = min(max(_roughness(probe) * noise.level / _roughness(filled), 0.02), 1)
    guess = _GUESS * from_noise * noise.coarse_level / noise.level
    f = _from_zero(picture, lowest) / noise.level
    trial = Trial(f, probe, judged, f, 0.0, noise.level / plane.data_range, guess, lowest, grid)
    if measured and (thinned := thinning_noise(picture, noise.level)) is not None:
        return replace(trial, probe=thinned, epsilon=THINNING_EPSILON)
    return trial


def impulse_trial(plane: Block, impulses: Impulses, noise: Noise, lowest: float) -> Trial | None:
    """As `grain_trial`, for `impulses` on top of the grain `noise`.

    A mosaic misses the rare large clusters, so this trial should only raise the weight that the
    share of impulses calls for: as it does on a smooth picture, or on a grainy one.
    """
    picture, judged, grid = mosaic(plane)
    if not judged.any():
        return None
    low, span = standardise(picture.copy())
    unit = _IMPULSE_UNIT * span
    sound = (picture > low) & (picture < np.nanmax(picture))
    f = _from_zero(picture, lowest) / unit

    # A sample at an end of the range should have about the value of its sound neighbours.
    count, total, squares = (sum(neighbours(np.where(sound, f**power, 0))) for power in range(3))
    mean = total / np.maximum(count, 1)
    deviation = np.sqrt(np.maximum(squares / np.maximum(count, 1) - mean**2, 0))
    target, slack = np.where(sound, f, mean), np.where(sound, 0, _SLACK * deviation)
    probe = np.zeros_like(f)
    if noise.level:
        probe = noise.imitate(target) * sound * (noise.level / unit)
    # A lone spike sinks by 3.4 times the weight: start where most of it is gone.
    guess = impulses.level / math.sqrt(impulses.share) / unit / 5
    judged &= count > 0
    return Trial(f, probe, judged, target, slack, unit / plane.data_range, guess, lowest, grid)


def _from_zero(picture: Array, lowest: float) -> Array:
    """Without an offset, which would use up float32's digits, unless the data term needs it."""
    if math.isfinite(lowest):
        return np.maximum(picture, lowest)
    return picture - np.nanmin(picture, axis=(1, 2), keepdims=True)


def _roughness(picture: Array) -> float:
    return float(np.abs(np.diff(picture.reshape(len(picture), -1))).mean())
