"""Formats that we know and do not read, each with a way to convert it."""

import re
from pathlib import Path

_BIO_FORMATS = "Fiji or Bio-Formats (bfconvert IN OUT.ome.tif)"
_BY_CONTENT = (
    (rb".{128}DICM", "a DICOM file", "pydicom or Fiji"),
    (rb"SIMPLE  = +T", "a FITS file", "astropy.io.fits or Fiji"),
    (rb".{208}MAP [\x44\x11]", "an MRC file", "the mrcfile package or IMOD's mrc2tif"),
    (rb".{344}ni1\0|.{4}ni2\0", "a NIfTI in two files (.hdr and .img)", "nibabel or Fiji"),
    (rb"ZISRAWFILE", "a Zeiss CZI file", _BIO_FORMATS),
    (rb"\xda\xce\xbe\x0a", "a Nikon ND2 file", _BIO_FORMATS),
    (rb"\x70\0\0\0.{4}\x2a", "a Leica LIF file", _BIO_FORMATS),
)
# Most are TIFFs, whose first page is only a thumbnail.
_RAW_SUFFIXES = ".3fr .arw .cr2 .cr3 .crw .dng .iiq .nef .nrw .orf .pef .raf .rw2 .sr2 .srw .x3f"


def why_unread(start: bytes, name: str) -> str | None:
    """`start` is the file's first bytes."""
    suffix = Path(name).suffix.lower()
    found = [(kind, tools) for mark, kind, tools in _BY_CONTENT if re.match(mark, start, re.DOTALL)]
    if suffix in _RAW_SUFFIXES.split():
        found.append(("a camera raw file", "darktable, RawTherapee or rawpy"))
    if suffix in (".czi", ".nd2", ".lif") and not start.startswith((b"II", b"MM")):
        found.append((f"a microscope's {suffix[1:].upper()} file", _BIO_FORMATS))
    return (
        "is {}, which is not read; convert it to TIFF with {}".format(*found[0]) if found else None
    )
