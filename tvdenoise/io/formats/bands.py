"""Planes as bands of rows, and pictures at a lower resolution: neither needs all in memory."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from tvdenoise.common.spool import Spool
from tvdenoise.picture.header import Header

_SAMPLES = 2**22


def band_slices(shape: Sequence[int], multiple: int = 1) -> list[slice]:
    """Of a plane's rows. Each but the last has a `multiple` of so many."""
    step = multiple * max(1, _SAMPLES // math.prod(shape[1:]) // multiple)
    return [slice(top, min(top + step, shape[0])) for top in range(0, shape[0], step)]


def bands_of(plane: Any, multiple: int = 1) -> Iterator[np.ndarray]:
    return (np.ascontiguousarray(plane[rows]) for rows in band_slices(plane.shape, multiple))


def spooled(header: Header, planes: Iterator[Any], order: Sequence[int], folder: Path) -> Spool:
    """A whole stack in a temporary file, with its leading axes in this order."""
    shape = *(header.stack_shape[axis] for axis in order), *header.plane_shape
    spool = Spool(shape, header.dtype, folder)
    for index, plane in zip(np.ndindex(header.stack_shape), planes, strict=False):
        for rows in band_slices(header.plane_shape):
            spool[*(index[axis] for axis in order), rows] = plane[rows]
    return spool


def shrink(source: Any, target: Any, nearest: bool = False) -> None:
    """Fill `target`, the next level of a pyramid, with the means of `source`'s samples.

    `nearest` takes one sample in place of each mean, so that a mark such as nodata stays whole.
    """
    edges = [_edges(*sizes) for sizes in zip(source.shape, target.shape, strict=True)]
    steps, room = list[int](), _SAMPLES
    for size, small in zip(source.shape[::-1], target.shape[::-1], strict=True):
        steps.insert(0, max(1, min(room, 2048) * small // size))
        room = max(1, room // min(size, 2048))
    pieces = (
        [slice(at, min(at + step, size)) for at in range(0, size, step)]
        for size, step in zip(target.shape, steps, strict=True)
    )
    for piece in product(*pieces):
        cuts = [each[part.start : part.stop + 1] for each, part in zip(edges, piece, strict=True)]
        values = source[tuple(slice(int(cut[0]), int(cut[-1])) for cut in cuts)]
        for axis, cut in enumerate(cuts):
            if nearest:
                values = values.take(cut[:-1] - cut[0], axis)
            elif len(cut) <= values.shape[axis]:
                counts = np.diff(cut).reshape(-1, *[1] * (len(cuts) - 1 - axis))
                values = np.add.reduceat(values, cut[:-1] - cut[0], axis, np.float64) / counts
        rounded = values.dtype.kind == "f" != target.dtype.kind
        target[piece] = (np.rint(values) if rounded else values).astype(target.dtype)


def _edges(size: int, small: int) -> np.ndarray:
    factor = round(size / small)
    if small in (size // factor, -(-size // factor)):
        return np.minimum(np.arange(small + 1) * factor, size)
    return np.arange(small + 1) * size // small
