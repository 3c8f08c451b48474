"""TIFF in its many kinds: BigTIFF, ImageJ, OME, tiled, planar, compressed. tifffile codes it."""

from tvdenoise.imaging.files.formats.tiff.reader import read
from tvdenoise.imaging.files.formats.tiff.writer import write

__all__ = ["read", "write"]
