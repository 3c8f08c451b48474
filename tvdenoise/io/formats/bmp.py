"""BMP. imagecodecs writes it, since the alpha that Pillow writes is not read back as alpha."""

import struct
from typing import BinaryIO

import imagecodecs
from PIL.BmpImagePlugin import BmpImageFile

from tvdenoise.io.formats import pillow
from tvdenoise.picture.header import Contents, Space

_RESOLUTION_OFFSET = 38


def read(file: BinaryIO) -> Contents:
    image = BmpImageFile(file)
    space: Space = "grey" if image.mode in ("1", "L") else "rgb"
    metadata = pillow.metadata_of(image.info, levels={"1": 2, "P": 256}.get(image.mode))
    return pillow.contents_of(image, space, image.mode == "RGBA", metadata)


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    (header,), (plane,) = contents
    if header.space == "grey" and header.alpha:
        plane = plane.take([0, 0, 0, 1], axis=-1)
    data = bytearray(imagecodecs.bmp_encode(plane))
    resolution = header.metadata.resolution
    if resolution and resolution.unit and max(per_metre := resolution.per("m")) < 2**31:
        struct.pack_into("<2i", data, _RESOLUTION_OFFSET, *map(round, per_metre))
    file.write(data)
