"""A block: the samples that are solved at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Protocol, TypeVar

import numpy as np

from tvdenoise.kernels.memory import recycled
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.grid import PLANE, Grid

Place = TypeVar("Place")
_PROBES = 24
REACH = 8
"""How many frames, or slices, on each side help to refine one."""
# GDAL counts a float as no-data if it differs from the no-data value by half this share or less.
_NODATA_RTOL = 1e-6
# Files often give a huge no-data value to only a few digits, so it is matched more loosely.
_HUGE, _HUGE_RTOL = 1e30, 1e-3
Window = tuple[slice, slice, slice]
"""A part of a block: its rows, columns and slices, as `crop` takes them."""
WHOLE: Window = (slice(None),) * 3


@dataclass(frozen=True, eq=False)
class Block:
    """One plane or volume with all its channels. Its arrays may be views of the caller's.

    A volume's slices lie one below the other, so that H counts the rows of them all.
    """

    samples: Array
    """Shape (C, H, W), in the image's dtype and units, without alpha."""
    data_range: float = 1.0
    missing: Array | None = None
    """True where a sample is masked, NaN or `nodata`; the shape of `samples`."""
    alpha: Array | None = None
    """Shape (H, W)."""
    color: str = "auto"
    """The colour mode that the picture's file calls for, if any."""
    nodata: float | None = None
    """The value of samples that lie outside the picture, which no other sample may take."""
    grid: Grid = PLANE
    series: "Series | None" = None
    channel: tuple[int, int] = (0, 1)
    """In a stack whose channels are separate planes: which it shows, and of how many."""
    excluded: Array | None = None
    """True where the file's own mask puts a pixel outside the picture; shape (H, W)."""
    white: int | None = None
    """Full scale, where the file puts it below that of the samples' type."""
    film: "Film | None" = None

    @property
    def shape(self) -> tuple[int, ...]:
        """Channels, slices, rows of a slice, and columns."""
        channels, height, width = self.samples.shape
        return channels, self.grid.slices, height // self.grid.slices, width

    @cached_property
    def marked(self) -> Array | None:
        """True at the samples that are `nodata` or `excluded`; None if there is none."""
        flags = [] if self.nodata is None else [has_value(self.samples, self.nodata)]
        if self.excluded is not None:
            flags.append(np.broadcast_to(self.excluded, self.samples.shape))
        return if_any(np.logical_or.reduce(flags)) if flags else None

    @cached_property
    def outside(self) -> Array | None:
        """True at the pixels whose every channel is `marked`; None if there is none."""
        return None if self.marked is None else if_any(np.logical_and.reduce(self.marked))

    def mark_nodata(self, solution: Array, dtype: np.dtype | None = None) -> None:
        """Put the `marked` samples back, and keep the others from rounding to `nodata`.

        `dtype` is the type that they will be rounded to, if it is not the samples' own.
        """
        mark, dtype = self.nodata, self.samples.dtype if dtype is None else dtype
        if mark is not None and abs(mark) < _HUGE:
            step, reach = 1.0, 0.5 * float(mark).is_integer()
            if dtype.kind == "f":
                eps, tiny = float(np.finfo(dtype).eps), float(np.finfo(dtype).tiny)
                step = reach = max(abs(mark) * max(eps, _NODATA_RTOL), tiny)
            if reach:
                clash = (solution >= mark - reach) & (solution <= mark + reach)
                # A tie goes to the side of the sample, where the type is sure to have room.
                side = np.where(solution[clash] == mark, self.samples[clash], solution[clash])
                solution[clash] = mark + np.where(side > mark, step, -step)
        if self.marked is not None:
            np.copyto(solution, self.samples, where=self.marked)

    @cached_property
    def transparent(self) -> Array | None:
        """True where alpha is 0; None if it nowhere is."""
        return None if self.alpha is None else if_any(self.alpha == 0)

    def unknown(self) -> Array | None:
        """True where a sample carries no data term; None if all do."""
        if self.transparent is None:
            return self.missing
        hidden = np.broadcast_to(self.transparent, self.samples.shape)
        return hidden if self.missing is None else hidden | self.missing

    def crop(self, rows: slice, columns: slice, slices: slice = slice(None)) -> "Block":
        def cut(array: Array) -> Array:
            return tall(within(self.grid.sliced(array), (rows, columns, slices)))

        return replace(
            self,
            samples=cut(self.samples),
            missing=None if self.missing is None else if_any(cut(self.missing)),
            alpha=None if self.alpha is None else cut(self.alpha),
            excluded=None if self.excluded is None else if_any(cut(self.excluded)),
            grid=self.grid.with_slices(len(range(self.grid.slices)[slices])),
            film=self.film and self.film.within((rows, columns, slices)),
        )


