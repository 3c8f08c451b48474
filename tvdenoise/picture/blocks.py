"""Reads an array as a stack of planes, each with channels and perhaps missing samples."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from tvdenoise.objectives.base import Array

Index = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Block:
    """One picture, without its alpha. `samples` is a view of the caller's array."""

    samples: Array
    """Shape (C, H, W), in the image's dtype and units."""
    data_range: float
    missing: Array | None = None
    """True where a sample is masked or NaN; the shape of `samples`."""
    transparent: Array | None = None
    """True where alpha is 0; shape (H, W)."""

    def unknown(self) -> Array | None:
        """True where a sample carries no data term; None if all do."""
        if self.transparent is None:
            return self.missing
        hidden = np.broadcast_to(self.transparent, self.samples.shape)
        return hidden if self.missing is None else hidden | self.missing

    def crop(self, rows: slice, columns: slice) -> "Block":
        missing, transparent = (
            None if flags is None else _if_any(flags[..., rows, columns])
            for flags in (self.missing, self.transparent)
        )
        return Block(self.samples[:, rows, columns], self.data_range, missing, transparent)


class Stack:
    """An image argument of `denoise`, checked and laid out."""

    def __init__(
        self,
        image: Any,
        channel_axis: int | str | None = "auto",
        alpha: bool | str = "auto",
        mask: Any = None,
        data_range: float | None = None,
    ) -> None:
        self.array = _as_image(image)
        self.channel_axis = find_channel_axis(self.array.shape, channel_axis)
        self._arranged = self.arrange(self.array)
        channels = self._arranged.shape[-3]
        self.alpha = _has_alpha(alpha, channels)
        self._colors = channels - self.alpha
        self.data_range = float(data_range or dtype_range(self.array.dtype))
        self._masks = [] if mask is None else [self._as_mask(mask)]
        if np.ma.is_masked(image):
            self._masks.append(self.arrange(np.ma.getmaskarray(image)))
        if self.array.dtype.kind == "f":
            # These reductions skip NaN and make no copy.
            ends = np.fmin.reduce(self.array, axis=None), np.fmax.reduce(self.array, axis=None)
            if np.isinf(ends).any() and any(map(_has_infinity, map(self.block, self.indices()))):
                raise ValueError("image contains infinity; samples must be finite, NaN or masked")

    @property
    def shape(self) -> Index:
        """The leading axes, which count the planes."""
        return self._arranged.shape[:-3]

    def indices(self) -> Iterator[Index]:
        return np.ndindex(self.shape)

    def arrange(self, array: Array) -> Array:
        """A view, of an array shaped like the image, with axes (..., C, H, W)."""
        if self.channel_axis is None:
            return array[..., None, :, :]
        return np.moveaxis(array, self.channel_axis, -3)

    def block(self, index: Index = ()) -> Block:
        whole = self._arranged[index]
        samples = whole[: self._colors]
        flags = [mask[index][: self._colors] for mask in self._masks]
        if samples.dtype.kind == "f" and np.isnan(samples.min()):
            flags.append(np.isnan(samples))
        missing = _if_any(np.logical_or.reduce(flags)) if flags else None
        transparent = _if_any(whole[-1] == 0) if self.alpha else None
        return Block(samples, self.data_range, missing, transparent)

    def new_solution(self) -> Array:
        """A float64 array of the image's shape, in which only alpha is filled in."""
        solution = np.empty(self.array.shape)
        colors = self._colors
        self.arrange(solution)[..., colors:, :, :] = self._arranged[..., colors:, :, :]
        return solution

    def colors_of(self, array: Array, index: Index = ()) -> Array:
        """The view of `array` that corresponds to `block(index).samples`."""
        return self.arrange(array)[index][: self._colors]

    def _as_mask(self, mask: Any) -> Array:
        mask = np.asarray(mask)
        if mask.dtype.kind not in "bui":
            raise TypeError(f"mask must be boolean (True marks a missing pixel), not {mask.dtype}")
        mask = mask.astype(bool, copy=False)
        if mask.shape == self.array.shape:
            return self.arrange(mask)
        pixels = self._arranged.shape[-2:]
        allowed = dict.fromkeys([pixels, self.shape + pixels, self.array.shape])
        if mask.shape not in allowed:
            shapes = " or ".join(map(str, allowed))
            raise ValueError(f"mask must have shape {shapes}, not {mask.shape}")
        return np.broadcast_to(mask[..., None, :, :], self._arranged.shape)


def find_channel_axis(shape: Index, channel_axis: object) -> int | None:
    """The channel axis of an image of this shape, counted from the front."""
    rank = len(shape)
    if channel_axis is None:
        return None
    if isinstance(channel_axis, str) and channel_axis == "auto":
        # A last axis of length 1 is a grey channel far more often than a stack one pixel wide.
        return rank - 1 if rank >= 3 and shape[-1] in (1, 3, 4) else None
    if isinstance(channel_axis, bool) or not isinstance(channel_axis, Integral):
        error = ValueError if isinstance(channel_axis, str) else TypeError
        raise error(f"channel_axis must be 'auto', None or an axis, not {channel_axis!r}")
    if rank < 3 or not -rank <= int(channel_axis) < rank:
        raise ValueError(
            f"channel_axis must be an axis besides rows and columns, or None; "
            f"{channel_axis} is not, for shape {shape}"
        )
    return int(channel_axis) % rank


def dtype_range(dtype: np.dtype) -> float:
    """The width of an integer type's range; 1 for floats and booleans."""
    if dtype.kind in "ui":
        return float(np.iinfo(dtype).max - np.iinfo(dtype).min)
    return 1.0


def to_dtype(solution: Array, dtype: np.dtype) -> Array:
    """`solution`, which lies within the range of `dtype`, rounded to it."""
    if dtype.kind == "f":
        return solution.astype(dtype)
    if dtype.itemsize == 8:
        # The largest 64-bit integers round up, out of range, in float64.
        solution = np.minimum(solution, np.nextafter(float(np.iinfo(dtype).max), 0))
    return np.rint(solution, out=np.empty(solution.shape, dtype), casting="unsafe")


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
    if array.ndim < 2:
        raise ValueError(f"image must have rows and columns, but has shape {array.shape}")
    return array


def _has_alpha(alpha: object, channels: int) -> bool:
    if isinstance(alpha, str) and alpha == "auto":
        return channels == 4
    if not isinstance(alpha, bool | np.bool_):
        raise TypeError(f"alpha must be 'auto', True or False, not {alpha!r}")
    if alpha and channels < 2:
        raise ValueError("alpha=True needs a channel axis with at least two channels")
    return bool(alpha)


def _has_infinity(plane: Block) -> bool:
    infinite = np.isinf(plane.samples)
    unknown = plane.unknown()
    return bool((infinite if unknown is None else infinite & ~unknown).any())


def _if_any(flags: Array) -> Array | None:
    return flags if flags.any() else None
