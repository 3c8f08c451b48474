"""What the formats that Pillow codes have in common.

Their modules build Pillow's file classes directly: `Image.open` would apply Pillow's own size
limit, which is lower than ours and can only be changed for the whole process.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from PIL import Image

from tvdenoise.io.orientation import upright_contents
from tvdenoise.picture.header import Contents, Header, Metadata, Resolution, Space

EXIF_PREFIX = b"Exif\0\0"
_MODES = {"grey": "L", "rgb": "RGB", "cmyk": "CMYK"}


def metadata_of(info: Mapping[Any, Any], **more: Any) -> Metadata:
    x, y = (Fraction(float(value)).limit_denominator(10000) for value in info.get("dpi", (0, 0)))
    fields: dict[str, Any] = {
        "icc": info.get("icc_profile") or None,
        "exif": (info.get("exif") or b"").removeprefix(EXIF_PREFIX) or None,
        "xmp": info.get("xmp") or None,
        "comment": info.get("comment") or None,
        "resolution": Resolution(x, y, "inch") if x > 0 and y > 0 else None,
    }
    return Metadata(**(fields | more))


def contents_of(image: Image.Image, space: Space, alpha: bool, metadata: Metadata) -> Contents:
    stack = (len(metadata.durations),) if metadata.durations else ()
    size = image.height, image.width
    header = Header.of_planes(stack, size, np.uint8, space, alpha, metadata)
    return upright_contents(header, _frames(image, header))


def _frames(image: Image.Image, header: Header) -> Iterator[np.ndarray]:
    mode = _mode_of(header)
    for index in range(header.plane_count):
        image.seek(index)
        yield np.asarray(image if image.mode == mode else image.convert(mode))


def image_of(plane: np.ndarray, header: Header) -> Image.Image:
    return Image.frombytes(_mode_of(header), plane.shape[1::-1], plane.tobytes())


def _mode_of(header: Header) -> str:
    return _MODES[header.space] + "A" * header.alpha


def save_options(metadata: Metadata) -> dict[str, Any]:
    options = {
        "icc_profile": metadata.icc,
        "exif": metadata.exif and EXIF_PREFIX + metadata.exif,
        "xmp": metadata.xmp,
        "comment": metadata.comment,
    }
    return {name: value for name, value in options.items() if value}
