"""A TIFF's tiles, and its pyramid: the copies at lower resolutions by which viewers zoom out."""

import re
from itertools import takewhile
from typing import NamedTuple

from tifffile import TiffFile, TiffPage


class Tiling(NamedTuple):
    """Sizes are (height, width)."""

    size: tuple[int, int]
    tile: tuple[int, int] | None
    """None for strips."""
    levels: tuple[tuple[int, int], ...]
    nested: bool
    """Whether the levels hang below their page, as in OME-TIFF, or follow it, as in GeoTIFF."""


def tiling_of(tiff: TiffFile, page: TiffPage, turned_sideways: bool) -> Tiling | None:
    if page.subifds:
        smaller = [each.aspage() for each in page.pages or ()]
    else:
        assert isinstance(page.index, int)
        later = (tiff.pages[at].aspage() for at in range(page.index + 1, len(tiff.pages)))
        smaller = list(takewhile(lambda each: each.is_reduced or each.is_mask, later))
    sizes = [(page.imagelength, page.imagewidth)]
    for each in sorted(smaller, key=lambda each: -each.imagewidth):
        height, width = sizes[-1]
        shrunk = 0 < each.imagelength <= height and 0 < each.imagewidth < width
        # A lone untiled copy of any size is a thumbnail.
        alike = each.is_tiled == page.is_tiled and (page.is_tiled or len(smaller) > 1)
        if shrunk and (alike or _is_overview(each, page)) and name_of(each) == "thumbnail":
            sizes.append((each.imagelength, each.imagewidth))
    if not page.is_tiled and len(sizes) == 1:
        return None
    # Tiles must be multiples of 16, though not every writer keeps to that.
    sizes.append((-(-page.tilelength // 16) * 16, -(-page.tilewidth // 16) * 16))
    size, *levels, tile = [(b, a) if turned_sideways else (a, b) for a, b in sizes]
    return Tiling(size, tile if page.is_tiled else None, tuple(levels), bool(page.subifds))


def unkept_of(tiff: TiffFile, kept: set[int], tilings: list[Tiling]) -> tuple[str, ...]:
    """The names of what is neither a page nor a level, and of a layout that we cannot write.

    `kept` has the numbers of the pages that are pictures.
    """
    first, levels = tiff.pages.first, {frozenset(size) for t in tilings for size in t.levels}
    others = (tiff.pages[at].aspage() for at in range(len(tiff.pages)) if at not in kept)
    extras = [page for page in others if page.is_reduced]
    extras += [each.aspage() for each in first.pages or ()]
    names = [
        name_of(page)
        for page in extras
        if frozenset((page.imagelength, page.imagewidth)) not in levels
    ]
    tiff.filehandle.seek(0)
    announced = b"LAYOUT=IFDS_BEFORE_DATA" in tiff.filehandle.read(200)
    in_front = extras and max(page.offset for page in extras) < min(first.dataoffsets)
    if announced or (first.is_geotiff and first.is_tiled and in_front):
        names.append("cloud-optimised layout")
    return tuple(dict.fromkeys(names))


def name_of(extra: TiffPage) -> str:
    """A slide scanner adds photographs of the slide's label and of the whole slide."""
    found = re.search(r"\b(label|macro)\b", extra.description, re.IGNORECASE)
    return "mask" if extra.is_mask else f"{found[1].lower()} image" if found else "thumbnail"


def _is_overview(small: TiffPage, page: TiffPage) -> bool:
    """Whether it has the page's kind of samples, and is smaller by a whole factor."""
    factor = round(page.imagewidth / small.imagewidth)
    pairs = (small.imagelength, page.imagelength), (small.imagewidth, page.imagewidth)
    alike = (small.dtype, small.samplesperpixel) == (page.dtype, page.samplesperpixel)
    return alike and all(abs(size - full / factor) < 1 for size, full in pairs)
