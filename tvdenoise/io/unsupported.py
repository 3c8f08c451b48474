"""Formats that we know and do not read, each with a way to convert it."""

import re
from pathlib import Path

from tvdenoise.io.errors import Refusal

_BY_CONTENT = (
    (rb".{128}DICM", "a DICOM file", "pydicom or Fiji"),
    (rb"SIMPLE  = +T", "a FITS file", "astropy.io.fits or Fiji"),
    (rb".{208}MAP [\x44\x11]", "an MRC file", "the mrcfile package or IMOD's mrc2tif"),
    (rb".{344}ni1\0|.{4}ni2\0", "a NIfTI in two files (.hdr and .img)", "nibabel or Fiji"),
)
# Most are TIFFs, whose first page is only a thumbnail.
_RAW_SUFFIXES = ".3fr .arw .cr2 .cr3 .crw .dng .iiq .nef .nrw .orf .pef .raf .rw2 .sr2 .srw .x3f"


def refuse_by_name(start: bytes, name: str) -> None:
    """`start` is the file's first bytes."""
    found = [(kind, tools) for mark, kind, tools in _BY_CONTENT if re.match(mark, start, re.DOTALL)]
    if Path(name).suffix.lower() in _RAW_SUFFIXES.split():
        found.append(("a camera raw file", "darktable, RawTherapee or rawpy"))
    if found:
        kind, tools = found[0]
        raise Refusal(f"is {kind}, which is not read; convert it to TIFF with {tools}")
