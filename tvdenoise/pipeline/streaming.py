"""A file's planes as blocks that are read when their turn comes, and the results as planes."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tvdenoise.common.spool import Spool
from tvdenoise.engine.driver import iterate
from tvdenoise.objectives.base import Array
from tvdenoise.picture.axes import channel_at, film_places, find_depth, series_places
from tvdenoise.picture.blocks import REACH, WHOLE, Block, Film, Series, Source, index_of
from tvdenoise.picture.header import Header
from tvdenoise.picture.picture import Picture
from tvdenoise.picture.stack import Index, Stack
from tvdenoise.pipeline.denoising import denoising
from tvdenoise.pipeline.events import BlockDone, Driver, Event
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.tiles.layout import tile_limit
from tvdenoise.pipeline.tiles.rounds import HERE, Workplace

Reader = Callable[[int, Any], None]
"""Puts a plane, given by its number in the file, into an array or a spool."""


class FileBlock(NamedTuple):
    header: Header
    planes: list[int]
    """Their numbers in the file: one, or the slices of a volume."""
    read: Callable[[], Source]

    @property
    def shape(self) -> tuple[int, ...]:
        header = self.header
        return header.channels - header.alpha, len(self.planes), *header.plane_shape[:2]


class PlaneDone(NamedTuple):
    number: int
    pixels: Array | Spool


def file_blocks(
    headers: Sequence[Header],
    read: Reader,
    options: Options,
    mask: Array | None = None,
    folder: Path | None = None,
) -> list[FileBlock]:
    """In the order of their first planes. Nothing is read yet."""
    firsts = accumulate((header.plane_count for header in headers), initial=0)
    return [
        block
        for header, first in zip(headers, firsts, strict=False)
        for block in _LikePlanes(header, first, read, options, mask, folder).blocks()
    ]


def denoising_planes(
    blocks: Sequence[FileBlock], options: Options, driver: Driver = iterate, place: Workplace = HERE
) -> Generator[Event | PlaneDone, None, None]:
    """The pipeline's events, and each finished plane as soon as all before it have come."""
    numbers = iter(sorted(number for block in blocks for number in block.planes))
    due, places = next(numbers), iter(blocks)
    waiting: dict[int, Array | Spool] = {}
    for event in denoising((each.read() for each in blocks), options, driver=driver, place=place):
        if not isinstance(event, BlockDone):
            yield event
            continue
        block = next(places)
        pixels, tally = _pixels(event, block.header, place)
        waiting.update(zip(block.planes, pixels, strict=True))
        yield event.with_warnings(tally)
        del event, pixels  # the encoder needs the memory
        while due in waiting:
            yield PlaneDone(due, waiting.pop(due))
            due = next(numbers, -1)


def _pixels(done: BlockDone, header: Header, place: Workplace) -> tuple[Array | Spool, Array]:
    """With the tally of their rounding."""
    shape, retyping, tallies = (done.source.shape[1], *header.plane_shape), done.retyping, []
    dtype = retyping.dtype
    pixels = Spool(shape, dtype, place.folder) if done.tiled else np.empty(shape, dtype)
    for window, part in done.parts():
        size = *part.block.shape[1:], *header.plane_shape[2:]
        tallies.append(retyping.tally(part.block, samples := part.solution()))
        samples = part.samples(samples)
        pixels[index_of(window, 0)] = np.stack([*samples, *part.alpha()], axis=-1).reshape(size)
    return pixels, np.sum(tallies, axis=0)


class _LikePlanes:
    """A run of like planes."""

    def __init__(
        self,
        header: Header,
        first: int,
        read: Reader,
        options: Options,
        mask: Array | None,
        folder: Path | None,
    ) -> None:
        self._header, self._first, self._read = header, first, read
        self._options, self._folder = options, folder
        size, names = header.plane_shape[:2], header.axes[: len(header.stack_shape)]
        if mask is not None and mask.shape not in (size, header.stack_shape + size):
            allowed = " or ".join(map(str, dict.fromkeys([size, header.stack_shape + size])))
            raise ValueError(f"the mask must have shape {allowed}, not {mask.shape}")
        self._mask = None if mask is None else mask.reshape(-1, *size)
        depth, self._spacing = find_depth(options.spacing, names, header.spacing)
        numbers = first + np.arange(header.plane_count).reshape(header.stack_shape)
        self._numbers = numbers[..., None] if depth is None else np.moveaxis(numbers, depth, -1)
        self._names = names if depth is None else names[:depth] + names[depth + 1 :]
        _, channels = channel_at(self._numbers.shape, self._names, [0] * len(self._names))
        options.check_fits((header.channels - header.alpha, 1, *size), channels)
        # Each frame is decoded once, though its neighbours all read it.
        self._read_cached = lru_cache(2 * REACH + 2 if options.temporal else 0)(self._read_block)

    def blocks(self) -> list[FileBlock]:
        shape, series = self._numbers.shape[:-1], dict[Index, Series | None]()
        for index in np.ndindex(shape):
            if index not in series:
                places = series_places(shape, self._names, index)
                series |= dict.fromkeys(places, Series.of(places, self._read_block))
        return [
            FileBlock(self._header, self._numbers[i].tolist(), partial(self._block, i, series[i]))
            for i in np.ndindex(shape)
        ]

    def _block(self, index: Index, series: Series | None) -> Source:
        film = Film.around(film_places(self._numbers.shape, self._names, index), self._read_cached)
        return replace(self._read_cached(index), series=series, film=film)

    def _read_block(self, index: Index) -> "Block | _StoredBlock":
        header, numbers, mask = self._header, self._numbers[index], self._mask
        shape = len(numbers), *header.plane_shape
        large = tile_limit((header.channels - header.alpha, *shape[:3]), self._options)
        pixels = (
            Spool(shape, header.dtype, self._folder) if large else np.empty(shape, header.dtype)
        )
        for number, plane in zip(numbers.tolist(), pixels, strict=True):
            self._read(number, plane)
        if mask is not None:
            mask = (
                np.broadcast_to(mask, shape[:3]) if len(mask) == 1 else mask[numbers - self._first]
            )
        options = replace(self._options, spacing=self._spacing)
        channel = channel_at(self._numbers.shape, self._names, index)
        stored = _StoredBlock(pixels, header, mask, options, channel)
        return stored if large else stored.crop(*WHOLE)


@dataclass(frozen=True, eq=False)
class _StoredBlock:
    """A `Source` whose samples may lie on disk. A `Block` is made only of what is cropped."""

    pixels: Array | Spool
    """Its slices come first."""
    header: Header
    mask: Array | None
    options: Options
    channel: tuple[int, int]
    series: Series | None = None
    film: Film | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.header.channels - self.header.alpha, *self.pixels.shape[:3]

    def crop(self, rows: slice, columns: slice, slices: slice = slice(None)) -> Block:
        pixels, options = self.pixels[slices, rows, columns], self.options
        header = replace(self.header, shape=pixels.shape).with_metadata(axes="Z")
        if (excluded := header.metadata.excluded) is not None:
            header = header.with_metadata(excluded=excluded[rows, columns])
        picture = Picture(pixels, header)
        mask = None if self.mask is None else self.mask[slices, rows, columns]
        stack = Stack(
            picture, "auto", "auto", mask, options.data_range, options.nodata, options.spacing
        )
        film = self.film and self.film.within((rows, columns, slices))
        return replace(next(stack.blocks()), series=self.series, channel=self.channel, film=film)
