"""GIF, still or animated. A frame with more than 256 colours is reduced to them, undithered."""

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np
from PIL import Image
from PIL.GifImagePlugin import GifImageFile

from tvdenoise.io.errors import truncated
from tvdenoise.io.formats import pillow
from tvdenoise.picture.header import Contents, Header

_EXTENSION, _IMAGE, _TRAILER, _GRAPHIC_CONTROL = b"!", b",", b";", b"\xf9"
_CLEAR = 2  # the disposal that wipes a frame before the next is drawn


class _Frame(NamedTuple):
    duration: int
    keyed: bool  # one palette entry is transparent
    cleared: bool
    grey: bool


def read(file: BinaryIO) -> Contents:
    frames = list(_scan(file))
    file.seek(0)
    image = GifImageFile(file)
    repeats = image.info.get("loop")
    metadata = pillow.metadata_of(
        image.info,
        levels=256,
        durations=tuple(frame.duration for frame in frames) if len(frames) > 1 else None,
        plays=1 if repeats is None else repeats and repeats + 1,
    )
    # In later frames the key mostly means "as in the frame before", not "see-through".
    alpha = frames[0].keyed or any(frame.keyed and frame.cleared for frame in frames)
    grey = all(frame.grey for frame in frames)
    return pillow.contents_of(image, "grey" if grey else "rgb", alpha, metadata)


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    (header,), planes = contents
    metadata = header.metadata
    options = pillow.save_options(metadata)
    first, *others = (_indexed(plane, header) for plane in planes)
    if header.alpha:
        options.update(transparency=255, disposal=_CLEAR)
    if metadata.durations:
        options.update(save_all=True, append_images=others, duration=list(metadata.durations))
        if metadata.plays != 1:
            options["loop"] = max(metadata.plays - 1, 0)
    first.save(file, "GIF", optimize=False, **options)


def _indexed(plane: np.ndarray, header: Header) -> Image.Image:
    rgb = np.array(pillow.image_of(plane, header).convert("RGB"))
    clear = plane[..., -1] < 128 if header.alpha else np.zeros(plane.shape[:2], bool)
    rgb[clear] = rgb[np.unravel_index(clear.argmin(), clear.shape)]  # spend no colour on them
    # Median cut is exact when there are no more colours than entries.
    image = Image.fromarray(rgb).quantize(256 - header.alpha, Image.Quantize.MEDIANCUT)
    palette = image.getpalette() or []
    image.putpalette(palette + [0] * (768 - len(palette)))
    image.paste(255, mask=Image.fromarray(clear))
    return image


def _scan(file: BinaryIO) -> Iterator[_Frame]:
    """Walk the blocks without decoding. Pillow takes a file cut between frames for a whole one."""

    def take(count: int) -> bytes:
        if len(data := file.read(count)) < count:
            raise truncated("GIF")
        return data

    def sub_blocks() -> bytes:
        return b"".join(iter(lambda: take(take(1)[0]), b""))

    def palette_is_grey(flags: int, otherwise: bool) -> bool:
        if not flags & 0x80:
            return otherwise
        palette = take(3 << ((flags & 7) + 1))
        return palette[::3] == palette[1::3] == palette[2::3]

    shared_is_grey = palette_is_grey(take(13)[10], True)
    control = bytes(4)
    while (block := take(1)) != _TRAILER:
        if block == _EXTENSION:
            label, body = take(1), sub_blocks()
            control = body if label == _GRAPHIC_CONTROL else control
        elif block == _IMAGE:
            grey = palette_is_grey(take(9)[8], shared_is_grey)
            take(1)  # the size of LZW's codes
            sub_blocks()
            duration = 10 * int.from_bytes(control[1:3], "little")
            yield _Frame(duration, bool(control[0] & 1), control[0] >> 2 & 7 == _CLEAR, grey)
            control = bytes(4)
