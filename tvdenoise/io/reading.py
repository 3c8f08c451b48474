"""Open a file, tell its format by content, check its size from the header, and decode it."""

import logging
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from math import prod
from typing import BinaryIO

import numpy as np

from tvdenoise.io.errors import PathLike, Refusal, blaming
from tvdenoise.io.formats import FORMATS, Format, identify
from tvdenoise.io.unsupported import FIRST_BYTES, refuse_by_name
from tvdenoise.picture.header import Contents, Header
from tvdenoise.picture.picture import Picture

MAX_MEGAPIXELS = 250
# A whole file may hold this many times the limit for one plane.
TOTAL_FACTOR = 16

# The decoders log harmless remarks (one for every interlaced PNG), which would land on stderr.
for _decoder in ("imagecodecs", "tifffile", "PIL"):
    logging.getLogger(_decoder).addHandler(logging.NullHandler())


def read_image(path: PathLike, *, max_megapixels: float = MAX_MEGAPIXELS) -> Picture:
    """Read every page of an image file, upright, at its full depth and with its metadata.

    Raises `ImageFileError` if the file is unreadable, damaged or not an image, or if its header
    claims more than `max_megapixels` in a plane or 16 times that in all.
    """
    with open_image(path, max_megapixels) as (headers, planes), blaming(path, "cannot be read"):
        first, *rest = (Picture(_gather(header, planes), header) for header in headers)
    return replace(first, rest=tuple(rest))


def read_mask(path: PathLike, max_megapixels: float = MAX_MEGAPIXELS) -> np.ndarray:
    """A `mask` for `denoise`: True where the picture is neither black (zero) nor transparent."""
    picture = read_image(path, max_megapixels=max_megapixels).to_rgb()
    marked = picture.pixels != 0
    if picture.alpha:
        return marked[..., :-1].any(axis=-1) & marked[..., -1]
    return marked if picture.channel_axis is None else marked.any(axis=-1)


@contextmanager
def open_image(path: PathLike, max_megapixels: float = MAX_MEGAPIXELS) -> Iterator[Contents]:
    """The file's headers, already checked, and its planes to be decoded one at a time."""
    if not max_megapixels > 0:
        raise ValueError(f"max_megapixels must be positive, not {max_megapixels!r}")
    with blaming(path, "cannot be read"):
        file = _open_regular(path)
    with file:
        with blaming(path, "cannot be read"):
            form = _format_of(file)
        damaged = f"damaged or unsupported {form.name} file"
        with blaming(path, damaged):
            headers, planes = form.codec.read(file)
            _check_size(headers, max_megapixels)
        headers = [header.with_metadata(format=form.name) for header in headers]
        yield Contents(headers, _as_promised(headers, planes, path, damaged))


def _open_regular(path: PathLike) -> BinaryIO:
    mode = os.stat(path).st_mode
    if not stat.S_ISREG(mode):  # opening a pipe would wait for ever
        raise Refusal("is a folder" if stat.S_ISDIR(mode) else "is not a regular file")
    return open(path, "rb")


def _format_of(file: BinaryIO) -> Format:
    start = file.read(FIRST_BYTES)
    file.seek(0)
    refuse_by_name(start, os.fsdecode(file.name))
    if form := identify(file):
        return form
    if not start:
        raise Refusal("the file is empty")
    raise Refusal(f"not an image in a known format ({', '.join(FORMATS)})")


def _check_size(headers: list[Header], max_megapixels: float) -> None:
    advice = "raise the limit with --max-megapixels (max_megapixels in Python)"
    if not headers or any(min(header.shape) < 1 for header in headers):
        raise Refusal("the file holds no pixels")
    total = 0.0
    for header in headers:
        height, width = header.plane_shape[:2]
        # A header can ask for memory by channels as well as by pixels.
        megapixels = height * width * max(1, header.channels / 4) / 1e6
        if megapixels > max_megapixels:
            size = " x ".join(map(str, (width, height, *[header.channels] * (header.channels > 4))))
            raise Refusal(f"{size} is over the limit of {max_megapixels:g} megapixels; {advice}")
        total += megapixels * header.plane_count
    if total > TOTAL_FACTOR * max_megapixels:
        raise Refusal(
            f"{total:.0f} megapixels in all is over the limit of "
            f"{TOTAL_FACTOR} x {max_megapixels:g}; {advice}"
        )


def _as_promised(
    headers: list[Header], planes: Iterator[np.ndarray], path: PathLike, failure: str
) -> Iterator[np.ndarray]:
    for header in headers:
        for _ in range(header.plane_count):
            with blaming(path, failure):
                plane = next(planes, None)
                if plane is None or plane.size != prod(header.plane_shape):
                    raise ValueError("the pixels do not match the header")
                plane = np.require(plane.reshape(header.plane_shape), header.dtype, ["C", "W"])
            yield plane


def _gather(header: Header, planes: Iterator[np.ndarray]) -> np.ndarray:
    if header.plane_count == 1:
        return next(planes).reshape(header.shape)
    pixels = np.empty((header.plane_count, *header.plane_shape), header.dtype)
    for index, plane in enumerate(islice(planes, header.plane_count)):
        pixels[index] = plane
    return pixels.reshape(header.shape)
