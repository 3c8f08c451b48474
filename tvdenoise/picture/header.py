"""The header that describes a picture before its pixels are read."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import prod
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from tvdenoise.picture.axes import find_channel_axis, has_alpha, name_axes

# "samples" are channels that are not colours, such as a microscope's detectors.
Space = Literal["grey", "rgb", "cmyk", "lab", "samples"]
Unit = Literal["inch", "cm", "m"]

RECORD_START = b'{"tvdenoise"'
COLORS_IN = {"grey": 1, "rgb": 3, "cmyk": 4, "lab": 3}
_UNITS_PER_INCH = {"inch": Fraction(1), "cm": Fraction(254, 100), "m": Fraction(254, 10000)}


class Resolution(NamedTuple):
    """Pixels per unit. With no unit it is an aspect ratio, or in ImageJ's own unit."""

    x: Fraction
    y: Fraction
    unit: Unit | None

    def per(self, unit: Unit) -> tuple[Fraction, Fraction]:
        scale = _UNITS_PER_INCH[self.unit] / _UNITS_PER_INCH[unit] if self.unit else 1
        return self.x * scale, self.y * scale


class Look(NamedTuple):
    """How one channel of a stack is shown. None leaves it to the viewer."""

    name: str | None = None
    color: tuple[float, ...] | None = None
    """Red, green and blue, from 0 to 1."""
    levels: tuple[float, float] | None = None
    """The values shown as black and as white."""
    gamma: float = 1.0


@dataclass(frozen=True)
class Metadata:
    """What a file says beside its pixels. The writer keeps all that the output format can hold."""

    format: str | None = None
    icc: bytes | None = field(default=None, repr=False)
    exif: bytes | None = field(default=None, repr=False)  # from the byte-order mark on
    xmp: bytes | None = field(default=None, repr=False)
    comment: bytes | None = None
    resolution: Resolution | None = None
    axes: str | None = None  # a letter for each leading axis, such as "ZC"
    white: int | None = None  # full scale where it is below the dtype's: 4095 for 12 bits
    levels: int | None = None  # at most this many colours in the file: a palette, or 2 for 1 bit
    durations: tuple[float, ...] | None = None  # of an animation's frames, in milliseconds
    plays: int = 0  # how often an animation plays; 0 is for ever
    png_chunks: tuple[tuple[bytes, bytes], ...] = field(default=(), repr=False)
    xmp_extension: bytes | None = field(default=None, repr=False)  # what a JPEG holds past 64 kB
    cicp: tuple[int, int] | None = None  # primaries and transfer curve, as ITU-T H.273 numbers them
    jpeg_iptc: tuple[bytes, ...] = field(default=(), repr=False)
    tiff: Any = field(default=None, repr=False)  # the TIFF codec's own `TiffDetails`
    native: Any = field(default=None, repr=False)  # what only this format keeps, if not TIFF
    steps: tuple[tuple[str, float], ...] = ()  # the spacing that the file gives an axis
    units: tuple[tuple[str, str], ...] = ()  # and its unit
    nodata: float | None = None  # GDAL's mark of samples outside the picture
    # GDAL's mask, with a plane's rows and columns: True at the pixels outside the picture.
    excluded: np.ndarray | None = field(default=None, repr=False, compare=False)
    scaling: tuple[float, float] | None = None  # true value = slope × sample + intercept
    labels: bool = False  # whether the samples number regions, as in a segmentation
    # In words, for warnings: what no writer keeps, and what only this format can.
    unkept: tuple[str, ...] = ()
    format_bound: tuple[str, ...] = ()
    origin: Path | None = field(default=None, repr=False, compare=False)  # the file that was read
    old_record: bytes | None = field(default=None, repr=False, compare=False)  # if we wrote it
    # For the writer only: a lossy format's quality, and the record of how the pixels were made,
    # which is asked for once the last plane has come.
    quality: int = 95
    record: Callable[[], bytes] | None = field(default=None, repr=False, compare=False)
    looks: tuple[Look, ...] = field(default=(), repr=False, compare=False)  # for viewers only


