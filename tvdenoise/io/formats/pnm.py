"""PBM, PGM and PPM, plain or raw. (Pillow cuts 16-bit colour to 8 bits and rescales 12.)"""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from math import prod
from typing import BinaryIO

import numpy as np

from tvdenoise.io.errors import Refusal, truncated
from tvdenoise.picture.colors import full_scale, stretch
from tvdenoise.picture.header import Contents, Header, Metadata, Space

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|" + _COMMENT + rb")++(\d++)"
_HEADER = re.compile(rb"P(?:[14]|([2356]))" + 2 * _NUMBER + rb"(?(1)" + _NUMBER + rb")\s")
_LONGEST_HEADER = 1 << 16


def read(file: BinaryIO) -> Contents:
    start = file.read(_LONGEST_HEADER)
    match = _HEADER.match(start, len(BOM_UTF8) * start.startswith(BOM_UTF8))  # as editors save text
    if match is None:
        raise ValueError("incomplete header")
    kind, width, height, white = (
        int(match[0][1:2]),
        int(match[2]),
        int(match[3]),
        int(match[4] or 1),
    )
    if not 0 < white < 2**16:
        raise ValueError(f"maximum value {white}")
    metadata = Metadata(
        white=white if 255 < white < 65535 else None, levels=2 * (white == 1) or None
    )
    space: Space = "rgb" if kind in (3, 6) else "grey"
    dtype = np.uint16 if white > 255 else np.uint8
    header = Header.of_planes((), (height, width), dtype, space, False, metadata)
    file.seek(match.end())
    return Contents([header], _planes(file, header, kind, white))


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    (header,), (plane,) = contents
    height, width = plane.shape[:2]
    if suffix == ".pbm":
        file.write(f"P4\n{width} {height}\n".encode())
        file.write(np.packbits(plane < 128, axis=1).data)
        return
    white = header.metadata.white or full_scale(header.dtype)
    file.write(f"P{5 if header.space == 'grey' else 6}\n{width} {height}\n{white}\n".encode())
    file.write(plane.astype(header.dtype.newbyteorder(">")).data)


def _planes(file: BinaryIO, header: Header, kind: int, white: int) -> Iterator[np.ndarray]:
    height, width = header.shape[:2]
    count = height * -(-width // 8) if kind == 4 else prod(header.shape)
    if kind > 3:
        values = np.fromfile(file, header.dtype.newbyteorder(">"), count)
        if _HEADER.match(file.read(_LONGEST_HEADER).lstrip()):
            raise Refusal("holds several PNM images in a row; split it, or convert it to TIFF")
    else:
        text = re.sub(_COMMENT, b"", file.read())
        values = np.array(re.findall(rb"\d" if kind == 1 else rb"\d+", text)[:count]).astype(int)
    if values.size < count:
        raise truncated("PNM")
    if kind == 4:
        values = np.unpackbits(values.reshape(height, -1), axis=1, count=width)
    if values.max() > white:
        raise ValueError(f"values above the stated maximum of {white}")
    if kind in (1, 4):  # in a bitmap, 1 is black
        values = 1 - values
    yield stretch(values, white, np.uint8) if white < 255 else values
