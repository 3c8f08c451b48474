"""A block: the samples that are solved at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Protocol, TypeVar

import numpy as np

from tvdenoise.kernels.memory import recycled
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.grid import PLANE, Grid

Place = TypeVar("Place")
_PROBES = 24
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
    """The value of samples that lie outside the picture, if the block has any."""
    grid: Grid = PLANE
    series: "Series | None" = None
    channel: tuple[int, int] = (0, 1)
    """In a stack whose channels are separate planes: which it shows, and of how many."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Channels, slices, rows of a slice, and columns."""
        channels, height, width = self.samples.shape
        return channels, self.grid.slices, height // self.grid.slices, width

    @cached_property
    def outside(self) -> Array | None:
        """True at the pixels whose every channel is `nodata`; None if there is none."""
        if self.nodata is None:
            return None
        return if_any(np.logical_and.reduce(has_value(self.samples, self.nodata)))

    def mark_nodata(self, solution: Array) -> None:
        """Give `nodata` to the samples that had it, and make sure that no other rounds to it."""
        if self.nodata is None:
            return
        marked, dtype = has_value(self.samples, self.nodata), self.samples.dtype
        np.copyto(solution, self.samples, where=marked)
        clash = has_value(to_dtype(solution, dtype), self.nodata) & ~marked
        upwards, value = solution[clash] > self.nodata, self.samples[marked][:1]
        if dtype.kind == "f":
            solution[clash] = np.nextafter(value, np.where(upwards, np.inf, -np.inf).astype(dtype))
        else:
            solution[clash] = self.nodata + np.where(upwards, 1, -1)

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
        def cut(tall: Array) -> Array:
            part = within(self.grid.sliced(tall), (rows, columns, slices))
            return part.reshape(*tall.shape[:-2], part.shape[-3] * part.shape[-2], part.shape[-1])

        return replace(
            self,
            samples=cut(self.samples),
            missing=None if self.missing is None else if_any(cut(self.missing)),
            alpha=None if self.alpha is None else cut(self.alpha),
            grid=self.grid.with_slices(len(range(self.grid.slices)[slices])),
        )

    def pixels_with(self, samples: Array) -> Array:
        """Other `samples` and this block's alpha, as a file holds them: shape (H, W, channels)."""
        return np.stack([*samples] + ([] if self.alpha is None else [self.alpha]), axis=-1)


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

    @classmethod
    def of(cls, places: Sequence[Place], read: Callable[[Place], Source]) -> "Series | None":
        return cls([partial(read, at) for at in probed(places)]) if len(places) > 1 else None


def index_of(window: Window, leading: int) -> tuple[slice, ...]:
    """For an array with so many axes before its slices, rows and columns."""
    rows, columns, slices = window
    return *(slice(None),) * leading, slices, rows, columns


def within(array: Array, window: Window) -> Array:
    """The part of an array (..., D, H, W)."""
    return array[index_of(window, array.ndim - 3)]


def probed(places: Sequence[Place]) -> list[Place]:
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
    with np.errstate(over="ignore"):
        return np.isnan(samples) if np.isnan(value) else samples == samples.dtype.type(value)


def if_any(flags: Array) -> Array | None:
    return flags if flags.any() else None
