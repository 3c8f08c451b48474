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
from tvdenoise.objectives.tv.data_terms import Absolute, KullbackLeibler
from tvdenoise.objectives.tv.models import MODELS
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.options import Options

# Noise below this share of the range is the rounding of floats.
_NEGLIGIBLE = 1e-7
_GUESS, _STEP = 0.8, 1.6
# TV-L1 goes from changing nothing to flattening everything within a narrow range of weights.
_L1_GUESS, _L1_STEP = 0.6, 1.2
# TV-L1's best weight on grey photographs, by the share of the commoner sign of impulse.
_ONE_SIGN_SHARES = 0.001, 0.005, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3
_L1_WEIGHTS = 0.35, 0.39, 0.455, 0.515, 0.63, 0.72, 0.78, 0.92
# A trial's unit for impulses, as a share of the range.
_IMPULSE_UNIT = 0.3
# How many standard deviations of its neighbours a sample may be from their mean.
_SLACK = 1.5


def for_grain(plane: Block, options: Options, noise: Noise) -> float:
    """The weight under `noise`. The model and colour mode of `options` are not "auto"."""
    picture, judged = mosaic(plane)
    if not judged.any() or noise.level <= _NEGLIGIBLE * standardise(picture.copy())[1]:
        return 0.0
    filled = np.where(np.isnan(picture), np.nanmean(picture, axis=(1, 2), keepdims=True), picture)
    probe = noise.imitate(filled)
    if not probe.any():
        return 0.0
    f = _from_zero(picture, options) / noise.level
    trial = Trial(f, probe, judged, f, 0.0, options, noise.level / plane.data_range)
    if options.noise is None and (thinned := thinning_noise(picture, noise.level)) is not None:
        trial = replace(trial, probe=thinned, epsilon=THINNING_EPSILON)
    sharing = math.sqrt(len(f)) if options.color == "coupled" else 1.0
    if MODELS[options.model].data_term is Absolute:
        return trial.best_weight(_L1_GUESS * sharing, _L1_STEP)
    # The more of the picture's roughness is noise, the nearer the weight is to the noise level.
    from_noise = min(max(_roughness(probe) * noise.level / _roughness(filled), 0.02), 1)
    guess = _GUESS * sharing * from_noise * noise.coarse_level / noise.level
    return trial.best_weight(guess / _softening(f, options), _STEP)


def for_impulses(plane: Block, options: Options, impulses: Impulses, noise: Noise) -> float:
    """The weight for `impulses` on top of the grain `noise`.

    A mosaic misses the rare large clusters, so its trial may only raise the weight that the
    share of impulses calls for: as it does on a smooth picture, or on a grainy one.
    """
    picture, judged = mosaic(plane)
    is_l1 = MODELS[options.model].data_term is Absolute
    if not judged.any():
        return _least_l1_weight(impulses, len(picture), options) if is_l1 else 0.0
    low, span = standardise(picture.copy())
    unit = _IMPULSE_UNIT * span
    sound = (picture > low) & (picture < np.nanmax(picture))
    f = _from_zero(picture, options) / unit

    # A sample at an end of the range should have about the value of its sound neighbours.
    count, total, squares = (sum(neighbours(np.where(sound, f**power, 0))) for power in range(3))
    mean = total / np.maximum(count, 1)
    deviation = np.sqrt(np.maximum(squares / np.maximum(count, 1) - mean**2, 0))
    target, slack = np.where(sound, f, mean), np.where(sound, 0, _SLACK * deviation)
    probe = np.zeros_like(f)
    if noise.level:
        probe = noise.imitate(target) * sound * (noise.level / unit)
    trial = Trial(f, probe, judged & (count > 0), target, slack, options, unit / plane.data_range)

    if is_l1:
        least = _least_l1_weight(impulses, len(f), options)
    else:
        # A lone spike sinks by 3.4 times the weight: start where most of it is gone.
        least = impulses.level / math.sqrt(impulses.share) / unit / 5 / _softening(f, options)
        least /= options.chroma if options.color == "luma-chroma" else 1
    return trial.best_weight(least, _L1_STEP if is_l1 else _STEP, downwards=False)


def _least_l1_weight(impulses: Impulses, channels: int, options: Options) -> float:
    """TV-L1 removes a cluster whose area is below weight × perimeter, and the more impulses of
    one sign there are, the larger their clusters. The factors for colour are fits."""
    weight = float(np.interp(max(impulses.bright, impulses.dark), _ONE_SIGN_SHARES, _L1_WEIGHTS))
    if options.color == "separate":
        return weight
    if impulses.whole_pixels:
        return weight * math.sqrt(channels)
    chroma = min(options.chroma, 3) if options.color == "luma-chroma" else 1
    return weight * channels**0.3 / math.sqrt(chroma)


def _from_zero(picture: Array, options: Options) -> Array:
    """Without an offset, which would use up float32's digits; only photon counts depend on it."""
    if MODELS[options.model].data_term is KullbackLeibler:
        return np.maximum(picture, 0)
    return picture - np.nanmin(picture, axis=(1, 2), keepdims=True)


def _softening(f: Array, options: Options) -> float:
    """Near f, the Kullback-Leibler term is the squared one divided by f."""
    if MODELS[options.model].data_term is KullbackLeibler:
        return max(float(np.nanmean(f)), 1)
    return 1.0


def _roughness(picture: Array) -> float:
    return float(np.abs(np.diff(picture.reshape(len(picture), -1))).mean())
