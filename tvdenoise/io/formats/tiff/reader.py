"""Read a TIFF's pages in file order, as stacks of like pages with the axes that it declares."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from math import prod
from typing import BinaryIO, NamedTuple

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, TiffFile, TiffPage, TiffPageSeries

from tvdenoise.io.errors import Refusal, truncated
from tvdenoise.io.formats.tiff.samples import Samples
from tvdenoise.io.formats.tiff.segments import stored_bands
from tvdenoise.io.formats.tiff.stated import ome_axis, stated_spacing
from tvdenoise.io.formats.tiff.tags import layout_of, metadata_of, resolution_of
from tvdenoise.io.formats.tiff.tiling import tiling_of, unkept_of
from tvdenoise.io.looks import imagej_looks, ome_looks
from tvdenoise.io.orientation import ORIENTATION_TAG, upright, upright_header
from tvdenoise.picture.header import Header, Seekable

_LARGEST_OVERSIZE_TILE = 4096 * 4096


class _Page(NamedTuple):
    number: int
    depth: int  # planes in the page: 1 but for volumes
    samples: Samples
    orientation: int
    kind: Header  # pages of one kind can share an array
    mask: int | None = None  # the number of the page that is its mask


class _Stack(NamedTuple):
    pages: list[_Page]
    shape: tuple[int, ...]
    axes: str | None = None
    # Huge ImageJ files list only their first page; the planes follow each other from here.
    unlisted_from: int | None = None


def read(file: BinaryIO) -> Seekable:
    tiff = _opened(file)
    _check_chain(tiff)
    pages = _pages(tiff)
    if not pages or (tiff.pages.first.is_reduced and tiff.pages.first.subifds):
        raise Refusal("holds only a preview that can be read; develop a camera's raw file first")
    masked = any(page.mask for page in pages)
    stacks = (not masked and _declared_stacks(file, tiff, pages)) or _runs(pages)
    headers = [_header(tiff, stack, image) for image, stack in enumerate(stacks)]
    tilings = [tiling for header in headers if (tiling := header.metadata.tiff.tiling)]
    unkept = unkept_of(tiff, {page.number for page in pages}, tilings)
    headers[0] = headers[0].with_metadata(unkept=headers[0].metadata.unkept + unkept)
    if len(pages) == len(tiff.pages) and not any(map(_changes_layout, pages)):
        layout = layout_of(headers)
        headers = [
            header.with_metadata(tiff=details and replace(details, layout=layout))
            for header in headers
            for details in [header.metadata.tiff]
        ]

    def with_masks() -> list[Header]:
        pairs = zip(headers, stacks, strict=True)
        return [h.with_metadata(excluded=_excluded(tiff, stack.pages[0])) for h, stack in pairs]

    return Seekable(headers, partial(_bands, tiff, stacks, headers), with_masks)


def _opened(file: BinaryIO) -> TiffFile:
    file.seek(0)
    return TiffFile(file, _multifile=False)  # an OME header must not make us open other files


def _check_chain(tiff: TiffFile) -> None:
    """Where the chain of pages breaks, tifffile only logs it and gives the pages before."""
    handle, form = tiff.filehandle, tiff.tiff
    if not tiff.pages:
        raise truncated("TIFF")
    offset, seen = tiff.pages.first.offset, set()
    while offset:
        if offset in seen:
            raise ValueError("its pages form a loop")
        seen.add(offset)
        try:
            handle.seek(min(offset, handle.size))
            (count,) = struct.unpack(form.tagnoformat, handle.read(form.tagnosize))
            handle.seek(min(offset + form.tagnosize + count * form.tagsize, handle.size))
            (offset,) = struct.unpack(form.offsetformat, handle.read(form.offsetsize))
        except struct.error:
            raise truncated("TIFF") from None


def _pages(tiff: TiffFile) -> list[_Page]:
    """Every page but the masks and reduced copies (thumbnails, pyramid levels) of other pages."""
    pages: list[_Page] = []
    shared: dict[object, tuple[Samples, Header]] = {}
    for number, frame in enumerate(tiff.pages):
        page = frame.keyframe
        assert page is not None
        if page.is_reduced and len(tiff.pages) > 1:
            continue
        ends = map(sum, zip(frame.dataoffsets, frame.databytecounts, strict=False))
        if max(ends, default=0) > tiff.filehandle.size:
            raise truncated("TIFF")
        tile = page.tilewidth * page.tilelength * page.tiledepth
        if tile > max(_LARGEST_OVERSIZE_TILE, 4 * page.size):
            raise ValueError("its tiles are far larger than the picture")
        if page.is_mask and pages and not pages[-1].mask:
            size = page.imagelength, page.imagewidth
            if size == pages[-1].samples.header.plane_shape[:2]:
                pages[-1] = pages[-1]._replace(mask=number)
                continue
        samples = Samples.of(page, tiff.is_imagej)
        orientation = page.tags.valueof(ORIENTATION_TAG, 1)
        orientation = int(orientation) if orientation in range(1, 9) else 1
        kind = samples.header.with_metadata(resolution=resolution_of(page), levels=None)
        kind = upright_header(kind, orientation)
        samples, kind = shared.setdefault((samples, kind), (samples, kind))
        pages.append(_Page(number, page.imagedepth, samples, orientation, kind))
    return pages


def _excluded(tiff: TiffFile, page: _Page) -> np.ndarray | None:
    if page.mask is None:
        return None
    bands = stored_bands(tiff, tiff.pages[page.mask], 0, None)
    return upright(np.concatenate([~band.any(axis=-1) for band in bands]), page.orientation)


def _changes_layout(page: _Page) -> bool:
    """Whether the page is written back transposed, or expanded from a palette or a few bits."""
    return page.orientation > 4 or page.samples.header.metadata.levels is not None


def _runs(pages: list[_Page]) -> list[_Stack]:
    runs = [list(run) for _, run in groupby(pages, lambda page: (page.kind, page.mask))]
    counts = [sum(page.depth for page in run) for run in runs]
    return [_Stack(run, (n,) if n > 1 else ()) for run, n in zip(runs, counts, strict=True)]


def _declared_stacks(file: BinaryIO, tiff: TiffFile, pages: list[_Page]) -> list[_Stack] | None:
    """The stacks that ImageJ, OME and the like declare, if they are just these pages in order."""
    try:
        # Finding the series changes how a TiffFile reads pages, so use another.
        declared = [s for s in _opened(file).series if not s.keyframe.is_reduced]
        numbers = [[page.index for page in s if page is not None] for s in declared]
    except Exception:  # a description copied from another file by a tool that did not know it
        return None
    if any(series.kind in ("generic", "uniform") for series in declared):
        _check_unlisted_planes(tiff)
        return None
    if [number for run in numbers for number in run] != [page.number for page in pages]:
        return None
    if tiff.is_shaped and len(declared) == len(pages) > 1:  # a stack written a plane at a time
        return None
    remaining = iter(pages)
    stacks = []
    for series, run in zip(declared, numbers, strict=True):
        members = [next(remaining) for _ in run]
        shape, axes = _leading_axes(series)
        unlisted = series.is_truncated and len(members) == 1
        complete = unlisted or prod(shape) == sum(page.depth for page in members)
        if not complete or any(page.kind != members[0].kind for page in members):
            return None
        stacks.append(_Stack(members, shape, axes, series.dataoffset if unlisted else None))
    return stacks


def _leading_axes(series: TiffPageSeries) -> tuple[tuple[int, ...], str | None]:
    page = series.keyframe
    count = series.size // page.size * page.imagedepth
    length = next((n for n in range(series.ndim) if prod(series.shape[:n]) == count), None)
    if length is None:
        return (count,), None
    while series.ndim - length > page.ndim and series.shape[length] == 1:
        length += 1
    axes = series.axes[:length]
    return series.shape[:length], axes if axes.strip("QI") else None


def _check_unlisted_planes(tiff: TiffFile) -> None:
    """tifffile reads a cut-off ImageJ stack that lists only its first page as that one page."""
    page = tiff.pages.first
    lists_too_few = len(tiff.pages) == 1 < (tiff.imagej_metadata or {}).get("images", 1)
    # One slice saved by another tool may still bear the description, but has no data after it.
    end = page.dataoffsets[0] + page.nbytes
    if lists_too_few and page.is_final and page.offset < end < tiff.filehandle.size - 1:
        raise truncated("TIFF")


def _header(tiff: TiffFile, stack: _Stack, image: int) -> Header:
    first = stack.pages[0]
    page = tiff.pages[first.number].aspage()
    metadata = metadata_of(tiff, page, first.samples, turned=first.orientation != 1)
    structure = metadata.tiff.structure or b""
    if not structure and tiff.is_ome:  # the first page describes every image
        structure = tiff.pages.first.description.encode()
    spacing = stated_spacing(structure, image, metadata.resolution, first.orientation > 4)
    details = replace(metadata.tiff, tiling=tiling_of(tiff, page, first.orientation > 4))
    axes = stack.axes or (ome_axis(structure, *stack.shape) if len(stack.shape) == 1 else None)
    images = ome_looks(structure) if tiff.is_ome else [imagej_looks(tiff.imagej_metadata or {})]
    looks = images[image] if image < len(images) else ()
    metadata = replace(metadata, axes=axes, tiff=details, looks=looks, **spacing)
    header = first.samples.header
    header = replace(header, shape=(*stack.shape, *header.shape), metadata=metadata)
    return upright_header(header, first.orientation)


def _bands(
    tiff: TiffFile, stacks: list[_Stack], headers: list[Header], number: int
) -> Iterator[np.ndarray]:
    for stack, header in zip(stacks, headers, strict=True):  # noqa: B007
        if number < header.plane_count:
            break
        number -= header.plane_count
    if stack.unlisted_from is None:
        ends = np.cumsum([entry.depth for entry in stack.pages])
        entry = stack.pages[at := int(np.searchsorted(ends, number, "right"))]
        number -= int(ends[at]) - entry.depth
    else:
        entry = stack.pages[0]
    frame = tiff.pages[entry.number]
    page = frame.keyframe
    assert page is not None
    if page.photometric == PHOTOMETRIC.YCBCR and not _decodes_to_rgb(page):
        bands: Iterable[np.ndarray] = [_through_libtiff(tiff, entry)]
    else:
        bands = stored_bands(tiff, frame, number, stack.unlisted_from, header.metadata.nodata)
    if entry.orientation != 1:
        bands = [np.concatenate(list(bands))]
    for stored in bands:
        yield upright(entry.samples.decode(stored), entry.orientation)


def _decodes_to_rgb(page: TiffPage) -> bool:
    jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
    return page.samplesperpixel == 1 or (jpeg and page.shaped[0] == 1)


def _through_libtiff(tiff: TiffFile, entry: _Page) -> np.ndarray:
    """libtiff knows YCbCr's subsampling, coefficients and ranges; tifffile does not."""
    import imagecodecs

    tiff.filehandle.seek(0)
    rgba = imagecodecs.tiff_decode(tiff.filehandle.read(), entry.number, asrgb=True)
    # libtiff has flipped the picture for its orientation but cannot transpose it: flip it back.
    return upright(rgba[..., : entry.kind.channels], (entry.orientation - 1) % 4 + 1)
