"""Evenly spread patches and excerpts of a block, so that measuring costs the same at any size."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import WHOLE, Block, Source, Window

# Powers of the plastic number, and of its like for a cube: their multiples fill the space evenly,
# and fall in step with no grid, such as JPEG's.
_IN_SQUARE = np.array([[0], [0.7548776662466927], [0.5698402909980532]])
_IN_CUBE = np.array([[0.8191725133961644], [0.6710436067037892], [0.5497004779019703]])
_SPARE_PLACES = 16
TILE = 32
_PIECE, _BRICK = 128, (12, 48, 96)
PIXELS, PIXELS_OF_PROBE = 2**22, 2**18
_SAMPLE_SIZE = 4096
# The share of values that is unusual at each end, and how many spans of the rest are far beyond.
_UNUSUAL, _FAR_BEYOND = 0.03, 12


def spread(room: Array, count: int) -> Array:
    """`count` evenly spread places (3, N) among so many slices, rows and columns."""
    strides = _IN_SQUARE if room[0] == 1 else _IN_CUBE
    return ((0.5 + strides * np.arange(count)) % 1 * room[:, None]).astype(np.intp)


def patches(
    plane: Block, height: int, width: int, count: int, known: float = 1.0, depth: int = 1
) -> Array:
    """Up to `count` patches, shape (C, N, depth · height, width), as float64, NaN where unknown.

    Each has at least the share `known` of its samples known.
    """
    unknown, size = plane.unknown(), (depth, height, width)
    room = np.subtract(plane.shape[1:], size) + 1
    if room.min() < 1:
        return np.empty((len(plane.samples), 0, depth * height, width))
    tries = count if unknown is None else _SPARE_PLACES * count
    places = np.indices(tuple(room)).reshape(3, -1) if room.prod() <= count else spread(room, tries)

    def cut(array: Array) -> Array:
        found = sliding_window_view(plane.grid.sliced(array), size, axis=(1, 2, 3))[:, *places]
        return found.reshape(*found.shape[:2], depth * height, width)

    if unknown is None:
        return cut(plane.samples).astype(np.float64, order="C")
    lost = cut(unknown)
    kept = np.flatnonzero(lost.mean(axis=(0, 2, 3)) <= 1 - known)[:count]
    places = places[:, kept]
    return np.where(lost[:, kept], np.nan, cut(plane.samples).astype(np.float64))


def usual_ends(values: Array, outside: float) -> tuple[float, float]:
    """The values that leave out the share `outside` at each end, or the ends if those are equal.

    Limits go by these, since a sun or a firefly would stretch the full range. NaN is skipped.
    """
    some = np.sort(values.ravel()[:: values.size // _SAMPLE_SIZE | 1])
    some = some[: np.searchsorted(some, np.nan)] if some.dtype.kind == "f" else some
    if len(some) and some[rank := int(outside * len(some))] < some[-1 - rank]:
        return float(some[rank]), float(some[-1 - rank])
    return ends(values)


def ends(values: Array) -> tuple[float, float]:
    """The lowest and the highest value other than NaN, or zeros."""
    if not values.size or np.isnan(low := float(np.fmin.reduce(values, axis=None))):
        return 0.0, 0.0
    return low, float(np.fmax.reduce(values, axis=None))


def standardise(values: Array) -> tuple[float, float]:
    """Map `values` onto [0, 1] in place, so that squares stay finite; return offset and scale.

    Values far beyond the usual ones are cut off, like blown highlights.
    """
    (lowest, highest), (low, high) = ends(values), usual_ends(values, _UNUSUAL)
    reach = _FAR_BEYOND * (high - low)
    low, high = max(lowest, low - reach), min(highest, high + reach)
    if (low, high) != (lowest, highest):
        np.clip(values, low, high, out=values)
    values -= low
    values /= high - low or 1.0
    return low, high - low or 1.0


def tiles(plane: Block, count: int, surplus: int = 1) -> Array:
    """Up to `surplus` × `count` patches of 1024 pixels, or the plane if `count` would cover it."""
    _, slices, height, width = plane.shape
    if slices * height * width > count * TILE**2:
        height = min(height, max(TILE, TILE**2 // width))
        width = min(width, TILE**2 // height)
    return patches(plane, height, width, surplus * count, known=1 / (height * width))


def neighbours(picture: Array) -> list[Array]:
    """`picture` (C, H, W) shifted to each of the nine places around a pixel."""
    _, height, width = picture.shape
    padded = np.pad(picture, ((0, 0), (1, 1), (1, 1)), "edge")
    return [padded[:, i : i + height, j : j + width] for i in range(3) for j in range(3)]


def windows(shape: Sequence[int], pixels: int) -> list[Window]:
    """Pieces with about so many pixels in all; the whole block, if it has no more."""
    size = slices, height, width = tuple(shape[1:])
    if prod(size) <= pixels:
        return [WHOLE]
    rows = min(height, max(_PIECE, _PIECE**2 // width))
    piece = np.minimum(size, _BRICK if slices > 1 else (1, rows, _PIECE**2 // rows))
    starts = spread(size - piece + 1, max(1, pixels // int(piece.prod()))).T
    return [
        (slice(y, end_y), slice(x, end_x), slice(z, end_z))
        for (z, y, x), (end_z, end_y, end_x) in zip(
            starts.tolist(), (starts + piece).tolist(), strict=True
        )
    ]


def excerpt(source: Source, pixels: int = PIXELS) -> Block:
    return joined([source.crop(*window) for window in windows(source.shape, pixels)])


def joined(blocks: Sequence[Block]) -> Block:
    """Blocks of one shape: planes as unrelated slices, and volumes side by side."""
    first, grid = blocks[0], blocks[0].grid
    if len(blocks) == 1:
        return first
    deep = grid.axes == 3

    def join(arrays: list[Array]) -> Array:
        return np.concatenate(arrays, axis=-1 if deep else -2)

    unknown = [block.unknown() for block in blocks]
    known = np.zeros(first.samples.shape, bool)
    gaps = any(each is not None for each in unknown)
    return replace(
        first,
        samples=join([block.samples for block in blocks]),
        missing=join([known if each is None else each for each in unknown]) if gaps else None,
        alpha=None,
        nodata=None,
        excluded=None,
        grid=grid if deep else grid._replace(slices=grid.slices * len(blocks)),
    )
