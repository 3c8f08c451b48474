"""Evenly spread patches of a plane, so that measuring it costs the same at any size."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block

# The powers of the plastic number: their multiples fill the unit square evenly, and fall in step
# with no grid, such as JPEG's.
_STRIDES = np.array([[0.7548776662466927], [0.5698402909980532]])
_SPARE_PLACES = 16
TILE = 32


def patches(plane: Block, height: int, width: int, count: int, known: float = 1.0) -> Array:
    """Up to `count` patches, shape (C, N, height, width), in float64 with NaN where unknown.

    Each has at least the share `known` of its samples known.
    """
    unknown = plane.unknown()
    room = np.subtract(plane.samples.shape[1:], (height - 1, width - 1))
    if room.min() < 1:
        return np.empty((len(plane.samples), 0, height, width))
    tries = count if unknown is None else _SPARE_PLACES * count
    if room.prod() <= count:
        rows, columns = np.indices(tuple(room)).reshape(2, -1)
    else:
        rows, columns = ((0.5 + _STRIDES * np.arange(tries)) % 1 * room[:, None]).astype(np.intp)

    def cut(array: Array) -> Array:
        return sliding_window_view(array, (height, width), axis=(1, 2))[:, rows, columns]

    if unknown is None:
        return cut(plane.samples).astype(np.float64, order="C")
    lost = cut(unknown)
    kept = np.flatnonzero(lost.mean(axis=(0, 2, 3)) <= 1 - known)[:count]
    rows, columns = rows[kept], columns[kept]
    return np.where(lost[:, kept], np.nan, cut(plane.samples).astype(np.float64))


def standardise(values: Array) -> tuple[float, float]:
    """Map `values` onto [0, 1] in place, so that squares stay finite; return offset and scale."""
    low = float(np.fmin.reduce(values, axis=None, initial=np.inf))
    high = float(np.fmax.reduce(values, axis=None, initial=-np.inf))
    if not low <= high:
        return 0.0, 1.0
    scale = high - low or 1.0
    values -= low
    values /= scale
    return low, scale


def tiles(plane: Block, count: int, surplus: int = 1) -> Array:
    """Up to `surplus` × `count` patches of 1024 pixels, or the plane if `count` would cover it."""
    _, height, width = plane.samples.shape
    if height * width > count * TILE**2:
        height = min(height, max(TILE, TILE**2 // width))
        width = min(width, TILE**2 // height)
    return patches(plane, height, width, surplus * count, known=1 / (height * width))


def neighbours(picture: Array) -> list[Array]:
    """`picture` (C, H, W) shifted to each of the nine places around a pixel."""
    _, height, width = picture.shape
    padded = np.pad(picture, ((0, 0), (1, 1), (1, 1)), "edge")
    return [padded[:, i : i + height, j : j + width] for i in range(3) for j in range(3)]
