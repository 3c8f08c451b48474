"""A small picture made of a plane's tiles, which stands in for it in trials."""

import numpy as np

from tvdenoise.estimate.patches import TILE, patches, standardise, tiles
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.grid import Grid
from tvdenoise.picture.blocks import Block

_TILE_COUNTS = 24, 40
_SHARE_OF_PLANE = 1 / 5
_CANDIDATES_PER_TILE, _CANDIDATES_PER_BRICK = 4, 6
_BRICK = 12, 16, 16
_SEAM = 2


def mosaic(plane: Block) -> tuple[Array, Array, Grid]:
    """A row of tiles (C, H, W) with NaN where unknown, which samples are fit to be judged, and
    their grid. The tiles of a volume are bricks."""
    count = int(np.clip(_SHARE_OF_PLANE * plane.samples[0].size / TILE**2, *_TILE_COUNTS))
    grid = plane.grid.with_slices(1)
    if plane.grid.axes == 3:
        whole = plane.samples[0].size <= count * np.prod(_BRICK)
        depth, height, width = plane.shape[1:] if whole else map(min, plane.shape[1:], _BRICK)
        least = 1 / (depth * height * width)
        found = patches(plane, height, width, _CANDIDATES_PER_BRICK * count, least, depth)
        grid = plane.grid.with_slices(depth)
    else:
        found = tiles(plane, count, _CANDIDATES_PER_TILE)
    inside = np.ones(found.shape[2:], bool)
    if found.shape[1] > 1:
        found = _representative(found, count)
        for axis in range(3):
            if len(along := np.moveaxis(grid.sliced(inside), axis, 0)) > 4 * _SEAM:
                along[:_SEAM] = along[-_SEAM:] = False
    channels, number, height, width = found.shape
    picture = found.swapaxes(1, 2).reshape(channels, height, number * width)
    known = ~np.isnan(picture)
    return picture, known & np.tile(inside, number) & known.any(axis=(1, 2)).all(), grid


def _representative(found: Array, count: int) -> Array:
    """`count` of the tiles (C, N, H, W), spread evenly from the flattest to the busiest."""
    some = found.reshape(*found.shape[:2], -1)[..., ::5].copy()
    standardise(some)
    busyness = np.nansum(np.sqrt(np.abs(np.diff(some))), axis=(0, 2))
    ranks = np.unique(((np.arange(count) + 0.5) / count * len(busyness)).astype(int))
    chosen = np.argsort(busyness, kind="stable")[ranks]
    # In order of brightness, the false edges on a tile's two sides pull it opposite ways.
    brightness = np.nansum(np.sqrt(some[:, chosen]), axis=(0, 2))
    return found[:, chosen[np.argsort(brightness, kind="stable")]]
