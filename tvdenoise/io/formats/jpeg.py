"""JPEG. Of a phone's multi-picture file, the photograph itself: not its gain or depth maps."""

import hashlib
from fractions import Fraction
from typing import BinaryIO

from PIL.JpegImagePlugin import JpegImageFile

from tvdenoise.io.formats import pillow
from tvdenoise.picture.header import RECORD_START, Contents, Resolution, Space, Unit

_SPACES: dict[str, Space] = {"L": "grey", "RGB": "rgb", "CMYK": "cmyk"}
_JFIF_UNITS: dict[int, Unit] = {1: "inch", 2: "cm"}
_APP1, _APP13, _COMMENT = 0xE1, 0xED, 0xFE
# XMP that one segment cannot hold goes on in others, each with the digest and place of its part.
_EXTENSION, _LONGEST_XMP, _PART = b"http://ns.adobe.com/xmp/extension/\0", 65504, 65400
_POINTER = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syn'
    b'tax-ns#"><rdf:Description rdf:about="" xmlns:xmpNote="http://ns.adobe.com/xmp/note/" '
    b'xmpNote:HasExtendedXMP="%s"/></rdf:RDF></x:xmpmeta>'
)


def read(file: BinaryIO) -> Contents:
    image = JpegImageFile(file)
    captions = tuple(body for marker, body in image.applist if marker == "APP13")
    comments = [
        b for marker, b in image.applist if marker == "COM" and not b.startswith(RECORD_START)
    ]
    parts = sorted(b[len(_EXTENSION) + 36 :] for _, b in image.applist if b.startswith(_EXTENSION))
    extension = b"".join(part[4:] for part in parts) or None
    info = image.info | {"comment": comments[-1] if comments else None}
    if extension and info.get("xmp") == _POINTER % _digest(extension):
        info["xmp"], extension = extension, None
    own = {"resolution": _resolution(image), "jpeg_iptc": captions, "xmp_extension": extension}
    record = next((body for _, body in image.applist if body.startswith(RECORD_START)), None)
    metadata = pillow.metadata_of(info, old_record=record, **own)
    return pillow.contents_of(image, _SPACES[image.mode], False, metadata)


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    (header,), (plane,) = contents
    metadata = header.metadata
    options, extension = pillow.save_options(metadata), metadata.xmp_extension or b""
    if len(options.get("xmp", b"")) > _LONGEST_XMP:
        options["xmp"], extension = _POINTER % _digest(options["xmp"]), options["xmp"]
    head = _EXTENSION + _digest(extension) + len(extension).to_bytes(4)
    segments = [
        (_APP1, head + at.to_bytes(4) + extension[at : at + _PART])
        for at in range(0, len(extension), _PART)
    ]
    segments += [(_APP13, body) for body in metadata.jpeg_iptc]
    segments += [(_COMMENT, metadata.record())] if metadata.record else []
    options["extra"] = b"".join(
        bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body for marker, body in segments
    )
    resolution = header.metadata.resolution
    if resolution and resolution.unit and max(dpi := resolution.per("inch")) < 2**16:
        options["dpi"] = tuple(map(float, dpi))
    pillow.image_of(plane, header).save(
        file, "JPEG", quality=metadata.quality, subsampling=0, **options
    )


def _digest(extension: bytes) -> bytes:
    return hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()


def _resolution(image: JpegImageFile) -> Resolution | None:
    """JFIF's, else EXIF's. Pillow's own `dpi` makes up 72 where the file states none."""
    x, y = image.info.get("jfif_density", (0, 0))
    unit = _JFIF_UNITS.get(image.info.get("jfif_unit", 0))
    if unit and x and y:
        return Resolution(Fraction(x), Fraction(y), unit)
    if "exif" in image.info and 282 in image.getexif():
        return pillow.metadata_of(image.info).resolution
    return None
