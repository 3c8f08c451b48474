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


def thinning_noise(picture: Array, level: float) -> Array | None:
    """Noise b, in units of `level`, such that `picture` + THINNING_EPSILON·b is the picture with
    a tenth of its photons dropped. None unless the samples are small counts, at some scale."""
    above = np.nan_to_num(picture - np.nanmin(picture)) / level
    empty = picture == np.nanmin(picture)
    if empty.mean() < _LEAST_EMPTY_SHARE or not above.any():
        return None
    photon = above[above > 0].min()
    poisson = 1 / _MOST_MISMATCH < photon * above.mean() < _MOST_MISMATCH
    if not poisson or above.mean() > _MOST_PHOTONS * photon:
        return None
    counts = np.rint(above / photon).astype(np.int64)
    kept = np.random.default_rng(0).binomial(counts, 1 - _DROPPED)
    return photon * (kept / (1 - _DROPPED) - counts) / THINNING_EPSILON
