"""Write a TIFF a page at a time, losslessly, and stored as its source was where that matters."""

import zlib
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, islice, pairwise
from math import prod
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from tifffile import DATATYPE, FILETYPE, RESUNIT, TiffFile, TiffWriter

from tvdenoise.common.spool import Spool
from tvdenoise.io.formats.bands import bands_of, shrink
from tvdenoise.io.formats.tiff.describing import described
from tvdenoise.io.formats.tiff.exif import DESCRIPTION, ExifWriter
from tvdenoise.io.formats.tiff.samples import Coding
from tvdenoise.io.formats.tiff.stated import is_imagej, is_ome
from tvdenoise.io.formats.tiff.tags import NODATA, RECORD, UNITS, XMP, Tag, nodata_of
from tvdenoise.io.formats.tiff.tiling import Tiling
from tvdenoise.picture.header import Contents, Header, Resolution

# Offsets in a classic TIFF have 32 bits; leave room for tags and for data that deflate enlarges.
_CLASSIC_LIMIT = 2**32 - 2**28
_SOFTWARE = 305
# Room is left for the record, since it is known only after the last page.
_RECORD_ROOM = 1024
_STRIP, _BUFFER = 2**18, 2**24


def write(file: BinaryIO, contents: Contents, suffix: str) -> list[str]:
    headers, losses = described(contents.headers, needs_ome=suffix.startswith(".ome"))
    size = sum(_stored_size(header) for header in headers)
    # ImageJ cannot open BigTIFF. It lists only the first page of a large stack instead.
    unlisted = size > _CLASSIC_LIMIT and _is_imagej_stack(headers) and suffix in (".tif", ".tiff")
    bigtiff = (size > _CLASSIC_LIMIT and not unlisted) or suffix.endswith((".btf", ".tf8"))
    exif, ome = ExifWriter(headers[0].metadata.exif), is_ome(headers[0].metadata.tiff.structure)
    with TiffWriter(file, bigtiff=bigtiff, byteorder="<", ome=False) as tiff:
        for header in headers:
            tags = _tags(header, exif.tags if header is headers[0] else [])
            if header is headers[0] and header.metadata.record:
                tags[RECORD] = RECORD, DATATYPE.ASCII, 0, b" " * _RECORD_ROOM, True
            details, tiling = header.metadata.tiff, _tiling(header)
            coding, tile = details.coding, tiling and tiling.tile
            options = _coding_options(header, coding) | _compression_options(header)
            if tile and "bitspersample" in options:  # tifffile cannot tile packed bits
                losses.append("its tiles became strips")
            elif tile:
                options["tile"] = tile
            levels = [
                Spool(
                    (header.plane_count, *size, *header.plane_shape[2:]),
                    header.dtype,
                    Path(file.name).parent,
                )
                for size in (tiling.levels if tiling else ())
            ]
            nested = bool(tiling and (tiling.nested or ome or header.plane_count > 1))
            own = _shrinking(islice(contents.planes, header.plane_count), levels, header)
            _write_pages(
                tiff,
                islice(own, 1) if unlisted else own,
                (1 if unlisted else header.plane_count, *header.plane_shape),
                header,
                coding,
                description=details.structure or _take_text(tags, DESCRIPTION),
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
            if header.metadata.excluded is not None:
                _write_masks(tiff, ~header.metadata.excluded, [] if nested else levels, tile)
    if unlisted:
        _append_unlisted(file, own, header, coding)
    exif.finish(file)
    if record := headers[0].metadata.record:
        file.seek(0)
        with TiffFile(file) as written:
            written.pages.first.tags[RECORD].overwrite(record())
    return losses


def _write_masks(tiff: TiffWriter, valid: np.ndarray, levels: list[Spool], tile: Any) -> None:
    """As GDAL stores them: a page of one bit for the picture, and one for each overview."""
    options = {"photometric": "mask", "compression": "adobe_deflate", "tile": tile}
    tiff.write(valid, subfiletype=FILETYPE.MASK, metadata=None, software=False, **options)
    for level in levels:
        shrink(valid, valid := np.empty(level.shape[1:3], bool), nearest=True)
        kind = FILETYPE.MASK | FILETYPE.REDUCEDIMAGE
        tiff.write(valid, subfiletype=kind, metadata=None, software=False, **options)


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
    marked = header.metadata.nodata is not None or header.metadata.excluded is not None
    for plane, *smaller in zip(planes, *levels, strict=True):
        for source, target in pairwise([plane, *smaller]):
            shrink(source, target, nearest=marked)
        yield plane


def _append_unlisted(file: BinaryIO, planes: Iterator[Any], header: Header, coding: Coding) -> None:
    file.seek(0)
    with TiffFile(file) as tiff:
        end = tiff.pages.first.dataoffsets[0] + tiff.pages.first.nbytes
    file.seek(end)
    file.writelines(band.tobytes() for band in _stored_bands(planes, header, coding))


def _is_imagej_stack(headers: list[Header]) -> bool:
    header, details = headers[0], headers[0].metadata.tiff
    plain = not (details.tiling or details.coding.planar or header.metadata.white)
    return is_imagej(details.structure) and plain and len(headers) == 1 and header.plane_count > 1


def _tiling(header: Header) -> Tiling | None:
    """The source's, while its size is the same."""
    tiling = header.metadata.tiff.tiling
    return tiling if tiling and tiling.size == header.plane_shape[:2] else None


def _stored_size(header: Header) -> int:
    tiling, size = _tiling(header), prod(header.shape) * header.dtype.itemsize
    return size + (size * sum(map(prod, tiling.levels)) // prod(tiling.size) if tiling else 0)


def _tags(header: Header, from_exif: list[Tag]) -> dict[int, Tag]:
    metadata = header.metadata
    tags = {tag[0]: tag for tag in (*from_exif, *metadata.tiff.tags)}
    if metadata.xmp:
        tags[XMP] = XMP, DATATYPE.BYTE, len(metadata.xmp), metadata.xmp, True
    if metadata.nodata is not None:
        # The source's own spelling stays, so that other readers match what they matched before.
        text = tags[NODATA][3] if NODATA in tags and isinstance(tags[NODATA][3], bytes) else b""
        if nodata_of(text, header.dtype) != metadata.nodata:
            text = repr(float(metadata.nodata)).removesuffix(".0").encode()
        tags[NODATA] = NODATA, DATATYPE.ASCII, 0, text, False
    return tags


def _take_text(tags: dict[int, Tag], code: int) -> bytes | None:
    return tags.pop(code)[3].rstrip(b"\0") if code in tags else None


def _coding_options(header: Header, coding: Coding) -> dict[str, Any]:
    options: dict[str, Any] = {"photometric": coding.photometric}
    if header.channels > 1:
        options["planarconfig"] = "separate" if coding.planar else "contig"
        options["extrasamples"] = coding.extrasamples or None
    if coding.lookup_table:
        options["colormap"] = np.frombuffer(coding.lookup_table, np.uint16).reshape(3, -1)
    return options


def _compression_options(header: Header) -> dict[str, Any]:
    details, white = header.metadata.tiff, header.metadata.white
    if white and white.bit_length() < 8 * header.dtype.itemsize:
        return {"bitspersample": white.bit_length()}  # tifffile cannot compress packed bits
    # ImageJ reads a stack as one uncompressed block.
    if not details.compressed or is_imagej(details.structure):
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
