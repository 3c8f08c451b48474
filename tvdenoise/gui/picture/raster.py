"""Samples, where they lie in a picture, and how they turn into screen pixels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tvdenoise.objectives.base import Array

# Magenta, which few pictures hold, marks missing samples.
_MISSING_COLOR = (200, 0, 200)
_ALL = slice(None)


@dataclass(frozen=True)
class Region:
    """Every `step`th row and column of a rectangle."""

    rows: slice
    columns: slice
    divider: int = 0
    """Left of this column, a split view shows the original in place of the result."""

    @property
    def uncovered(self) -> "Region":
        start, stop = self.columns.start, self.columns.stop
        return Region(self.rows, slice(min(max(start, self.divider), stop - 1), stop, self.step))

    @property
    def step(self) -> int:
        return int(self.rows.step)


@dataclass(frozen=True, eq=False)
class Raster:
    """Holds views, not copies: the arrays must not change afterwards."""

    samples: Array
    """Shape (C, H, W), of any real dtype."""
    levels: tuple[float, float] = (0.0, 1.0)
    """The values shown as black and as white."""
    gamma: float = 1.0
    """The power to which shades are raised, as in ImageJ: below 1 brightens the dim ones."""
    gain: float = 1.0
    """`samples` times this are in the units of `levels`."""
    grain: Array | None = None
    grain_share: float = 0.0
    """What denoising removed of the brightness, (1 or C, H, W), and how much of it is put back."""
    subtracted_from: Array | None = None
    """If given, what is shown is this array less the samples."""
    alpha: Array | None = None
    """Shape (H, W), uint8."""
    missing: Array | None = None
    """True where a sample is masked; the shape of `samples`. NaN needs no such flag."""
    to_rgb: Callable[[Array], Array] | None = None
    """From values to RGB values, both (C, H, W), where the channels are CMYK or Lab."""
    to_srgb: Callable[[Array], Array] | None = None
    """From RGBA bytes in the file's colour space to those for the screen."""
    tint: tuple[float, ...] | None = None
    """This channel's colour."""
    beneath: tuple["Raster", ...] = ()
    """In a composite, the other channels, each of the whole plane."""
    top: int = 0
    left: int = 0
    step: int = 1
    """Sample (i, j) stands for the square of this side at (top + i·step, left + j·step)."""

    @property
    def extent(self) -> tuple[int, int]:
        """The width and height covered, in the picture's pixels."""
        _, height, width = self.samples.shape
        return width * self.step, height * self.step

    def values(self, rows: slice | Array, columns: slice | Array, dtype: type = float) -> Array:
        """These samples, in the units of `levels`, as a new array."""
        values: Array = np.multiply(self.samples[:, rows, columns], self.gain, dtype=dtype)
        if self.grain is not None and self.grain_share:
            values += self.grain_share * self.grain[:, rows, columns]
        if self.subtracted_from is not None:
            np.subtract(self.subtracted_from[:, rows, columns], values, out=values)
        return values

    def render(self, rows: slice = _ALL, columns: slice = _ALL) -> Array:
        """These samples as RGBA bytes, of shape (H, W, 4)."""
        black, white = self.levels
        span = white - black or 1.0
        single = max(abs(black), abs(white)) < 1e4 * span and 1e-30 < span < 1e30
        with np.errstate(all="ignore"):
            shades = self.values(rows, columns, np.float32 if single else np.float64)
            if self.to_rgb is not None and shades.size:
                shades = self.to_rgb(shades).astype(shades.dtype)
            shades -= black
            shades *= 255 / span
            if self.gamma != 1:
                shades = 255 * (shades.clip(0) / 255) ** self.gamma
            shades += 0.5  # so that truncating rounds
            channels = np.clip(shades, 0, 255, out=shades).astype(np.uint8)
        pixels = np.empty((*shades.shape[1:], 4), np.uint8)
        for index in range(3):
            # Two channels show as magenta and green; beyond three, the colours come round again.
            pixels[..., index] = reduce(np.maximum, channels[index % len(channels) :: 3])
        pixels[..., 3] = 255 if self.alpha is None else self.alpha[rows, columns]
        if self.tint and shades.size:
            pixels[..., :3] = self._composite(channels[0], rows, columns)
        elif self.to_srgb and shades.size:
            pixels = self.to_srgb(pixels)
        if shades.size and np.isnan(shades.min()):
            pixels[np.isnan(shades).any(axis=0), :3] = _MISSING_COLOR
        if self.missing is not None:
            pixels[self.missing[:, rows, columns].any(axis=0), :3] = _MISSING_COLOR
        return pixels

    def _composite(self, own: Array, rows: slice, columns: slice) -> Array:
        spans = zip((rows, columns), self.samples.shape[1:], (self.top, self.left), strict=True)
        whole = [
            slice(first + start * self.step, first + stop * self.step, stride * self.step)
            for span, size, first in spans
            for start, stop, stride in [span.indices(size)]
        ]
        total = own[..., None] * np.array(self.tint, np.float32)
        for other in self.beneath:
            total += other.render(*whole)[..., :3]
        return np.minimum(total, 255)


def values_at(rasters: Sequence[Raster], x: Array, y: Array) -> Array:
    """The topmost raster's values at these points, shape (C, N); NaN where none lies."""
    values = np.full((len(rasters[0].samples), len(x)), np.nan)
    for raster in rasters:
        rows = np.floor((y - raster.top) / raster.step).astype(np.intp)
        columns = np.floor((x - raster.left) / raster.step).astype(np.intp)
        _, height, width = raster.samples.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        values[:, inside] = raster.values(rows[inside], columns[inside])
    return values


def readout(rasters: Sequence[Raster], x: float, y: float) -> str:
    values = values_at(rasters, np.array([x]), np.array([y]))[:, 0].tolist()
    return " ".join(
        f"{value:.0f}" if 1e3 <= abs(value) < 1e10 else f"{value:.4g}" for value in values
    )
