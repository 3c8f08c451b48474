"""How large a tile may be, and where each lies."""

import math
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

from tvdenoise.common.budget import default_budget
from tvdenoise.picture.blocks import Window
from tvdenoise.pipeline.options import Options

# What the interpreter and its libraries take, and the least share of a budget left to a tile.
_INTERPRETER, _LEAST_SHARE = 300_000_000, 1 / 8
_BYTES_PER_SAMPLE, _BYTES_OF_NEIGHBOURS = 48, 200
# Below this tolerance, runs go over to float64.
FLOAT32_TOL = 3e-5
_FEWEST_SAMPLES, _MOST_SAMPLES = 2**17, 2**25
# No machine is too small for this many, so that small pictures need not ask what is free.
_ALWAYS_FITS = 2**22


class Tile(NamedTuple):
    core: Window
    """The part of the block whose result is taken from this tile."""
    window: Window
    """That, with its overlap."""

    @property
    def inner(self) -> Window:
        """The core, within the window."""
        rows, columns, slices = (
            slice(core.start - wide.start, core.stop - wide.start)
            for core, wide in zip(self.core, self.window, strict=True)
        )
        return rows, columns, slices

    def widened(self, overlap: int, shape: Sequence[int]) -> "Tile":
        rows, columns, slices = (
            slice(max(core.start - overlap, 0), min(core.stop + overlap, size))
            for core, size in zip(self.core, _sizes(shape), strict=True)
        )
        return Tile(self.core, (rows, columns, slices))


def tile_limit(shape: Sequence[int], options: Options) -> int | None:
    """The most samples in a tile of a block (C, D, H, W); None if it can be solved at once."""
    count = math.prod(shape)
    if options.max_memory is None and count <= _ALWAYS_FITS:
        return None
    budget = int(options.max_memory or default_budget())
    each = _BYTES_PER_SAMPLE * (1.25 if shape[1] > 1 else 1) * (1 + (options.tol < FLOAT32_TOL))
    each += _BYTES_OF_NEIGHBOURS * options.temporal
    limit = max(int(max(budget - _INTERPRETER, _LEAST_SHARE * budget) / each), _FEWEST_SAMPLES)
    return min(limit, _MOST_SAMPLES) if count > limit else None


def first_overlap(shape: Sequence[int]) -> int:
    """At ordinary weights, a border's influence fades within so many pixels."""
    return 32 if shape[1] == 1 else 10


def wide_overlap(shape: Sequence[int], limit: int) -> int:
    """For the rounds that mend seams: a wider overlap allows more epochs in each."""
    least, side = first_overlap(shape), (limit / shape[0]) ** (1 / (2 + (shape[1] > 1)))
    return min(max(int(side / 10), least), 4 * least)


def cut(shape: Sequence[int], limit: int, overlap: int) -> list[Tile]:
    """Tiles whose windows hold at most `limit` samples, if their overlap allows it."""
    sizes, counts = _sizes(shape), [1, 1, 1]

    def extents() -> list[int]:
        pairs = zip(sizes, counts, strict=True)
        return [min(size, -(-size // n) + overlap * min(n - 1, 2)) for size, n in pairs]

    while shape[0] * math.prod(now := extents()) > limit:
        longest = now.index(max(now))
        if sizes[longest] // (counts[longest] + 1) < overlap:
            break
        counts[longest] += 1
    rows, columns, slices = (
        [slice(*ends) for ends in pairwise(size * at // n for at in range(n + 1))]
        for size, n in zip(sizes, counts, strict=True)
    )
    cores = [(row, column, depth) for depth, row, column in product(slices, rows, columns)]
    return [Tile(core, core).widened(overlap, shape) for core in cores]


def _sizes(shape: Sequence[int]) -> tuple[int, int, int]:
    """In a window's order."""
    return shape[2], shape[3], shape[1]
