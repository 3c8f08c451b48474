"""Which values to show as black and as white."""

import math
from collections.abc import Iterable

import numpy as np

from tvdenoise.objectives.base import Array
from tvdenoise.picture.colors import full_scale
from tvdenoise.picture.header import Header

Levels = tuple[float, float]
_ENOUGH_SAMPLES = 100_000
_OUTLYING_PERCENT = 0.1
_BINS = 64
_LEAST_OVERLAP = 0.1


def natural_levels(planes: Iterable[Array], header: Header) -> Levels:
    """The file's own range, unless the samples leave it or would be lost in a corner of it."""
    white = float(header.metadata.white or full_scale(header.dtype))
    if header.dtype in (np.uint8, bool) or header.space in ("cmyk", "lab"):
        return 0.0, white
    low, high = stretched_levels(planes)
    fills_range = low >= 0 and high <= white and high - low > white / 2
    return (0.0, white) if fills_range else (low, high)


def is_usable_range(stated: Levels, natural: Levels) -> bool:
    """Files often state their type's whole range, in which a dim picture is all black."""
    overlap = min(stated[1], natural[1]) - max(stated[0], natural[0])
    return overlap > _LEAST_OVERLAP * (stated[1] - stated[0]) > 0


def stretched_levels(planes: Iterable[Array]) -> Levels:
    """The range that holds nearly all the samples of each plane (C, H, W)."""
    percents = 0, _OUTLYING_PERCENT, 100 - _OUTLYING_PERCENT, 100
    percentiles = [np.percentile(each, percents) for each in map(_thinned, planes) if each.size]
    if not percentiles:
        return 0.0, 1.0
    lows, highs = np.min(percentiles, axis=0).tolist(), np.max(percentiles, axis=0).tolist()
    for low, high in ((lows[1], highs[2]), (lows[0], highs[3])):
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
