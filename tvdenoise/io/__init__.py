"""The one reader and the one writer of image files. docs/files.md says what they keep."""

from tvdenoise.io.errors import ImageFileError
from tvdenoise.io.formats import READABLE_SUFFIXES, WRITABLE_SUFFIXES
from tvdenoise.io.reading import read_image, read_mask
from tvdenoise.io.writing import check_writable, write_image
from tvdenoise.picture.header import Metadata
from tvdenoise.picture.picture import Picture

__all__ = [
    "READABLE_SUFFIXES",
    "WRITABLE_SUFFIXES",
    "ImageFileError",
    "Metadata",
    "Picture",
    "check_writable",
    "read_image",
    "read_mask",
    "write_image",
]
