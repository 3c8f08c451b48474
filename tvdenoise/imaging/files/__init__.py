"""The one reader and the one writer of image files. docs/files.md says what they keep."""

from tvdenoise.imaging.files.errors import ImageFileError
from tvdenoise.imaging.files.formats import READABLE_SUFFIXES, WRITABLE_SUFFIXES
from tvdenoise.imaging.files.picture import Metadata, Picture
from tvdenoise.imaging.files.reading import read_image, read_mask
from tvdenoise.imaging.files.writing import check_writable, write_image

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
