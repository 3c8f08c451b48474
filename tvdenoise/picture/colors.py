"""Conversions that change a picture's numbers and keep its look."""

from dataclasses import replace

import numpy as np

from tvdenoise.picture.header import COLORS_IN, Header
from tvdenoise.picture.profiles import matching_profile


def full_scale(dtype: np.dtype) -> float:
    return np.iinfo(dtype).max if dtype.kind in "ui" else 1


def rounded(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """`values` as `dtype`, rounded and clipped if that is an integer type."""
    if dtype.kind in "ui":
        values = np.rint(values).clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
    return values.astype(dtype)


def stretch(values: np.ndarray, white: int, dtype: np.typing.DTypeLike) -> np.ndarray:
    """Integers from 0 to `white` spread over the whole range of `dtype`."""
    target = np.dtype(dtype)
    table = rounded(np.arange(white + 1) * (full_scale(target) / white), target)
    return table[values.view(np.uint8) if values.dtype == bool else values]


def scale_by_alpha(plane: np.ndarray, white: float, power: int) -> np.ndarray:
    """Premultiply (`power` 1) or undo it (-1). Undone and redone, integers come back exactly."""
    opacity = plane[..., -1:].astype(np.float64) / white
    result = plane.copy()
    # Colour under zero alpha is left alone on the way in, and so is zero on the way out.
    factor = opacity if power == 1 else 1 / np.where(opacity > 0, opacity, 1)
    result[..., :-1] = rounded(plane[..., :-1] * factor, plane.dtype)
    return result


def rgb_header(header: Header) -> Header:
    if header.space not in ("cmyk", "lab"):
        return header
    shape = (*header.shape[:-1], 3 + header.alpha)
    return replace(header, shape=shape, space="rgb").with_metadata(icc=None, tiff=None, white=None)


def to_rgb(pixels: np.ndarray, header: Header) -> np.ndarray:
    """CMYK (through its profile, if it has one) or Lab as sRGB of the same dtype."""
    if header.space not in ("cmyk", "lab"):
        return pixels
    count = COLORS_IN[header.space]
    colors = pixels[..., :count].astype(np.float32)
    white = header.metadata.white or full_scale(pixels.dtype)
    if header.space == "cmyk":
        rgb = _cmyk_to_rgb(colors / white, matching_profile(header))
    elif pixels.dtype.kind == "f":
        rgb = _lab_to_rgb(colors)
    else:
        rgb = _lab_to_rgb(colors * [100 / white, *[256 / (white + 1)] * 2] - [0, 128, 128])
    rgb = rounded(rgb.clip(0, 1) * full_scale(pixels.dtype), pixels.dtype)
    return np.concatenate([rgb, pixels[..., count:]], axis=-1)


def _cmyk_to_rgb(inks: np.ndarray, profile: bytes | None) -> np.ndarray:
    if profile is None:
        return (1 - inks[..., :3]) * (1 - inks[..., 3:])
    return _transform(100 * inks, profile, "cmyk")


def _lab_to_rgb(lab: np.ndarray) -> np.ndarray:
    import imagecodecs

    return _transform(lab, imagecodecs.cms_profile("lab4"), "lab")


def _transform(colors: np.ndarray, profile: bytes, space: str) -> np.ndarray:
    import imagecodecs

    rows = np.ascontiguousarray(colors.reshape(-1, *colors.shape[-2:]), np.float32)
    srgb = imagecodecs.cms_profile("srgb")
    rgb = imagecodecs.cms_transform(rows, profile, srgb, colorspace=space, outcolorspace="rgb")
    return rgb.reshape(*colors.shape[:-1], 3)
