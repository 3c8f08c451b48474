"""Checks the image argument of `denoise`, and cuts it into blocks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tvdenoise.kernels.memory import recycled
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.grid import Grid
from tvdenoise.picture import doubts, foreign
from tvdenoise.picture.axes import (
    Spacing,
    channel_at,
    film_places,
    find_channel_axis,
    find_depth,
    has_alpha,
    series_places,
)
from tvdenoise.picture.blocks import Block, Film, Series, has_value, if_any, tall
from tvdenoise.picture.picture import Picture

Index = tuple[int, ...]


class Stack:
    """An image argument of `denoise`, checked and laid out. A picture's `rest` is left out."""

    def __init__(
        self,
        image: Any,
        channel_axis: int | str | None = "auto",
        alpha: bool | str = "auto",
        mask: Any = None,
        data_range: float | None = None,
        nodata: float | None = None,
        spacing: Spacing = None,
        series: Series | None = None,
        film: Film | None = None,
    ) -> None:
        """`series` and `film` are given for a part of a larger stack."""
        self.picture = _with_nodata(image, nodata) if isinstance(image, Picture) else None
        self._plane_axes: tuple[int, int] | None = None
        names: list[str] = []
        stated: tuple[int | None, bool | str] | None = None  # its own channel axis and alpha
        if isinstance(image, Picture):
            nodata = image.metadata.nodata if nodata is None else nodata
            names = list(image.axes)
            image, stated = image.pixels, (image.channel_axis, image.alpha)
        elif foreign.comes_from(image, "PIL"):
            image, axis, with_alpha = foreign.pillow_pixels(image)
            stated = axis, with_alpha
        elif foreign.comes_from(image, "xarray"):
            axis, self._plane_axes, colors = foreign.named_axes(image)
            names = [foreign.axis_letter(name) for name in image.dims]
            if image.ndim > 2 and (axis is not None or self._plane_axes):
                stated = axis, "auto" if colors else False
        if stated:
            channel_axis = stated[0] if channel_axis == "auto" else channel_axis
            alpha = stated[1] if alpha == "auto" and channel_axis == stated[0] else alpha
        self._guessed = channel_axis == "auto", alpha == "auto"
        self.array = _as_image(image)
        if isinstance(spacing, tuple) and len(spacing) == self.array.ndim and self._guessed[0]:
            channel_axis, self._guessed = None, (False, False)
        self.channel_axis = find_channel_axis(self.array.shape, channel_axis)
        if self.channel_axis in (self._plane_axes or ()):
            self._plane_axes = None
        self.nodata, self.white = nodata, self.picture.metadata.white if self.picture else None
        others = [axis for axis in range(self.array.ndim) if axis != self.channel_axis]
        leading = [axis for axis in others if axis not in (self._plane_axes or others[-2:])]
        self._leading = "".join(names[axis] if names else "Q" for axis in leading)
        own_spacing = self.picture.spacing if self.picture else None
        self._depth_axis, spacing = find_depth(spacing, self._leading, own_spacing)
        if self._depth_axis is not None:
            self._leading = (
                self._leading[: self._depth_axis] + self._leading[self._depth_axis + 1 :]
            )
        self._arranged = self.arrange(self.array)
        channels, slices = self._arranged.shape[-4:-2]
        self.grid = Grid.of(spacing, slices)
        self._series: dict[Index, Series | None] = {(0, 1): series} if series else {}
        self._film = film
        self.alpha = has_alpha(alpha, channels)
        self._colors = channels - self.alpha
        self.data_range = float(data_range or dtype_range(self.array.dtype))
        self._masks = [] if mask is None else [self._as_mask(mask)]
        if np.ma.is_masked(image):
            self._masks.append(self.arrange(np.ma.getmaskarray(image)))
        self._has_nan = self.array.dtype.kind == "f" and bool(np.isnan(self._lowest))
        infinite = self.array.dtype.kind == "f" and np.isinf(self.sample_range).any()
        if infinite and any(map(_has_infinity, self.blocks())):
            raise ValueError("image contains infinity; samples must be finite, NaN or masked")

    @cached_property
    def sample_range(self) -> tuple[float, float]:
        """The lowest and the highest sample other than NaN."""
        lowest = np.fmin.reduce(self.array, axis=None) if self._has_nan else self._lowest
        return float(lowest), float(np.fmax.reduce(self.array, axis=None))

    @cached_property
    def _lowest(self) -> Any:
        return self.array.min()

    @property
    def shape(self) -> Index:
        """The leading axes, which count the blocks."""
        return self._arranged.shape[:-4]

    def indices(self) -> Iterator[Index]:
        return np.ndindex(self.shape)

    def blocks(self) -> Iterator[Block]:
        return map(self.block, self.indices())

    def arrange(self, array: Array) -> Array:
        """A view, of an array shaped like the image, with axes (..., C, D, H, W)."""
        axis, plane = self.channel_axis, self._plane_axes
        if axis is not None:
            planes = np.moveaxis(array, (axis, *(plane or ())), (-3, -2, -1) if plane else (-3,))
        else:
            planes = np.moveaxis(array, plane, (-2, -1)) if plane else array
            planes = planes[(None,) * (2 - array.ndim)][..., None, :, :]
        return self._with_depth(planes)

    def doubts(self) -> list[str]:
        """Where the axes were guessed, and the guess may well be wrong."""
        axis_guessed, alpha_guessed = self._guessed
        found: list[str | None] = []
        if self.picture and self.picture.metadata.labels:
            found.append(f"the picture {doubts.ABOUT_LABELS}")
        if axis_guessed and self.channel_axis is None:
            found.append(doubts.about_last_axis(self.array.shape))
        if alpha_guessed and self.alpha:
            found.append(doubts.about_alpha(self._arranged[(0,) * len(self.shape)][-1, 0]))
        return [doubt for doubt in found if doubt]

    def block(self, index: Index = ()) -> Block:
        channel = channel_at(self.shape, self._leading, index)
        if channel not in self._series:
            self._series[channel] = Series.of(
                series_places(self.shape, self._leading, index), self._lone_block
            )
        places, series = film_places(self.shape, self._leading, index), self._series[channel]
        film = self._film or Film.around(places, self._lone_block)
        return replace(self._lone_block(index), series=series, channel=channel, film=film)

    def _lone_block(self, index: Index) -> Block:
        """Without its series and its film."""
        whole = tall(self._arranged[index])
        samples = whole[: self._colors]
        flags = [tall(mask[index])[: self._colors] for mask in self._masks]
        if self._has_nan:
            flags.append(np.isnan(samples))
        if self.nodata is not None and (marked := has_value(samples, self.nodata)).any():
            flags.append(marked)
        excluded = self.picture.metadata.excluded if self.picture else None
        if excluded is not None:
            excluded = if_any(np.tile(excluded, (self.grid.slices, 1)))
            flags += [] if excluded is None else [np.broadcast_to(excluded, samples.shape)]
        missing = if_any(np.logical_or.reduce(flags)) if flags else None
        alpha = whole[-1] if self.alpha else None
        color = self.picture.color if self.picture else "auto"
        return Block(
            samples,
            self.data_range,
            missing,
            alpha,
            color,
            self.nodata,
            self.grid,
            excluded=excluded,
            white=self.white,
        )

    def new_solution(self) -> Array:
        """A float64 array of the image's shape, in which only alpha is filled in."""
        solution = recycled(self.array.shape, np.dtype(np.float64))
        colors = self._colors
        self.arrange(solution)[..., colors:, :, :, :] = self._arranged[..., colors:, :, :, :]
        return solution

    def colors_of(self, array: Array, index: Index = ()) -> Array:
        """The view of `array` that holds the samples of `block(index)`: (C, D, H, W)."""
        return self.arrange(array)[index][: self._colors]

    def _as_mask(self, mask: Any) -> Array:
        mask = np.asarray(mask)
        if mask.dtype.kind not in "bui":
            raise TypeError(f"mask must be boolean (True marks a missing pixel), not {mask.dtype}")
        mask = mask.astype(bool, copy=False)
        if mask.shape == self.array.shape:
            return self.arrange(mask)
        pixels = self._arranged.shape[-2:]
        leading = list(self.shape)
        if self._depth_axis is not None:
            leading.insert(self._depth_axis, self.grid.slices)
        volume = (self.grid.slices, *pixels) if self._depth_axis is not None else pixels
        allowed = dict.fromkeys([pixels, volume, (*leading, *pixels), self.array.shape])
        if mask.shape not in allowed:
            shapes = " or ".join(map(str, allowed))
            raise ValueError(f"mask must have shape {shapes}, not {mask.shape}")
        if mask.shape not in (pixels, volume):
            mask = self._with_depth(mask[..., None, :, :])
        return np.broadcast_to(mask, self._arranged.shape)

    def _with_depth(self, planes: Array) -> Array:
        if self._depth_axis is None:
            return planes[..., None, :, :]
        return np.moveaxis(planes, self._depth_axis, -3)


def dtype_range(dtype: np.dtype) -> float:
    """The width of an integer type's range; 1 for floats and booleans."""
    if dtype.kind in "ui":
        return float(np.iinfo(dtype).max - np.iinfo(dtype).min)
    return 1.0


def _with_nodata(picture: Picture, nodata: float | None) -> Picture:
    rest = tuple(_with_nodata(part, nodata) for part in picture.rest)
    return Picture(picture.pixels, picture.header.with_nodata(nodata), rest)


def _as_image(image: Any) -> Array:
    try:
        array = np.asarray(image)
    except ValueError as error:
        raise ValueError(f"image must be a rectangular array of real numbers: {error}") from None
    if array.dtype.kind not in "buif":
        found = f"dtype {array.dtype}" if array.ndim else type(image).__name__
        raise TypeError(f"image must be an array of real numbers, not {found}")
    if array.size == 0:
        raise ValueError(f"image must not be empty, but has shape {array.shape}")
    if array.ndim == 0:
        raise ValueError("image must have rows and columns, or be a signal, not a single number")
    return array


def _has_infinity(plane: Block) -> bool:
    infinite = np.isinf(plane.samples)
    unknown = plane.unknown()
    return bool((infinite if unknown is None else infinite & ~unknown).any())
