"""The tags that describe a TIFF's picture, as against those that say how it is stored."""

import re
from dataclasses import dataclass, field, replace
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from tifffile import DATATYPE, RESUNIT, TiffFile, TiffPage, TiffTag, imagej_metadata_tag

from tvdenoise.io.formats.tiff.exif import DESCRIPTION, TEXT_TAGS, read_exif
from tvdenoise.io.formats.tiff.samples import Coding, Samples
from tvdenoise.io.formats.tiff.stated import OME_PIXELS, is_imagej, is_ome, stated_scalings
from tvdenoise.io.formats.tiff.tiling import Tiling
from tvdenoise.picture.header import RECORD_START, Header, Metadata, Resolution, Unit

XMP, ICC = 700, 34675
# Private tags. Older files have the record in one that Hamamatsu's slides use too.
RECORD, _FORMER_RECORD = 65271, 65432
UNITS: dict[int, Unit] = {RESUNIT.INCH: "inch", RESUNIT.CENTIMETER: "cm"}
_PAGE_NAMES_AND_POSITION = (269, 285, 286, 287)
_WHITE_POINT_AND_PRIMARIES = (318, 319)
_IPTC, IMAGEJ_TAGS = 33723, (50838, 50839)
GDAL_METADATA, NODATA = 42112, 42113
# The last is the RPC tag, a satellite's model of where on the ground each pixel lies.
_GEOTIFF = 33550, 33922, 34264, 34735, 34736, 34737, 50844
_CARRIED = {
    GDAL_METADATA,
    NODATA,
    *TEXT_TAGS,
    *_PAGE_NAMES_AND_POSITION,
    *_WHITE_POINT_AND_PRIMARIES,
    _IPTC,
    *_GEOTIFF,
}
_IMAGEJ_COUNTS = {"T": b"frames", "Z": b"slices", "C": b"channels"}
_OME_TYPES = {"float32": "float", "float64": "double"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32)
}
_STATISTICS = re.compile(rb'\s*<Item name="STATISTICS_[^>]*(?:/>|>[^<]*</Item>)')
_OME_FILE = re.compile(rb"<(?:\w+:)?UUID\b[^>]*>([^<]*)</(?:\w+:)?UUID>")

Tag = tuple[int, int, int, Any, bool]  # code, type, count, value, only on a stack's first page
Layout = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class TiffDetails:
    """What only another TIFF can keep."""

    coding: Coding
    compressed: bool
    tags: tuple[Tag, ...] = field(repr=False)
    # ImageJ's, OME's or tifffile's account of the axes, true only of a file with this layout.
    structure: bytes | None = field(default=None, repr=False)
    layout: Layout | None = None
    tiling: Tiling | None = None

    def retyped(self, header: Header) -> "TiffDetails":
        """For pixels of another dtype, which ImageJ's description does not mention."""
        structure, valid = self.structure, is_imagej(self.structure) and header.dtype.char in "BHhf"
        if structure and is_ome(structure) and len(OME_PIXELS.findall(structure)) == 1:
            valid = bool(kind := _OME_TYPES.get(header.dtype.name, ""))
            stated = re.sub(rb'\sSignificantBits="\d+"', b"", structure)
            structure = re.sub(rb'(Pixels\b[^>]*\sType=")\w+', rb"\g<1>" + kind.encode(), stated)
        layout = self.layout if valid and not self.coding.planar else None
        return replace(self, coding=Coding.plain(header), structure=structure, layout=layout)

    def shortened(self, header: Header) -> "TiffDetails":
        """For a part of the stack, which `header` describes. Labels of planes would be wrong."""
        if not (self.structure and is_imagej(self.structure) and self.layout):
            return self
        counts = dict(zip(header.axes, header.stack_shape, strict=False))
        tags = tuple(t for t in self.tags if t[0] not in IMAGEJ_TAGS)
        keys = {key: counts[axis] for axis, key in _IMAGEJ_COUNTS.items() if axis in counts}
        structure = self.structure
        for key, count in (keys | {b"images": header.plane_count}).items():
            structure = re.sub(rb"(?<=\s%s=)\d+" % key, b"%d" % count, structure)
        return replace(self, tags=tags, structure=structure, layout=layout_of([header]))


def layout_of(headers: list[Header]) -> Layout:
    return tuple(header.shape for header in headers)


def resolution_of(page: TiffPage) -> Resolution | None:
    x, y = (page.tags.valueof(code, (0, 0))[:2] for code in (282, 283))
    if not all((*x, *y)):
        return None
    return Resolution(Fraction(*x), Fraction(*y), UNITS.get(page.resolutionunit))


