"""Open a file, tell its format by content, check its size from the header, and decode it."""

import itertools
import logging
import os
import stat
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np

from tvdenoise.io.atomic import recover
from tvdenoise.io.errors import PathLike, Refusal, blaming, file_error
from tvdenoise.io.formats import FIRST_BYTES, FORMATS, Format, identify, identify_folder, why_unread
from tvdenoise.picture.header import Contents, Header, Seekable
from tvdenoise.picture.picture import Picture

MAX_MEGAPIXELS = 250
# A whole file may hold this many times the limit for one plane.
TOTAL_FACTOR = 16

# The decoders log harmless remarks (one for every interlaced PNG), which would land on stderr.
for _decoder in ("imagecodecs", "tifffile", "PIL"):
    logging.getLogger(_decoder).addHandler(logging.NullHandler())


def read_image(path: PathLike, *, max_megapixels: float = MAX_MEGAPIXELS) -> Picture:
    """Read every page of an image file, upright, at its full depth and with its metadata.

    Parameters
    ----------
    path : str or path
        The format is told by the content, not by the name.
    max_megapixels : float
        The limit for one plane. A whole file may hold 16 times as much.

    Returns
    -------
    Picture

    Raises
    ------
    ImageFileError
        If the file is unreadable, damaged or not an image, or if its header exceeds the limit.

    Examples
    --------
    >>> import numpy as np
    >>> from tvdenoise import read_image, write_image
    >>> write_image("stack.tif", np.zeros((5, 8, 8), np.uint16))
    >>> read_image("stack.tif").pixels.shape
    (5, 8, 8)
    """
    with ImageFile(path, max_megapixels) as file:
        return file.picture()


def read_mask(path: PathLike, max_megapixels: float = MAX_MEGAPIXELS) -> np.ndarray:
    """A `mask` for `denoise`: True where the picture is neither black (zero) nor transparent.

    Parameters
    ----------
    path : str or path
    max_megapixels : float
        As in `read_image`.

    Returns
    -------
    ndarray of bool

    Examples
    --------
    >>> import numpy as np
    >>> from tvdenoise.imaging.files import read_mask, write_image
    >>> write_image("mask.png", np.array([[0, 255]], np.uint8))
    >>> read_mask("mask.png").tolist()
    [[False, True]]
    """
    picture = read_image(path, max_megapixels=max_megapixels).to_rgb()
    marked = picture.pixels != 0
    if picture.alpha:
        return marked[..., :-1].any(axis=-1) & marked[..., -1]
    return marked if picture.channel_axis is None else marked.any(axis=-1)


class ImageFile:
    """An open file: its `headers`, already checked, and its planes, decoded when asked for."""

    def __init__(
        self, path: PathLike, max_megapixels: float = MAX_MEGAPIXELS, scratch: Path | None = None
    ) -> None:
        """`scratch` is the folder for temporary files; by default the system's."""
        if not max_megapixels > 0:
            raise ValueError(f"max_megapixels must be positive, not {max_megapixels!r}")
        self._path, self._lock, self._next = path, threading.Lock(), 0
        with ExitStack() as opened:
            with blaming(path, "cannot be read"):
                recover(path)
                if form := identify_folder(path):
                    self._file: Any = Path(path)
                else:
                    self._file = opened.enter_context(_open_regular(path))
                self._form = form or _format_of(self._file)
            self._damaged = f"damaged or unsupported {self._form.name} file"
            with blaming(path, self._damaged):
                given = (self._file, scratch) if self._form.folder else (self._file,)
                self._contents: Contents | Seekable = self._form.codec.read(*given)
                _check_size(headers := self._contents.headers, max_megapixels)
                if isinstance(self._contents, Seekable) and self._contents.with_masks:
                    headers = self._contents.with_masks()
            self.close = weakref.finalize(self, opened.pop_all().close)
        about = {"format": self._form.name, "origin": Path(path).resolve()}
        self.headers = [header.with_metadata(**about) for header in headers]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def seekable(self) -> bool:
        """Whether a late plane is as quick to read as the first."""
        return isinstance(self._contents, Seekable)

    def picture(self) -> Picture:
        """Every plane."""
        numbers = itertools.count()
        with blaming(self._path, "cannot be read"):
            first, *rest = (Picture(_gather(self, each, numbers), each) for each in self.headers)
        return replace(first, rest=tuple(rest))

    def read(self, number: int, target: Any) -> None:
        """Put a plane, counted over all headers, into an array or a spool of its shape."""
        top, row = 0, target.shape[1:]
        with self._lock:
            bands = self._bands(number)
            while (band := self._decoded(bands, row)) is not None and top < target.shape[0]:
                target[top : top + len(band)] = band
                top += len(band)
        if band is not None or top != target.shape[0]:
            raise file_error(self._path, f"{self._damaged} (the pixels do not match the header)")

    def _decoded(self, bands: Iterator[np.ndarray], row: tuple[int, ...]) -> np.ndarray | None:
        with blaming(self._path, self._damaged):
            band = next(bands, None)
            return None if band is None else band.reshape(-1, *row)

    def _bands(self, number: int) -> Iterator[np.ndarray]:
        if isinstance(self._contents, Seekable):
            yield from self._contents.bands(number)
            return
        contents = self._contents
        if number < self._next:
            self._file.seek(0)
            self._contents = contents = self._form.codec.read(self._file)
            self._next = 0
        skipped, self._next = number - self._next, number + 1
        yield from itertools.islice(contents.planes, skipped, skipped + 1)


def _open_regular(path: PathLike) -> BinaryIO:
    mode = os.stat(path).st_mode
    if not stat.S_ISREG(mode):  # opening a pipe would wait for ever
        raise Refusal("is a folder" if stat.S_ISDIR(mode) else "is not a regular file")
    return open(path, "rb")


def _format_of(file: BinaryIO) -> Format:
    start = file.read(FIRST_BYTES)
    file.seek(0)
    if why := why_unread(start, os.fsdecode(file.name)):
        raise Refusal(why)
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


def _gather(file: ImageFile, header: Header, numbers: Iterator[int]) -> np.ndarray:
    pixels = np.empty((header.plane_count, *header.plane_shape), header.dtype)
    for plane, number in zip(pixels, numbers, strict=False):
        file.read(number, plane)
    return pixels.reshape(header.shape)
