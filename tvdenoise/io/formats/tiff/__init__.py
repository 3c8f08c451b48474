"""TIFF in its many kinds: BigTIFF, ImageJ, OME, tiled, planar, compressed. tifffile codes it."""

from tvdenoise.io.formats.tiff.reader import read
from tvdenoise.io.formats.tiff.writer import write

__all__ = ["read", "write"]