@dataclass(frozen=True)
class Header:
    """Everything about a stack of like planes except the pixel values."""

    shape: tuple[int, ...]
    dtype: np.dtype
    space: Space = "grey"
    alpha: bool = False
    metadata: Metadata = Metadata()

    @property
    def channel_axis(self) -> int | None:
        return None if self.space == "grey" and not self.alpha else -1

    @property
    def axes(self) -> str:
        stated = self.metadata.axes or ("T" if self.metadata.durations else "")
        return name_axes(len(self.stack_shape), stated, channels=self.channel_axis is not None)

    @property
    def spacing(self) -> dict[str, float]:
        steps = dict(self.metadata.steps)
        if (resolution := self.metadata.resolution) and resolution.x and resolution.y:
            steps = {"Y": float(1 / resolution.y), "X": float(1 / resolution.x)} | steps
        return {axis: steps[axis] for axis in self.axes if axis in steps}

    @property
    def color(self) -> str:
        return "auto" if self.space in ("grey", "rgb") else "separate"

    @property
    def plane_shape(self) -> tuple[int, ...]:
        return self.shape[-2:] if self.channel_axis is None else self.shape[-3:]

    @property
    def stack_shape(self) -> tuple[int, ...]:
        return self.shape[: -len(self.plane_shape)]

    @property
    def plane_count(self) -> int:
        return prod(self.stack_shape)

    @property
    def channels(self) -> int:
        return prod(self.plane_shape[2:])

    def with_metadata(self, **changes: object) -> Header:
        return replace(self, metadata=replace(self.metadata, **changes))  # type: ignore[arg-type]

    def with_dtype(self, dtype: np.dtype) -> Header:
        if dtype == self.dtype:
            return self
        header, tiff = replace(self, dtype=dtype), self.metadata.tiff
        return header.with_metadata(tiff=tiff and tiff.retyped(header), white=None)

    def with_nodata(self, nodata: float | None) -> Header:
        """With the caller's mark of no data, if there is one, in place of the file's."""
        own, unkept = self.metadata.nodata, self.metadata.unkept
        if nodata is None or (own is not None and np.isclose(own, nodata, atol=0, equal_nan=True)):
            return self
        unkept += (f"own no-data mark of {own:g}",) if own is not None else ()
        return self.with_metadata(nodata=float(nodata), unkept=unkept)

    @classmethod
    def of_planes(
        cls,
        stack_shape: tuple[int, ...],
        size: tuple[int, int],
        dtype: np.typing.DTypeLike,
        space: Space,
        alpha: bool,
        metadata: Metadata,
    ) -> Header:
        """The header of planes of `size` (height, width) with the channels that `space` implies."""
        channels = COLORS_IN[space] + alpha
        shape = (*stack_shape, *size, *([channels] if channels > 1 else []))
        return cls(shape, np.dtype(dtype), space, alpha, metadata)

    @classmethod
    def of_array(
        cls, shape: tuple[int, ...], dtype: np.dtype, channel_axis: int | str | None = "auto"
    ) -> Header:
        """As `denoise` sees a bare array whose channels, if it has any, come last."""
        if find_channel_axis(shape, channel_axis) is None:
            return cls(shape, dtype)
        alpha = has_alpha("auto", shape[-1])
        return cls(shape, dtype, "rgb" if shape[-1] - alpha == 3 else "samples", alpha)


class Contents(NamedTuple):
    """A file as a stream: the planes of each header in turn, decoded only when asked for."""

    headers: list[Header]
    planes: Iterator[Any]
    """Arrays; or spools, when they are written and memory cannot hold them."""


class Seekable(NamedTuple):
    """A file that gives any plane, by its number, as bands of rows from the top down."""

    headers: list[Header]
    bands: Callable[[int], Iterator[np.ndarray]]
    with_masks: Callable[[], list[Header]] | None = None
    """The headers with `excluded`, which is decoded only once their size has been checked."""
