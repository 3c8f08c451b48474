"""WebP, still or animated. It is always written losslessly."""

import struct
from typing import BinaryIO

from PIL.WebPImagePlugin import WebPImageFile

from tvdenoise.io.errors import truncated
from tvdenoise.io.formats import pillow
from tvdenoise.picture.header import Contents


def read(file: BinaryIO) -> Contents:
    durations = _durations(file.read())
    file.seek(0)
    image = WebPImageFile(file)
    metadata = pillow.metadata_of(
        image.info,
        durations=durations if len(durations) > 1 else None,
        plays=image.info.get("loop", 0),
    )
    return pillow.contents_of(image, "rgb", image.mode == "RGBA", metadata)


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    (header,), planes = contents
    metadata = header.metadata
    options = pillow.save_options(metadata)
    if header.space == "grey":  # WebP has only RGB, which a grey profile does not describe
        options.pop("icc_profile", None)
    first, *others = (pillow.image_of(plane, header) for plane in planes)
    if metadata.durations:
        durations = [round(duration) for duration in metadata.durations]
        options.update(save_all=True, append_images=others, duration=durations, loop=metadata.plays)
    # For lossless WebP, quality is effort; `exact` keeps the colour of transparent pixels.
    first.save(file, "WEBP", lossless=True, exact=True, quality=25, method=2, **options)


def _durations(data: bytes) -> tuple[float, ...]:
    """Pillow learns a frame's duration only by decoding it."""
    end = 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise truncated("WebP")
    durations, start = [], 12
    while start + 8 <= end:
        kind, size = struct.unpack_from("<4sI", data, start)
        if kind == b"ANMF":
            durations.append(int.from_bytes(data[start + 20 : start + 23], "little"))
        start += 8 + size + size % 2
    return tuple(durations)
