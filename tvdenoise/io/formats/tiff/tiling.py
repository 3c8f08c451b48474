"""A TIFF's tiles, and its pyramid: the copies at lower resolutions by which viewers zoom out."""

from itertools import takewhile
from typing import NamedTuple

from tifffile import TiffFile, TiffPage


class Tiling(NamedTuple):
    """Sizes are (height, width)."""

    size: tuple[int, int]
    tile: tuple[int, int]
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
    for each in smaller:
        height, width = sizes[-1]
        shrunk = 0 < each.imagelength <= height and 0 < each.imagewidth < width
        if shrunk and each.is_tiled == page.is_tiled and not each.is_mask:
            sizes.append((each.imagelength, each.imagewidth))
    # A lone untiled copy is a thumbnail.
    if not page.is_tiled and len(sizes) < 3:
        return None
    tile = page.tilelength or 256, page.tilewidth or 256
    # Tiles must be multiples of 16, though not every writer keeps to that.
    sizes.append((-(-tile[0] // 16) * 16, -(-tile[1] // 16) * 16))
    size, *levels, tile = [(b, a) if turned_sideways else (a, b) for a, b in sizes]
    return Tiling(size, tile, tuple(levels), bool(page.subifds))
