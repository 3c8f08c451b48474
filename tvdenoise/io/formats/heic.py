"""HEIC, through the `heic` extra. Depths of 10 and 12 bits are read as 16."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import pillow_heif

from tvdenoise.io.formats import pillow
from tvdenoise.io.orientation import without_orientation
from tvdenoise.picture.colors import scale_by_alpha
from tvdenoise.picture.header import Contents, Header, Space

_CICP = "color_primaries", "transfer_characteristics"
_SRGB, _UNSPECIFIED = (1, 13), 2


def read(file: BinaryIO) -> Contents:
    images = list(pillow_heif.open_heif(file, convert_hdr_to_8bit=False))
    headers = [_header(image) for image in images]
    return Contents(headers, _planes(images))


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    (header,), (plane,) = contents
    mode = ("RGB" if header.space == "rgb" else "L") + "A" * header.alpha
    if header.dtype == np.uint16:
        mode += ";16"
    options = pillow.save_options(header.metadata)
    size = plane.shape[1::-1]
    if cicp := header.metadata.cicp:
        coding = {"matrix_coefficients": 6, "full_range_flag": 1}
        options["nclx_profile"] = dict(zip(_CICP, cicp, strict=True)) | coding
    quality = header.metadata.quality
    pillow_heif.encode(mode, size, plane.tobytes(), file, quality=quality, chroma=444, **options)


def _header(image: Any) -> Header:
    space: Space = "rgb" if image.mode.startswith("RGB") else "grey"
    dtype = np.uint16 if ";" in image.mode else np.uint8
    # The container states the rotation and libheif applies it; EXIF only repeats it.
    metadata = without_orientation(pillow.metadata_of(image.info, cicp=_cicp(image.info)))
    return Header.of_planes((), image.size[::-1], dtype, space, image.has_alpha, metadata)


def _cicp(info: dict[str, Any]) -> tuple[int, ...] | None:
    cicp = tuple(int(info.get("nclx_profile", {}).get(key, _UNSPECIFIED)) for key in _CICP)
    return None if cicp in (_SRGB, (_UNSPECIFIED,) * 2) else cicp


def _planes(images: list[Any]) -> Iterator[np.ndarray]:
    for image in images:
        plane = np.asarray(image)[:, : image.size[0]]  # rows may be padded
        if image.premultiplied_alpha:
            plane = scale_by_alpha(plane, np.iinfo(plane.dtype).max, -1)
        yield plane
