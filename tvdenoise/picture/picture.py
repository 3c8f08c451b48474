"""A picture in memory, and the header that describes one before its pixels are read."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import prod
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from tvdenoise.io.formats.tiff.tags import TiffDetails

# "samples" are channels that are not colours, such as a microscope's detectors.
Space = Literal["grey", "rgb", "cmyk", "lab", "samples"]
Unit = Literal["inch", "cm", "m"]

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
    jpeg_iptc: tuple[bytes, ...] = field(default=(), repr=False)
    tiff: TiffDetails | None = field(default=None, repr=False)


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
    def of_array(cls, shape: tuple[int, ...], dtype: np.dtype) -> Header:
        """As `denoise` sees a bare array: a last axis of 3 or 4 is colour, the fourth alpha."""
        if len(shape) > 2 and shape[-1] in (3, 4):
            return cls(shape, dtype, "rgb", alpha=shape[-1] == 4)
        return cls(shape, dtype)


class Contents(NamedTuple):
    """A file as a stream: the planes of each header in turn, decoded only when asked for."""

    headers: list[Header]
    planes: Iterator[np.ndarray]


@dataclass(frozen=True, eq=False)
class Picture:
    """Upright pixels, with what is needed to write them back faithfully.

    `pixels` has shape (..., height, width) or (..., height, width, channels); leading axes are
    planes. Pages of a TIFF that differ in size or kind cannot share an array: `pixels` holds the
    first run of like pages and `rest` the others. `map` reaches them all.
    """

    pixels: np.ndarray = field(repr=False)
    header: Header
    rest: tuple[Picture, ...] = ()

    @classmethod
    def from_array(cls, array: ArrayLike, *, channel_axis: int | str | None = "auto") -> Picture:
        """Wrap an array. `channel_axis` is "auto" (as in `denoise`), -1 or None."""
        pixels = _as_pixels(array)
        header = Header.of_array(pixels.shape, pixels.dtype)
        if channel_axis is None:
            header = Header(pixels.shape, pixels.dtype)
        elif channel_axis in (-1, pixels.ndim - 1) and pixels.ndim > 2:
            if header.space == "grey":
                header = replace(header, space="samples")
        elif channel_axis != "auto":
            raise ValueError(
                f"channel_axis must be 'auto', None or the last of three or more axes, "
                f"not {channel_axis!r} for shape {pixels.shape}"
            )
        return cls(pixels, header)

    @property
    def channel_axis(self) -> int | None:
        """-1 if the last axis is channels, else None: pass it to `denoise`."""
        return self.header.channel_axis

    @property
    def color(self) -> str:
        """The `color` to pass to `denoise`: "separate" where the channels are not RGB."""
        return self.header.color

    @property
    def alpha(self) -> bool:
        """Whether the last channel is (straight, not premultiplied) alpha."""
        return self.header.alpha

    @property
    def space(self) -> Space:
        """What the channels are: "grey", "rgb", "cmyk", "lab" or "samples"."""
        return self.header.space

    @property
    def metadata(self) -> Metadata:
        return self.header.metadata

    @property
    def parts(self) -> tuple[Picture, ...]:
        """Each run of like pages as a picture of its own."""
        return (replace(self, rest=()), *self.rest)

    def with_pixels(self, array: ArrayLike) -> Picture:
        """The same picture with other pixels, which must have the same channels."""
        pixels = _as_pixels(array)
        old = self.header
        if old.channel_axis is not None and (pixels.ndim < 3 or pixels.shape[-1] != old.channels):
            raise ValueError(
                f"array must have {old.channels} channels on its last axis, "
                f"not shape {pixels.shape}"
            )
        header = replace(old, shape=pixels.shape, dtype=pixels.dtype)
        if header.stack_shape != old.stack_shape:
            header = header.with_metadata(axes=None, durations=None)
        if old.metadata.tiff and pixels.dtype != old.dtype:
            header = header.with_metadata(tiff=old.metadata.tiff.retyped(header))
        white = old.metadata.white
        if white and (pixels.dtype != old.dtype or pixels.max() > white):
            header = header.with_metadata(white=None)
        return replace(self, pixels=pixels, header=header)

    def map(self, function: Callable[[Picture], ArrayLike]) -> Picture:
        """The picture with the pixels of each of its `parts` replaced by `function(part)`."""
        first, *rest = (part.with_pixels(function(part)) for part in self.parts)
        return replace(first, rest=tuple(rest))

    def to_rgb(self) -> Picture:
        """CMYK or Lab as sRGB that looks the same, for display. Other pictures are unchanged."""
        from tvdenoise.picture.colors import rgb_header, to_rgb

        return Picture(to_rgb(self.pixels, self.header), rgb_header(self.header), self.rest)

    def contents(self) -> Contents:
        parts = self.parts
        planes = (p.pixels[index] for p in parts for index in np.ndindex(p.header.stack_shape))
        return Contents([part.header for part in parts], planes)


def _as_pixels(array: ArrayLike) -> np.ndarray:
    pixels = np.asarray(array)
    if pixels.dtype.kind not in "buif":
        raise TypeError(f"array must hold real numbers, not {pixels.dtype}")
    if pixels.ndim < 2 or pixels.size == 0:
        raise ValueError(f"array must have two or more axes, none empty, not shape {pixels.shape}")
    return pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
