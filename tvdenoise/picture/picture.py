"""A picture in memory, with its header."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from tvdenoise.picture.colors import rgb_header, to_rgb
from tvdenoise.picture.header import Contents, Header, Metadata, Space


@dataclass(frozen=True, eq=False)
class Picture:
    """Upright pixels, with what is needed to write them back faithfully.

    `pixels` has shape (..., height, width) or (..., height, width, channels); leading axes are
    planes. Pages of a TIFF that differ in size or kind cannot share an array: `pixels` holds the
    first run of like pages and `rest` the others. `map` and `denoise` reach them all.
    `denoise` also takes its `channel_axis`, `alpha` and `color` from the picture.

    Parameters
    ----------
    pixels : ndarray
    header : Header
        What the file said of them. `read_image` and `from_array` make it for you.
    rest : tuple of Picture

    Examples
    --------
    >>> import numpy as np
    >>> from tvdenoise import Picture
    >>> picture = Picture.from_array(np.zeros((4, 6, 3), np.uint8))
    >>> picture.axes, picture.space
    ('YXC', 'rgb')
    """

    pixels: np.ndarray = field(repr=False)
    header: Header
    rest: tuple[Picture, ...] = ()

    @classmethod
    def from_array(cls, array: ArrayLike, *, channel_axis: int | str | None = "auto") -> Picture:
        """Wrap an array. `channel_axis` is "auto" (as in `denoise`), -1 or None."""
        pixels = _as_pixels(array)
        if channel_axis not in ("auto", None, -1, pixels.ndim - 1):
            raise ValueError(
                f"channel_axis must be 'auto', None or the last of three or more axes, "
                f"not {channel_axis!r} for shape {pixels.shape}"
            )
        return cls(pixels, Header.of_array(pixels.shape, pixels.dtype, channel_axis))

    @property
    def axes(self) -> str:
        """A letter for each axis of `pixels`: T time, Z depth, Y row, X column, C channel."""
        return self.header.axes

    @property
    def spacing(self) -> dict[str, float]:
        """The distance between samples along each axis for which the file gives one.

        X, Y and Z are in one unit of length, the file's own.
        """
        return self.header.spacing

    @property
    def channel_axis(self) -> int | None:
        """-1 if the last axis is channels, else None."""
        return self.header.channel_axis

    @property
    def color(self) -> str:
        """The default `color` of `denoise`: "separate" where the channels are not RGB."""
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
        """Among other things, the `resolution`, `icc`, `exif`, `units`, `scaling` and `nodata`."""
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
        header = replace(old, shape=pixels.shape)
        if old.channel_axis is None and pixels.shape == (*old.shape, 1):
            header = replace(header, space="samples")
        if header.stack_shape != old.stack_shape:
            steps = tuple(step for step in old.metadata.steps if step[0] in "XY")
            header = header.with_metadata(axes=None, steps=steps, durations=None)
        if old.metadata.excluded is not None and header.plane_shape[:2] != old.plane_shape[:2]:
            header = header.with_metadata(excluded=None, unkept=(*old.metadata.unkept, "mask"))
        header = header.with_dtype(pixels.dtype)
        if (white := header.metadata.white) and pixels.max() > white:
            header = header.with_metadata(white=None)
        return replace(self, pixels=pixels, header=header)

    def map(self, function: Callable[[Picture], ArrayLike]) -> Picture:
        """The picture with the pixels of each of its `parts` replaced by `function(part)`."""
        first, *rest = (part.with_pixels(function(part)) for part in self.parts)
        return replace(first, rest=tuple(rest))

    def to_rgb(self) -> Picture:
        """CMYK or Lab as sRGB that looks the same, for display. Other pictures are unchanged."""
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
