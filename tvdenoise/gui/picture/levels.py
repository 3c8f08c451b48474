"""Which values to show as black and as white."""

import math

import numpy as np

from tvdenoise.objectives.base import Array
from tvdenoise.picture.colors import full_scale
from tvdenoise.picture.header import Header

Levels = tuple[float, float]
_ENOUGH_SAMPLES = 100_000
_OUTLYING_PERCENT = 0.1
_BINS = 64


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
    values = _thinned(samples)
    if not values.size:
        return 0.0, 1.0
    for percent in (_OUTLYING_PERCENT, 0):
        low, high = np.percentile(values, [percent, 100 - percent]).tolist()
        if low < high:
            return low, high
    half = abs(low) or 1.0
    return low - half, high + half


def histogram(samples: Array, levels: Levels) -> Array:
    """Counts in even bins. Integers get no more bins than they have values."""
    low, high = levels
    bins = _BINS if samples.dtype.kind == "f" else int(min(_BINS, high - low + 1))
    return np.bincount(
        ((_thinned(samples) - low) / (high - low) * bins).clip(0, bins - 1).astype(int),
        minlength=bins,
    )


def _thinned(samples: Array) -> Array:
    step = max(1, math.isqrt(samples.size // _ENOUGH_SAMPLES))
    values = samples[:, ::step, ::step].astype(np.float64)
    return values[np.isfinite(values)]
