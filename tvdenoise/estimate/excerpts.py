"""A few pieces of a large block, or of several blocks, which stand in for them in measurements."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod

import numpy as np

from tvdenoise.estimate.patches import spread
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import WHOLE, Block, Source, Window

_PIECE, _BRICK = 128, (12, 48, 96)
PIXELS, PIXELS_OF_PROBE = 2**22, 2**18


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
