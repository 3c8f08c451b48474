"""Imitates the noise of so few photons that it is nothing like Gaussian."""

import math

import numpy as np

from tvdenoise.objectives.base import Array

_DROPPED = 0.1
THINNING_EPSILON = math.sqrt(_DROPPED / (1 - _DROPPED))
_LEAST_EMPTY_SHARE = 0.03
_MOST_PHOTONS = 4
# Between the variance that was measured and that of Poisson counts.
_MOST_MISMATCH = 4
_MOST_FRACTION = 0.05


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
