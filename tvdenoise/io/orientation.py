"""Turn pictures upright, and correct the metadata that would turn them a second time."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tvdenoise.picture.header import Contents, Header, Metadata

ORIENTATION_TAG = 274
EXIF_IFD_TAG = 34665
# Width and height, x and y resolution, and EXIF's own width and height.
_TRANSPOSED_TAGS = ((256, 257), (282, 283), (40962, 40963))
_INTEGER_CODES = {3: "H", 4: "I"}
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:\s*=\s*["']|>)\s*)([1-8])""")


def upright(plane: np.ndarray, orientation: int) -> np.ndarray:
    """A view of `plane` as a file with this EXIF orientation (1 to 8) means it to be seen."""
    if orientation > 4:
        plane = plane.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        plane = plane[:, ::-1]
    if orientation in (3, 4, 7, 8):
        plane = plane[::-1]
    return plane


def upright_header(header: Header, orientation: int) -> Header:
    if orientation > 4:
        height, width, *channels = header.plane_shape
        header = replace(header, shape=(*header.stack_shape, width, height, *channels))
        if old := header.metadata.resolution:
            header = header.with_metadata(resolution=old._replace(x=old.y, y=old.x))
    return replace(header, metadata=without_orientation(header.metadata, orientation > 4))


def upright_contents(header: Header, planes: Iterator[np.ndarray]) -> Contents:
    """The contents of a file whose orientation is in its EXIF or, failing that, its XMP."""
    orientation = _stated_orientation(header.metadata)
    return Contents(
        [upright_header(header, orientation)], (upright(plane, orientation) for plane in planes)
    )


def without_orientation(metadata: Metadata, transposed: bool = False) -> Metadata:
    exif, xmp = metadata.exif, metadata.xmp
    return replace(
        metadata,
        exif=exif and _Exif(exif).made_upright(transposed),
        xmp=xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", xmp),
    )


def with_size(exif: bytes, width: int, height: int) -> bytes:
    """The EXIF of a picture of this size. A HEIC's may give the size before it was turned."""
    return _Exif(exif).with_integers(dict(zip(_TRANSPOSED_TAGS[-1], (width, height), strict=True)))


def _stated_orientation(metadata: Metadata) -> int:
    orientation = _Exif(metadata.exif or b"").integer(ORIENTATION_TAG)
    if orientation is None and (match := _XMP_ORIENTATION.search(metadata.xmp or b"")):
        orientation = int(match[2])
    return orientation if orientation and orientation <= 8 else 1


class _Exif:
    """EXIF edited in place: rebuilding it would break the offsets inside makers' notes."""

    def __init__(self, data: bytes) -> None:
        self._data = bytearray(data)
        self._order = "<" if data.startswith(b"II") else ">"
        self._entries: dict[int, int] = {}
        self._thumbnail_link: int | None = None
        with suppress(struct.error):  # damaged EXIF is no reason to refuse a picture
            self._thumbnail_link = self._index(self._read("I", 4))
            if EXIF_IFD_TAG in self._entries:
                self._index(self._read("I", self._entries[EXIF_IFD_TAG] + 8))

    def integer(self, tag: int) -> int | None:
        code = self._integer_code(tag)
        return self._read(code, self._entries[tag] + 8) if code else None

    def with_integers(self, values: dict[int, int]) -> bytes:
        """Only tags that it has are changed."""
        for tag, value in values.items():
            if code := self._integer_code(tag):
                with suppress(struct.error):  # too large for its type
                    struct.pack_into(self._order + code, self._data, self._entries[tag] + 8, value)
        return bytes(self._data)

    def made_upright(self, transposed: bool) -> bytes:
        data = self._data
        if self.integer(ORIENTATION_TAG) not in (None, 1):
            self.with_integers({ORIENTATION_TAG: 1})
            if link := self._thumbnail_link:  # the thumbnail still lies on its side
                data[link : link + 4] = bytes(4)
        for tags in _TRANSPOSED_TAGS if transposed else ():
            if all(tag in self._entries for tag in tags):
                x, y = (slice(self._entries[tag] + 2, self._entries[tag] + 12) for tag in tags)
                data[x], data[y] = data[y], data[x]
        return bytes(data)

    def _read(self, code: str, position: int) -> int:
        return struct.unpack_from(self._order + code, self._data, position)[0]

    def _integer_code(self, tag: int) -> str | None:
        entry = self._entries.get(tag)
        return None if entry is None else _INTEGER_CODES.get(self._read("H", entry + 2))

    def _index(self, directory: int) -> int:
        """Note where each 12-byte entry of a directory is, and return where the entries end."""
        end = directory + 2 + 12 * self._read("H", directory)
        for entry in range(directory + 2, end, 12):
            tag, _ = struct.unpack_from(self._order + "H10s", self._data, entry)
            self._entries.setdefault(tag, entry)
        return end