class Source(Protocol):
    """A block, or what stands for one that is too large to be read at once."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def series(self) -> "Series | None": ...

    @property
    def channel(self) -> tuple[int, int]: ...

    def crop(self, rows: slice, columns: slice, slices: slice = ...) -> Block: ...


@dataclass(frozen=True, eq=False)
class Series:
    """The blocks of one channel of a stack, which share a weight where they share their noise."""

    probes: Sequence[Callable[[], Source]]
    """Each reads one of a few blocks, spread evenly over the series."""
    remembered: dict[object, Any] = field(default_factory=dict, repr=False)
    """A cache of what has been measured and chosen for the series."""

    @classmethod
    def of(cls, places: Sequence[Place], read: Callable[[Place], Source]) -> "Series | None":
        return cls([partial(read, at) for at in probed(places)]) if len(places) > 1 else None


@dataclass(frozen=True, eq=False)
class Film:
    """The frames around a block in time. They are read only if they are to help it."""

    readers: Mapping[int, Callable[[], Source]]
    """By how many frames later they come."""
    windows: tuple[Window, ...] = ()

    @classmethod
    def around(cls, places: Mapping[int, Place], read: Callable[[Place], Source]) -> "Film | None":
        return cls({lag: partial(read, at) for lag, at in places.items()}) if places else None

    def within(self, window: Window) -> "Film":
        return replace(self, windows=(*self.windows, window))

    def frames(self) -> dict[int, Block]:
        """Cropped as the block was."""
        first, *others = self.windows or [WHOLE]
        frames = {lag: read().crop(*first) for lag, read in self.readers.items()}
        for window in others:
            frames = {lag: frame.crop(*window) for lag, frame in frames.items()}
        return frames


def index_of(window: Window, leading: int) -> tuple[slice, ...]:
    """For an array with so many axes before its slices, rows and columns."""
    rows, columns, slices = window
    return *(slice(None),) * leading, slices, rows, columns


def within(array: Array, window: Window) -> Array:
    """The part of an array (..., D, H, W)."""
    return array[index_of(window, array.ndim - 3)]


def tall(array: Array) -> Array:
    """(..., D, H, W) as (..., D·H, W), which undoes `Grid.sliced`."""
    *leading, slices, rows, columns = array.shape
    return array.reshape(*leading, slices * rows, columns)


def probed(places: Sequence[Place]) -> list[Place]:
    """The few, evenly spread, at which a series' noise is measured."""
    count = min(len(places), _PROBES)
    return [places[at] for at in np.linspace(0, len(places) - 1, count).round().astype(int)]


def to_dtype(solution: Array, dtype: np.dtype) -> Array:
    """`solution`, which lies within the range of `dtype`, rounded to it."""
    rounded = recycled(solution.shape, dtype)
    if dtype.kind == "f":
        rounded[...] = solution
        return rounded
    if dtype.itemsize == 8:
        # The largest 64-bit integers round up, out of range, in float64.
        solution = np.minimum(solution, np.nextafter(float(np.iinfo(dtype).max), 0))
    return np.rint(solution, out=rounded, casting="unsafe")


def has_value(samples: Array, value: float) -> Array:
    """`value` may be NaN, or have more digits than the samples hold."""
    if samples.dtype.kind != "f":
        return samples == value
    if np.isnan(value):
        return np.isnan(samples)
    with np.errstate(over="ignore"):
        if _HUGE <= abs(value) < np.inf:
            return abs(samples / np.float64(value) - 1) < _HUGE_RTOL
        return samples == samples.dtype.type(value)


def if_any(flags: Array) -> Array | None:
    return flags if flags.any() else None