def metadata_of(tiff: TiffFile, page: TiffPage, samples: Samples, turned: bool) -> Metadata:
    texts = DESCRIPTION, XMP, ICC, GDAL_METADATA, NODATA, RECORD, _FORMER_RECORD
    raw = {code: _raw(tiff, page.tags[code]) for code in texts if code in page.tags}
    structured = page.is_imagej or page.is_ome or page.is_shaped
    skipped = {*(_GEOTIFF if turned else ()), *([DESCRIPTION] if structured else ())}
    nodata = nodata_of(raw.get(NODATA, b""), samples.header.dtype)
    # The mark is of stored values, and says nothing of pixels that are decoded to other ones.
    if mark_lost := nodata is not None and samples.recodes(nodata):
        nodata, skipped = None, {*skipped, NODATA}
    tags = [_carried(tiff, page.tags[code]) for code in _CARRIED - skipped if code in page.tags]
    if IMAGEJ_TAGS[1] in page.tags:  # slice labels, look-up tables, regions, overlays
        tags.extend(imagej_metadata_tag(page.tags.valueof(IMAGEJ_TAGS[1], {}), "<"))
    structure = _standalone(raw[DESCRIPTION].rstrip(b"\0")) if structured else None
    notes = (raw.get(code, b"") for code in (RECORD, _FORMER_RECORD))
    scalings = stated_scalings(structure or b"", raw.get(GDAL_METADATA, b""))
    scaling = next(iter(scalings)) if len(scalings) == 1 and scalings != {(1, 0)} else None
    located = any(code in page.tags for code in _GEOTIFF)
    bound = {
        "georeferencing": located and not turned,
        "value scaling": not scaling and bool(scalings - {(1, 0)}),
        "channel names": bool(re.search(rb"Channel\b[^>]*\sName=", structure or b"")),
        "ImageJ labels, colours and overlays": IMAGEJ_TAGS[1] in page.tags,
    }
    return replace(
        samples.header.metadata,
        old_record=next((n.rstrip(b"\0") for n in notes if n.startswith(RECORD_START)), None),
        icc=raw.get(ICC),
        xmp=raw.get(XMP, b"").rstrip(b"\0") or None,
        exif=read_exif(tiff, page, skipped),
        resolution=resolution_of(page),
        nodata=nodata,
        scaling=scaling,
        unkept=("georeferencing",) * (located and turned) + ("no-data mark",) * mark_lost,
        format_bound=tuple(name for name, found in bound.items() if found),
        tiff=TiffDetails(samples.coding, page.compression != 1, tuple(tags), structure),
    )


def nodata_of(text: bytes, dtype: np.dtype) -> float | None:
    """GDAL's mark. It is often an end of the type's range, rounded to as few as six digits."""
    try:
        mark = Decimal(text.strip(b"\0").decode().replace(",", "."))
    except (ArithmeticError, ValueError):
        return None
    if not mark.is_finite():
        return float("nan" if mark.is_nan() else mark)
    limits: Any = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    for end in (Decimal(float(limits.min)), Decimal(float(limits.max))):
        if mark == Context(max(len(mark.as_tuple().digits), 6)).plus(end):
            return float(end)
    return float(mark)


def _raw(tiff: TiffFile, tag: TiffTag) -> bytes:
    tiff.filehandle.seek(tag.valueoffset)
    return tiff.filehandle.read(min(tag.valuebytecount, tiff.filehandle.size))


def _carried(tiff: TiffFile, tag: TiffTag) -> Tag:
    raw = _raw(tiff, tag)
    if tag.code == GDAL_METADATA:  # its statistics are those of the old pixels
        return tag.code, DATATYPE.ASCII, 0, _STATISTICS.sub(b"", raw), True
    if tag.code == _IPTC:  # bytes, though often declared as integers
        return tag.code, DATATYPE.UNDEFINED, len(raw), raw, True
    if tag.dtype in (DATATYPE.ASCII, DATATYPE.BYTE, DATATYPE.UNDEFINED):
        return tag.code, tag.dtype, tag.count, raw, True
    numbers = np.frombuffer(raw, tiff.byteorder + tag.dataformat[-1])
    return tag.code, tag.dtype, tag.count, tuple(numbers.tolist()), True


def _standalone(description: bytes) -> bytes:
    """The description without what was true only of the file that it came from."""
    if len(set(_OME_FILE.findall(description))) == 1:
        # Left in, the old file name would send OME readers back to the noisy planes.
        description = _OME_FILE.sub(b"", description)
    description = description.replace(b'BigEndian="true"', b'BigEndian="false"')
    return description.replace(b'"truncated": true', b'"truncated": false')
