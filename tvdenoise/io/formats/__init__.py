"""The formats: how each is recognised, what it can hold, and the module that codes it.

A codec module has `read(file)`, whose `Contents` or `Seekable` decodes no pixels until a plane is
asked for, and `write(file, contents, suffix)`, which may return a sentence on each thing that it
could not keep. It is imported only when its format is met.
"""

import contextlib
import os
import re
import zlib
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import BinaryIO, Literal

from tvdenoise.io.errors import PathLike, Refusal


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    signature: bytes  # a regular expression for the first bytes of a file
    dtypes: tuple[str, ...] | None = ("uint8",)  # None: any
    alpha: bool = True
    # "frames" holds an animation but not a stack; "mixed" holds pages of different shapes.
    pages: Literal["one", "frames", "stack", "mixed"] = "one"
    spaces: tuple[str, ...] = ()  # held beside grey and RGB
    any_white: bool = False  # whether full scale may be other than 255 or 65535
    max_side: int = 2**31 - 1
    needs: str | None = None  # the module that the extra of this format's name installs
    streams: bool = False  # whether it writes a plane that memory cannot hold
    records: bool = False  # whether it carries the record of how it was made
    folder: bool = False  # whether a "file" is a folder, whose path the codec is given

    @property
    def available(self) -> bool:
        return self.needs is None or find_spec(self.needs) is not None

    @property
    def install_advice(self) -> str:
        return f"{self.name} needs an extra: pip install 'tvdenoise[{self.name.lower()}]'"

    @property
    def codec(self) -> ModuleType:
        if not self.available:
            raise Refusal(self.install_advice)
        return import_module(f"{__name__}.{self.name.lower()}")


FIRST_BYTES = 512
_GZIP = b"\x1f\x8b"
_ZARR_MARKS = "zarr.json", ".zgroup", ".zarray"
_8_OR_16_BITS = ("uint8", "uint16")
FORMATS = {
    form.name: form
    for form in (
        Format(
            "PNG",
            (".png", ".apng"),
            rb"\x89PNG\r\n\x1a\n",
            _8_OR_16_BITS,
            pages="frames",
            records=True,
        ),
        Format(
            "JPEG",
            (".jpg", ".jpeg", ".jpe", ".jfif"),
            rb"\xff\xd8\xff",
            alpha=False,
            spaces=("cmyk",),
            max_side=65500,
            records=True,
        ),
        Format(
            "TIFF",
            (".tif", ".tiff", ".btf", ".tf8"),
            rb"II[*+]\x00|MM\x00[*+]",
            dtypes=None,
            pages="mixed",
            spaces=("cmyk", "lab"),
            any_white=True,
            streams=True,
            records=True,
        ),
        Format("WebP", (".webp",), rb"RIFF....WEBP", pages="frames", max_side=16383),
        Format("BMP", (".bmp",), rb"BM.{12}[\x0c-\x7c]\x00\x00\x00"),
        Format("GIF", (".gif",), rb"GIF8[79]a", pages="frames", max_side=65535),
        Format(
            "PNM",
            (".pnm", ".ppm", ".pgm", ".pbm"),
            rb"(?:\xef\xbb\xbf(?=P[1-3]))?P[1-6]\s*(?:[\s#][\d#\s]|#)",
            _8_OR_16_BITS,
            alpha=False,
            any_white=True,
        ),
        Format(
            "NPY",
            (".npy",),
            rb"\x93NUMPY",
            dtypes=None,
            pages="stack",
            any_white=True,
            streams=True,
        ),
        Format(
            "NIfTI",
            (".nii", ".nii.gz"),
            rb".{344}n\+1\0|.{4}n\+2\0",
            dtypes=None,
            alpha=False,
            pages="stack",
            needs="nibabel",
            streams=True,
        ),
        Format(
            "Zarr",
            (".zarr",),
            rb"(?!)",
            dtypes=None,
            alpha=False,
            pages="stack",
            needs="zarr",
            streams=True,
            records=True,
            folder=True,
        ),
        Format(
            "HEIC",
            (".heic", ".heif"),
            rb"....ftyp(?:hei[cxms]|hev[cxms]|m[is]f1)",
            max_side=16384,
            needs="pillow_heif",
        ),
    )
}
BY_SUFFIX = {suffix: form for form in FORMATS.values() for suffix in form.suffixes}
READABLE_SUFFIXES = tuple(suffix for suffix, form in BY_SUFFIX.items() if form.available)
WRITABLE_SUFFIXES = READABLE_SUFFIXES

_BIO_FORMATS = "Fiji or Bio-Formats (bfconvert IN OUT.ome.tif)"
_UNREAD = (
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


def identify(file: BinaryIO) -> Format | None:
    """The format of an open file by its content, which is left at its start."""
    start = file.read(FIRST_BYTES)
    if start.startswith(_GZIP):  # only NIfTI is read so
        with contextlib.suppress(zlib.error):
            unpacked = zlib.decompressobj(31).decompress(start + file.read(4096), FIRST_BYTES)
            start = unpacked if re.match(FORMATS["NIfTI"].signature, unpacked, re.DOTALL) else start
    file.seek(0)
    return next((f for f in FORMATS.values() if re.match(f.signature, start, re.DOTALL)), None)


def identify_folder(path: PathLike) -> Format | None:
    marks = (os.path.isfile(Path(path, name)) for name in _ZARR_MARKS)
    return FORMATS["Zarr"] if any(marks) else None


def why_unread(start: bytes, name: str) -> str | None:
    """For a known format that is not read: how to convert it. `start` is its first bytes."""
    suffix = Path(name).suffix.lower()
    found = [(kind, tools) for mark, kind, tools in _UNREAD if re.match(mark, start, re.DOTALL)]
    if suffix in _RAW_SUFFIXES.split():
        found.append(("a camera raw file", "darktable, RawTherapee or rawpy"))
    if suffix in (".czi", ".nd2", ".lif") and not start.startswith((b"II", b"MM")):
        found.append((f"a microscope's {suffix[1:].upper()} file", _BIO_FORMATS))
    return (
        "is {}, which is not read; convert it to TIFF with {}".format(*found[0]) if found else None
    )


def suffix_of(path: PathLike) -> str:
    """In lower case. That of a compressed NIfTI has two parts."""
    name = Path(path).name.lower()
    return ".nii.gz" if name.endswith(".nii.gz") else Path(name).suffix


def long_suffix_of(path: PathLike) -> str:
    """The same, with the ".ome" that may come before it."""
    suffix = suffix_of(path)
    return ".ome" * Path(path).name.lower().endswith(".ome" + suffix) + suffix


def suffix_advice() -> str:
    known = ", ".join(form.suffixes[0] for form in FORMATS.values())
    return f"the suffix names no known format; use one of {known}"
