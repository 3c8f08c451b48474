"""How the noise's variance depends on brightness."""

from itertools import pairwise

import numpy as np

from tvdenoise.objectives.base import Array

_BLOCKS_PER_BIN = 128
MOST_BINS = 12
# Bins are spaced mostly by rank, and by this share by value: a few bright cells on a dark ground
# hold most of the noise.
_BY_VALUE = 0.3
# Texture can only add to a bin's variance, so the line runs low among the bins.
_LINE_QUANTILE = 0.3
_MOST_ABOVE_LINE = 1.4


def bins(brightness: Array) -> list[slice]:
    """Split blocks, sorted by their `brightness`, into runs of similar ones."""
    count, span = len(brightness), np.ptp(brightness)
    wanted = min(count // _BLOCKS_PER_BIN, MOST_BINS)
    edges = [0]
    if wanted >= 3 and span:
        by_rank, by_value = np.arange(count) / count, (brightness - brightness[0]) / span
        position = (1 - _BY_VALUE) * by_rank + _BY_VALUE * by_value
        for edge in np.searchsorted(position, np.arange(1, wanted) / wanted).tolist():
            if min(edge - edges[-1], count - edge) >= _BLOCKS_PER_BIN // 4:
                edges.append(edge)
    return [slice(*ends) for ends in pairwise([*edges, count])]


def straight_gains(knots: Array, variances: Array) -> tuple[Array, Array]:
    """The straight line that photon and read noise would give, at the darkest block, each bin's
    centre and the brightest block; and the bins' `variances`, held down to near that line."""
    line = np.maximum(np.polyval(_low_line(knots[1:-1], variances), knots), variances.min() / 4)
    return line, np.minimum(variances, _MOST_ABOVE_LINE * line[1:-1])


def _low_line(x: Array, y: Array) -> Array:
    """Quantile regression on relative errors, by trying every line that could be the best."""
    first, second = np.nonzero(x[:, None] < x)
    slopes = np.append((y[second] - y[first]) / (x[second] - x[first]), np.zeros(len(x)))
    through = np.append(first, np.arange(len(x)))
    intercepts = y[through] - slopes * x[through]
    above = 1 - (slopes[:, None] * x + intercepts[:, None]) / y
    best = np.maximum(_LINE_QUANTILE * above, (_LINE_QUANTILE - 1) * above).sum(axis=1).argmin()
    return np.array([slopes[best], intercepts[best]])
