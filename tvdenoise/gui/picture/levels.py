"""Which values to show as black and as white."""

import math

import numpy as np

from tvdenoise.objectives.base import Array
from tvdenoise.picture.colors import full_scale
from tvdenoise.picture.header import Header

Levels = tuple[float, float]
_ENOUGH_SAMPLES = 100_000
_OUTLYING_PERCENT = 0.1


def natural_levels(samples: Array, header: Header) -> Levels:
    """The file's own range, unless the samples leave it or would be lost in a corner of it."""
    white = float(header.metadata.white or full_scale(samples.dtype))
    if samples.dtype in (np.uint8, bool) or header.space in ("cmyk", "lab"):
        return 0.0, white
    low, high = stretched_levels(samples)
    fills_range = low >= 0 and high <= white and high - low > white / 2
    return (0.0, white) if fills_range else (low, high)


def stretched_levels(samples: Array) -> Levels:
    """The range that holds nearly all the samples, of shape (C, H, W)."""
    step = max(1, math.isqrt(samples.size // _ENOUGH_SAMPLES))
    values = samples[:, ::step, ::step].astype(np.float64)
    values = values[np.isfinite(values)]
    if not values.size:
        return 0.0, 1.0
    for percent in (_OUTLYING_PERCENT, 0):
        low, high = np.percentile(values, [percent, 100 - percent]).tolist()
        if low < high:
            return low, high
    half = abs(low) or 1.0
    return low - half, high + half
