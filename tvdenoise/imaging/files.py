"""The released import path of the file functions, which live in `tvdenoise.io`."""

from tvdenoise.io import read_image, read_mask, write_image

__all__ = ["read_image", "read_mask", "write_image"]
