"""The tags that describe a TIFF's picture, as against those that say how it is stored."""

import re
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
from tifffile import DATATYPE, RESUNIT, TiffFile, TiffPage, TiffTag, imagej_metadata_tag

from tvdenoise.io.formats.tiff.exif import DESCRIPTION, TEXT_TAGS, read_exif
from tvdenoise.io.formats.tiff.samples import Coding, Samples
from tvdenoise.io.formats.tiff.spacing import with_counts
from tvdenoise.io.formats.tiff.tiling import Tiling
from tvdenoise.picture.header import RECORD_START, Header, Metadata, Resolution, Unit

XMP, ICC = 700, 34675
# Private tags. Older files have the record in one that Hamamatsu's slides use too.
RECORD, _FORMER_RECORD = 65271, 65432
UNITS: dict[int, Unit] = {RESUNIT.INCH: "inch", RESUNIT.CENTIMETER: "cm"}
_PAGE_NAMES_AND_POSITION = (269, 285, 286, 287)
_WHITE_POINT_AND_PRIMARIES = (318, 319)
_IPTC, _IMAGEJ_METADATA = 33723, 50839
_GEOTIFF, _NODATA = (33550, 33922, 34264, 34735, 34736, 34737, 42112), 42113
_CARRIED = {
    _NODATA,
    *TEXT_TAGS,
    *_PAGE_NAMES_AND_POSITION,
    *_WHITE_POINT_AND_PRIMARIES,
    _IPTC,
    *_GEOTIFF,
}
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
        """For pixels of another dtype, which ImageJ's description, alone, does not mention."""
        layout = self.layout if is_imagej(self.structure) and not self.coding.planar else None
        return replace(self, coding=Coding.plain(header), layout=layout)

    def shortened(self, header: Header) -> "TiffDetails":
        """For a part of the stack, which `header` describes. Labels of planes would be wrong."""
        if not (self.structure and is_imagej(self.structure) and self.layout):
            return self
        counts = dict(zip(header.axes, header.stack_shape, strict=False))
        tags = tuple(t for t in self.tags if t[0] not in (_IMAGEJ_METADATA - 1, _IMAGEJ_METADATA))
        structure = with_counts(self.structure, counts)
        return replace(self, tags=tags, structure=structure, layout=layout_of([header]))


def is_imagej(structure: bytes | None) -> bool:
    return structure is not None and structure.startswith(b"ImageJ=")


def layout_of(headers: list[Header]) -> Layout:
    return tuple(header.shape for header in headers)


def resolution_of(page: TiffPage) -> Resolution | None:
    x, y = (page.tags.valueof(code, (0, 0))[:2] for code in (282, 283))
    if not all((*x, *y)):
        return None
    return Resolution(Fraction(*x), Fraction(*y), UNITS.get(page.resolutionunit))


def metadata_of(tiff: TiffFile, page: TiffPage, samples: Samples, turned: bool) -> Metadata:
    raw = {
        code: _raw(tiff, page.tags[code]) for code in (DESCRIPTION, XMP, ICC) if code in page.tags
    }
    structured = page.is_imagej or page.is_ome or page.is_shaped
    skipped = {*(_GEOTIFF if turned else ()), *([DESCRIPTION] if structured else ())}
    tags = [_carried(tiff, page.tags[code]) for code in _CARRIED - skipped if code in page.tags]
    if _IMAGEJ_METADATA in page.tags:  # slice labels, look-up tables, regions, overlays
        tags.extend(imagej_metadata_tag(page.tags.valueof(_IMAGEJ_METADATA, {}), "<"))
    structure = _standalone(raw[DESCRIPTION].rstrip(b"\0")) if structured else None
    notes = (_raw(tiff, page.tags[code]) for code in (RECORD, _FORMER_RECORD) if code in page.tags)
    return replace(
        samples.header.metadata,
        old_record=next((n.rstrip(b"\0") for n in notes if n.startswith(RECORD_START)), None),
        icc=raw.get(ICC),
        xmp=raw.get(XMP, b"").rstrip(b"\0") or None,
        exif=read_exif(tiff, page, skipped),
        resolution=resolution_of(page),
        nodata=_nodata_of(page),
        tiff=TiffDetails(samples.coding, page.compression != 1, tuple(tags), structure),
    )


def _nodata_of(page: TiffPage) -> float | None:
    try:
        return float(str(page.tags.valueof(_NODATA)).strip("\0").replace(",", "."))
    except ValueError:
        return None


def _raw(tiff: TiffFile, tag: TiffTag) -> bytes:
    tiff.filehandle.seek(tag.valueoffset)
    return tiff.filehandle.read(min(tag.valuebytecount, tiff.filehandle.size))


def _carried(tiff: TiffFile, tag: TiffTag) -> Tag:
    raw = _raw(tiff, tag)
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
