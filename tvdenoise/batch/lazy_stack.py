"""A Dask array as a stack of blocks that are read later."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import accumulate, pairwise, starmap
from typing import Any

import dask.array as da
import numpy as np
from dask import delayed
from dask.delayed import Delayed

from tvdenoise.estimate.steady import chains_of
from tvdenoise.picture.blocks import WHOLE, Block, Film, Series, Window, index_of, probed, within
from tvdenoise.picture.stack import Index, Stack
from tvdenoise.pipeline.choice import is_settled
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.retyping import Retyping
from tvdenoise.pipeline.tiles.layout import Tile

StageArrays = tuple[da.Array, da.Array, da.Array]
"""The image, the solution and each block's report, of the plain result or of the refined one."""


class Warner:
    """Warns of each sentence once, among the tasks of one call that share a process."""

    def __init__(self) -> None:
        self._firsts: dict[str, object] = {}

    def warn(self, sentences: Iterable[str | None]) -> None:
        for sentence in filter(None, sentences):
            if self._firsts.setdefault(sentence, mine := object()) is mine:  # atomic, so no lock
                warnings.warn(sentence, stacklevel=2)


@dataclass(frozen=True, eq=False)
class LazyStack:
    array: da.Array
    """With axes (..., C, D, H, W), as has `mask`."""
    mask: da.Array | None
    alpha: bool
    options: Options
    warner: Warner = field(default_factory=Warner)

    @property
    def dtype(self) -> np.dtype:
        """The result's."""
        return Retyping.of(self.array.dtype, None, self.options.nodata, self.options).dtype

    @property
    def block_shape(self) -> tuple[int, ...]:
        channels, *size = self.array.shape[-4:]
        return channels - self.alpha, *size

    @cached_property
    def without_noise(self) -> Options:
        """For the many tasks that need no noise map, so that none is sent to them."""
        return replace(self.options, noise=None)

    def indices(self) -> list[Index]:
        return list(np.ndindex(self.array.shape[:-4]))

    def block(self, index: Index, window: Window = WHOLE) -> Delayed:
        rows, columns, slices = (
            slice(*each.indices(self.array.shape[axis])[:2])
            for each, axis in zip(window, (-2, -1, -3), strict=True)
        )
        window = rows, columns, slices
        near = [(place, at) for place, at in self._places if overlaps(place, window)]
        parts = [[(place, chunks[*index, 0, *at]) for place, at in near] for chunks in self._chunks]
        return delayed(_block_of)(window, parts, self.alpha, self.without_noise)

    @cached_property
    def _chunks(self) -> list[np.ndarray]:
        """Of the samples and of any mask. To slice a Dask array for each tile would be slow."""
        sizes = (*[1] * (self.array.ndim - 4), -1, *self.array.chunks[-3:])
        arrays = [self.array] if self.mask is None else [self.array, self.mask]
        return [each.rechunk(sizes).to_delayed(optimize_graph=False) for each in arrays]

    @cached_property
    def _places(self) -> list[tuple[Window, Index]]:
        spans = [
            list(starmap(slice, pairwise(accumulate(each, initial=0))))
            for each in self.array.chunks[-3:]
        ]
        counts = tuple(map(len, spans))
        return [
            ((spans[1][y], spans[2][x], spans[0][z]), (z, y, x)) for z, y, x in np.ndindex(counts)
        ]

    def series(self, probe: Callable[[Index], Delayed]) -> Delayed | None:
        """`probe` gives a block's excerpt. The series is measured once, for all its blocks."""
        settled = is_settled(self.options, self.block_shape[0]) and not self.options.refine
        if settled or len(indices := self.indices()) == 1:
            return None
        return delayed(_measured)([probe(index) for index in probed(indices)])


def stack_of(
    block: np.ndarray,
    mask: Any,
    alpha: bool,
    options: Options,
    series: Series | None = None,
    film: Film | None = None,
) -> Stack:
    """Of one block, whose leading axes are all of length 1."""
    block = block.reshape(block.shape[-4:])
    mask = None if mask is None else mask.reshape(block.shape)
    layout = 0, alpha, mask, options.data_range, options.nodata, options.spacing
    return Stack(block, *layout, series, film)


def overlaps(first: Window, second: Window) -> bool:
    return all(a.start < b.stop and b.start < a.stop for a, b in zip(first, second, strict=True))


def stitched(window: Window, parts: Sequence[tuple[Window, np.ndarray]]) -> np.ndarray:
    """What lies in `window` of the arrays (..., D, H, W) that cover it, each given its place."""
    rows, columns, slices = (each.stop - each.start for each in window)
    whole = np.empty_like(parts[0][1], shape=(*parts[0][1].shape[:-3], slices, rows, columns))
    for place, part in parts:
        pairs = zip(place, window, strict=True)
        rows, columns, slices = (
            slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs
        )
        common = rows, columns, slices
        whole[index_of(Tile(common, window).inner, whole.ndim - 3)] = within(
            part, Tile(common, place).inner
        )
    return whole


def _block_of(window: Window, parts: list[Any], alpha: bool, options: Options) -> Block:
    samples, *mask = (stitched(window, each) for each in parts)
    return next(stack_of(samples, mask[0] if mask else None, alpha, options).blocks())


def _measured(probes: list[Block]) -> Series:
    """A series that holds what was measured on the probes, but not their samples."""
    series = Series([partial(probes.__getitem__, at) for at in range(len(probes))])
    chains_of(series)
    return Series((), series.remembered)
