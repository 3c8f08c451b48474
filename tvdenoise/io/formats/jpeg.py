"""JPEG. Of a phone's multi-picture file, the photograph itself: not its gain or depth maps."""

from fractions import Fraction
from typing import BinaryIO

from PIL.JpegImagePlugin import JpegImageFile

from tvdenoise.io.formats import pillow
from tvdenoise.picture.header import Contents, Resolution, Space, Unit

QUALITY = 95
_SPACES: dict[str, Space] = {"L": "grey", "RGB": "rgb", "CMYK": "cmyk"}
_JFIF_UNITS: dict[int, Unit] = {1: "inch", 2: "cm"}
# What one segment holds. Only a picture from another format can bring more.
_LONGEST = {"exif": 65533, "xmp": 65504, "comment": 65533}


def read(file: BinaryIO) -> Contents:
    image = JpegImageFile(file)
    captions = tuple(body for marker, body in image.applist if marker == "APP13")
    metadata = pillow.metadata_of(image.info, resolution=_resolution(image), jpeg_iptc=captions)
    return pillow.contents_of(image, _SPACES[image.mode], False, metadata)


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    (header,), (plane,) = contents
    options = pillow.save_options(header.metadata)
    for name, longest in _LONGEST.items():
        if len(options.get(name, b"")) > longest:
            del options[name]
    options["extra"] = b"".join(
        b"\xff\xed" + (len(body) + 2).to_bytes(2) + body for body in header.metadata.jpeg_iptc
    )
    resolution = header.metadata.resolution
    if resolution and resolution.unit and max(dpi := resolution.per("inch")) < 2**16:
        options["dpi"] = tuple(map(float, dpi))
    pillow.image_of(plane, header).save(file, "JPEG", quality=QUALITY, subsampling=0, **options)


def _resolution(image: JpegImageFile) -> Resolution | None:
    """JFIF's, else EXIF's. Pillow's own `dpi` makes up 72 where the file states none."""
    x, y = image.info.get("jfif_density", (0, 0))
    unit = _JFIF_UNITS.get(image.info.get("jfif_unit", 0))
    if unit and x and y:
        return Resolution(Fraction(x), Fraction(y), unit)
    if "exif" in image.info and 282 in image.getexif():
        return pillow.metadata_of(image.info).resolution
    return None
