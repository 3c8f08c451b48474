"""Write a TIFF a page at a time, losslessly, and stored as its source was where that matters."""

import json
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from math import prod
from typing import Any, BinaryIO

import numpy as np
from tifffile import DATATYPE, RESUNIT, TiffWriter

from tvdenoise.io.formats.tiff.exif import DESCRIPTION, ExifWriter
from tvdenoise.io.formats.tiff.samples import Coding
from tvdenoise.io.formats.tiff.tags import UNITS, XMP, Tag, is_imagej, layout_of
from tvdenoise.picture.header import Contents, Header, Resolution

# Offsets in a classic TIFF have 32 bits; leave room for tags and for data that deflate enlarges.
_CLASSIC_LIMIT = 2**32 - 2**28
_SOFTWARE = 305


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    headers, planes = contents
    size = sum(prod(header.shape) * header.dtype.itemsize for header in headers)
    bigtiff = size > _CLASSIC_LIMIT or suffix in (".btf", ".tf8")
    exif = ExifWriter(headers[0].metadata.exif)
    with TiffWriter(file, bigtiff=bigtiff, byteorder="<", ome=False) as tiff:
        for header in headers:
            tags = _tags(header, exif.tags if header is headers[0] else [])
            coding = header.metadata.tiff.coding if header.metadata.tiff else Coding.plain(header)
            structure = _structure(header, coding, headers)
            tiff.write(
                _stored(islice(planes, header.plane_count), header, coding),
                shape=(header.plane_count, *_stored_axes(header, coding).values()),
                dtype=header.dtype,
                metadata=None,
                description=structure or _take_text(tags, DESCRIPTION),
                software=_take_text(tags, _SOFTWARE) or False,
                iccprofile=header.metadata.icc,
                extratags=[tag for code, tag in tags.items() if code != DESCRIPTION],
                **_coding_options(header, coding),
                **_compression_options(header, structure),
                **_resolution_options(header.metadata.resolution),
            )
    exif.finish(file)


def _stored(planes: Iterator[np.ndarray], header: Header, coding: Coding) -> Iterator[np.ndarray]:
    for plane in planes:
        plane = coding.convert(plane, header, storing=True)
        yield np.ascontiguousarray(np.moveaxis(plane, -1, 0)) if coding.planar else plane


def _stored_axes(header: Header, coding: Coding) -> dict[str, int]:
    """The axes of one page and their lengths, in the order stored."""
    lengths = dict(zip("YXS", header.plane_shape, strict=False))
    return {axis: lengths[axis] for axis in "SYX"} if coding.planar else lengths


def _tags(header: Header, from_exif: list[Tag]) -> dict[int, Tag]:
    metadata = header.metadata
    tags = [*from_exif, *(metadata.tiff.tags if metadata.tiff else ())]
    if metadata.xmp:
        tags.append((XMP, DATATYPE.BYTE, len(metadata.xmp), metadata.xmp, True))
    return {tag[0]: tag for tag in tags}


def _take_text(tags: dict[int, Tag], code: int) -> bytes | None:
    return tags.pop(code)[3].rstrip(b"\0") if code in tags else None


def _structure(header: Header, coding: Coding, headers: list[Header]) -> bytes | None:
    """The source's account of the axes while it is still true, else one that tifffile reads."""
    details = header.metadata.tiff
    if details and details.layout == layout_of(headers):
        return details.structure
    # Pages with no description are read back as one plane, or as a stack along one axis.
    implied = (header.plane_count,) if header.plane_count > 1 else ()
    if len(headers) > 1 or (header.stack_shape == implied and not header.metadata.axes):
        return None
    plane = _stored_axes(header, coding)
    axes = header.metadata.axes or "Q" * len(header.stack_shape)
    shape = [*header.stack_shape, *plane.values()]
    return json.dumps({"shape": shape, "axes": axes + "".join(plane)}).encode()


def _coding_options(header: Header, coding: Coding) -> dict[str, Any]:
    options: dict[str, Any] = {"photometric": coding.photometric}
    if header.channels > 1:
        options["planarconfig"] = "separate" if coding.planar else "contig"
        options["extrasamples"] = coding.extrasamples or None
    if coding.lookup_table:
        options["colormap"] = np.frombuffer(coding.lookup_table, np.uint16).reshape(3, -1)
    return options


def _compression_options(header: Header, structure: bytes | None) -> dict[str, Any]:
    details, white = header.metadata.tiff, header.metadata.white
    if white and white.bit_length() < 8 * header.dtype.itemsize:
        return {"bitspersample": white.bit_length()}  # tifffile cannot compress packed bits
    # ImageJ reads a stack as one uncompressed block.
    if (details and not details.compressed) or is_imagej(structure):
        return {}
    predictor = header.dtype.kind in "ui" and header.dtype.itemsize <= 2
    return {"compression": "adobe_deflate", "predictor": predictor}


def _resolution_options(resolution: Resolution | None) -> dict[str, Any]:
    if resolution is None:
        return {}
    if resolution.unit == "m":
        resolution = Resolution(*resolution.per("cm"), "cm")
    unit = next((code for code, name in UNITS.items() if name == resolution.unit), RESUNIT.NONE)
    values = tuple(map(Fraction.as_integer_ratio, resolution[:2]))
    return {"resolution": values, "resolutionunit": unit}
