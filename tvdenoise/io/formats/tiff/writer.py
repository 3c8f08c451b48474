"""Write a TIFF a page at a time, losslessly, and stored as its source was where that matters."""

import json
import zlib
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, islice, pairwise
from math import prod
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from tifffile import DATATYPE, RESUNIT, TiffFile, TiffWriter

from tvdenoise.common.spool import Spool
from tvdenoise.io.formats.bands import bands_of, shrink
from tvdenoise.io.formats.tiff.exif import DESCRIPTION, ExifWriter
from tvdenoise.io.formats.tiff.samples import Coding
from tvdenoise.io.formats.tiff.tags import RECORD, UNITS, XMP, Tag, is_imagej, layout_of
from tvdenoise.io.formats.tiff.tiling import Tiling
from tvdenoise.picture.header import Contents, Header, Resolution

# Offsets in a classic TIFF have 32 bits; leave room for tags and for data that deflate enlarges.
_CLASSIC_LIMIT = 2**32 - 2**28
_SOFTWARE = 305
# Room is left for the record, since it is known only after the last page.
_RECORD_ROOM = 1024
_STRIP, _BUFFER = 2**18, 2**24


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    headers, planes = contents
    size = sum(_stored_size(header) for header in headers)
    # ImageJ cannot open BigTIFF. It lists only the first page of a large stack instead.
    unlisted = size > _CLASSIC_LIMIT and _is_imagej_stack(headers) and suffix in (".tif", ".tiff")
    bigtiff = (size > _CLASSIC_LIMIT and not unlisted) or suffix.endswith((".btf", ".tf8"))
    exif = ExifWriter(headers[0].metadata.exif)
    with TiffWriter(file, bigtiff=bigtiff, byteorder="<", ome=False) as tiff:
        for header in headers:
            tags = _tags(header, exif.tags if header is headers[0] else [])
            if header is headers[0] and header.metadata.record:
                tags[RECORD] = RECORD, DATATYPE.ASCII, 0, b" " * _RECORD_ROOM, True
            coding = header.metadata.tiff.coding if header.metadata.tiff else Coding.plain(header)
            structure, tiling = _structure(header, coding, headers), _tiling(header)
            options = _coding_options(header, coding) | _compression_options(header, structure)
            options |= {"tile": tiling.tile} if tiling else {}
            levels = [
                Spool(
                    (header.plane_count, *size, *header.plane_shape[2:]),
                    header.dtype,
                    Path(file.name).parent,
                )
                for size in (tiling.levels if tiling else ())
            ]
            nested = bool(tiling and (tiling.nested or header.plane_count > 1))
            own = _shrinking(islice(planes, header.plane_count), levels, header)
            _write_pages(
                tiff,
                islice(own, 1) if unlisted else own,
                (1 if unlisted else header.plane_count, *header.plane_shape),
                header,
                coding,
                description=structure or _take_text(tags, DESCRIPTION),
                software=_take_text(tags, _SOFTWARE) or False,
                iccprofile=header.metadata.icc,
                extratags=[tag for code, tag in tags.items() if code != DESCRIPTION],
                subifds=len(levels) if nested and levels else None,
                **options,
                **_resolution_options(header.metadata.resolution),
            )
            for level in levels:
                _write_pages(
                    tiff, iter(level), level.shape, header, coding, subfiletype=1, **options
                )
    if unlisted:
        _append_unlisted(file, own, header, coding)
    exif.finish(file)
    if record := headers[0].metadata.record:
        file.seek(0)
        with TiffFile(file) as written:
            written.pages.first.tags[RECORD].overwrite(record())


def _write_pages(
    tiff: TiffWriter,
    planes: Iterator[Any],
    shape: tuple[int, ...],
    header: Header,
    coding: Coding,
    **options: Any,
) -> None:
    first = next(planes)
    planes = chain([first], planes)
    if tile := options.get("tile"):
        data: Iterator[Any] = (
            band[top : top + tile[0], left : left + tile[1]]
            for band in _stored_bands(planes, header, coding, tile[0])
            for top in range(0, len(band), tile[0])
            for left in range(0, band.shape[1], tile[1])
        )
    elif isinstance(first, np.ndarray) or "bitspersample" in options:
        stored = (coding.convert(np.asarray(plane), header, storing=True) for plane in planes)
        data = (np.ascontiguousarray(np.moveaxis(p, -1, 0)) if coding.planar else p for p in stored)
    elif "compression" in options:  # tifffile takes whole pages, or strips that are compressed
        options |= {"rowsperstrip": (rows := max(1, _STRIP // prod(shape[2:]))), "predictor": False}
        data = (
            zlib.compress(np.ascontiguousarray(band[top : top + rows]).data)
            for band in _stored_bands(planes, header, coding, rows)
            for top in range(0, len(band), rows)
        )
    else:
        data = (band.tobytes() for band in _stored_bands(planes, header, coding))
    del first
    shape = (shape[0], shape[3], *shape[1:3]) if coding.planar else shape
    tiff.write(data, shape=shape, dtype=header.dtype, metadata=None, buffersize=_BUFFER, **options)


def _stored_bands(
    planes: Iterator[Any], header: Header, coding: Coding, multiple: int = 1
) -> Iterator[np.ndarray]:
    for plane in planes:
        for sample in range(header.channels) if coding.planar else [slice(None)]:
            for band in bands_of(plane, multiple):
                yield coding.convert(band, header, storing=True)[..., sample]


def _shrinking(planes: Iterator[Any], levels: list[Spool], header: Header) -> Iterator[Any]:
    """The planes, each of which is first put into the pyramid's `levels`."""
    for plane, *smaller in zip(planes, *levels, strict=True):
        for source, target in pairwise([plane, *smaller]):
            shrink(source, target, nearest=header.metadata.nodata is not None)
        yield plane


def _append_unlisted(file: BinaryIO, planes: Iterator[Any], header: Header, coding: Coding) -> None:
    file.seek(0)
    with TiffFile(file) as tiff:
        end = tiff.pages.first.dataoffsets[0] + tiff.pages.first.nbytes
    file.seek(end)
    file.writelines(band.tobytes() for band in _stored_bands(planes, header, coding))


def _is_imagej_stack(headers: list[Header]) -> bool:
    header, details = headers[0], headers[0].metadata.tiff
    if not (details and is_imagej(details.structure) and details.layout == layout_of(headers)):
        return False
    plain = not (details.tiling or details.coding.planar or header.metadata.white)
    return plain and len(headers) == 1 and header.plane_count > 1


def _tiling(header: Header) -> Tiling | None:
    """The source's, while its size is the same. tifffile cannot tile packed bits."""
    tiling = header.metadata.tiff and header.metadata.tiff.tiling
    fits = tiling and tiling.size == header.plane_shape[:2] and not header.metadata.white
    return tiling if fits else None


def _stored_size(header: Header) -> int:
    tiling, size = _tiling(header), prod(header.shape) * header.dtype.itemsize
    return size + (size * sum(map(prod, tiling.levels)) // prod(tiling.size) if tiling else 0)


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
