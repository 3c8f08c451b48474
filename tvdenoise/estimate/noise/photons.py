"""Recognises the noise of photon counts, and imitates that of very few."""

import math

import numpy as np

from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.grain import Grain
from tvdenoise.estimate.noise.profile import Noise, sample_blocks
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block

# From the darkest to the brightest blocks, as a factor in variance.
_RISE = 1.75
_SLIGHT_RISE = 1.5
_MISMATCH = 0.3
_LEAST_CORRELATION = 0.9
# Fainter grain than this, as a share of the brightness range, is no reason to change the model.
_NOTICEABLE = 0.01
_LEAST_DETAIL, _BRIGHT, _DARK = 0.15, 0.7, 0.88
_DROPPED = 0.1
THINNING_EPSILON = math.sqrt(_DROPPED / (1 - _DROPPED))
_LEAST_EMPTY_SHARE = 0.03
_MOST_PHOTONS = 4
# Between the variance that was measured and that of Poisson counts.
_MOST_MISMATCH = 4
_MOST_FRACTION = 0.05


def is_photon_noise(plane: Block, noise: Noise) -> bool:
    strongest = noise.grains[0] if noise.photograph else max(noise.grains, key=lambda g: g.level)
    if not _grows_with_brightness(strongest):
        return False
    unknown = plane.unknown()
    return bool(plane.samples.min(initial=0, where=True if unknown is None else ~unknown) >= 0)


def is_bright_field(plane: Block) -> bool:
    """Whether most of the picture is bright, and its detail lies in the darker parts."""
    blocks = sample_blocks(plane).mean(axis=0)
    if not blocks.any():
        return False
    blocks /= blocks.max()
    rings = spectrum.RINGS @ (spectrum.energies(blocks).sum(axis=0) / spectrum.SIZES[:, None])
    detail, brightness = rings[0] - rings[-3:].mean(axis=0), blocks.mean(axis=(1, 2))
    if detail.sum() < _LEAST_DETAIL * rings[0].sum():
        return False
    mean, top = brightness.mean(), np.quantile(brightness, 0.9)
    return bool(mean > _BRIGHT * top and np.average(brightness, weights=detail) < _DARK * mean)


def are_small_counts(picture: Array, level: float) -> bool:
    """Whether samples with noise of `level` are a few photons each, at some scale."""
    known = picture[~np.isnan(picture)]
    if not (level and known.size):
        return False
    above = (known - known.min()) / level
    if (above == 0).mean() < _LEAST_EMPTY_SHARE or not above.any():
        return False
    photon = above[above > 0].min()
    poisson = 1 / _MOST_MISMATCH < photon * above.mean() < _MOST_MISMATCH
    whole = np.abs(above / photon - np.rint(above / photon)).mean() < _MOST_FRACTION
    return bool(poisson and whole and above.mean() <= _MOST_PHOTONS * photon)


def thinning_noise(picture: Array, level: float) -> Array | None:
    """Noise b, in units of `level`, such that `picture` + THINNING_EPSILON·b is the picture with
    a tenth of its photons dropped. None unless the samples are small counts."""
    if not are_small_counts(picture, level):
        return None
    above = np.nan_to_num(picture - np.nanmin(picture)) / level
    photon = above[above > 0].min()
    counts = np.rint(above / photon).astype(np.int64)
    kept = np.random.default_rng(0).binomial(counts, 1 - _DROPPED)
    return photon * (kept / (1 - _DROPPED) - counts) / THINNING_EPSILON


def _grows_with_brightness(grain: Grain) -> bool:
    brightness, gain = grain.brightness[1:-1], grain.gain[1:-1]
    if len(gain) < 3 or grain.level <= _NOTICEABLE * np.ptp(grain.brightness):
        return False
    rise = gain[-2:].max() / gain[0]
    # A slight rise counts only if it is the one that brightness itself predicts.
    predicted = abs(brightness[-1] / rise - brightness[0]) < _MISMATCH * brightness[0]
    if grain.correlated or rise < (_SLIGHT_RISE if predicted else _RISE):
        return False
    return np.corrcoef(brightness / np.ptp(brightness), gain)[0, 1] > _LEAST_CORRELATION
