"""A Gaussian blur of a plane, in float32. Merging needs hundreds, and SciPy's is too slow."""

import functools

import numpy as np
from numpy import ndarray as Array

from tvdenoise.kernels import jit


def blurred(plane: Array, width: float) -> Array:
    """`width` is the Gaussian's deviation, and may be 0. The borders are mirrors."""
    return _convolved(np.ascontiguousarray(plane, np.float32), _taps(width)) if width else plane


@functools.cache
def _taps(width: float) -> Array:
    """From the centre outwards."""
    taps = np.exp(-0.5 * np.square(np.arange(round(2.5 * width) + 1) / width))
    return (taps / (2 * taps.sum() - 1)).astype(np.float32)


@jit.kernel
def _convolved(plane: Array, taps: Array) -> Array:
    (height, width), reach = plane.shape, len(taps) - 1
    result, line = np.empty_like(plane), np.empty(width + 2 * reach, np.float32)
    middle = line[reach : reach + width]
    for y in range(height):
        own, target = plane[y], result[y]
        for x in range(width):
            middle[x] = taps[0] * own[x]
        for k in range(1, reach + 1):
            above, below = max(y - k, k - y - 1), min(y + k, 2 * height - 1 - y - k)
            tap, first, second = taps[k], plane[min(above, height - 1)], plane[max(below, 0)]
            for x in range(width):
                middle[x] += tap * (first[x] + second[x])
        for k in range(reach):
            line[reach - 1 - k] = middle[min(k, width - 1)]
            line[reach + width + k] = middle[max(width - 1 - k, 0)]
        for x in range(width):
            target[x] = taps[0] * middle[x]
        for k in range(1, reach + 1):
            tap, left, right = taps[k], line[reach - k :], line[reach + k :]
            for x in range(width):
                target[x] += tap * (left[x] + right[x])
    return result
