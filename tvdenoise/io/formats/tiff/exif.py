"""EXIF between its place among a TIFF's own tags and the separate block of other formats."""

import os
import struct
import warnings
from collections.abc import Collection
from typing import Any, BinaryIO

from tifffile import DATATYPE, TiffFile, TiffPage

DESCRIPTION = 270
# Description, make, model, software, date, artist, computer, copyright.
TEXT_TAGS = (DESCRIPTION, 271, 272, 305, 306, 315, 316, 33432)
_EXIF, _GPS, _INTEROPERABILITY = 34665, 34853, 40965
# tifffile will not write a pointer to these directories. Each is first written as an unused code
# that sorts into the same place, and then renamed.
_STAND_INS = {_EXIF: _EXIF - 1, _GPS: _GPS + 1}


def read_exif(tiff: TiffFile, page: TiffPage, skipped: Collection[int]) -> bytes | None:
    codes = [
        code for code in (*TEXT_TAGS, *_STAND_INS) if code in page.tags and code not in skipped
    ]
    if not set(codes) - {305}:
        return None
    from PIL import Image

    source, block = Image.Exif(), Image.Exif()
    source.bigtiff, source.endian = tiff.is_bigtiff, tiff.byteorder
    block.endian = tiff.byteorder
    try:
        with warnings.catch_warnings(action="ignore"):
            source.load_from_fp(tiff.filehandle, page.offset)  # type: ignore[arg-type]
            for code in codes:
                block[code] = _directory(source, code) if code in _STAND_INS else source[code]
            return block.tobytes().removeprefix(b"Exif\0\0")
    except Exception:  # damaged EXIF is no reason to refuse a picture
        return None


class ExifWriter:
    """Give `tags` to tifffile for the first page, and call `finish` when it is done."""

    def __init__(self, block: bytes | None) -> None:
        self.tags: list[tuple[int, int, int, Any, bool]] = []
        self._directories: dict[int, dict[int, Any]] = {}
        if not block:
            return
        from PIL import Image

        exif = Image.Exif()
        try:
            with warnings.catch_warnings(action="ignore"):
                exif.load(block)
                texts = {code: exif[code].encode("latin-1") for code in TEXT_TAGS if code in exif}
                directories = {code: _directory(exif, code) for code in _STAND_INS}
                for code, entries in directories.items():
                    _packed(code, entries, 8, bigtiff=False)
        except Exception:  # damaged EXIF is no reason to refuse a save
            return
        self._directories = {code: entries for code, entries in directories.items() if entries}
        self.tags += [(code, DATATYPE.ASCII, 0, text, True) for code, text in texts.items()]
        self.tags += [(_STAND_INS[code], DATATYPE.LONG, 1, 0, True) for code in self._directories]

    def finish(self, file: BinaryIO) -> None:
        if not self._directories:
            return
        file.seek(0)
        with TiffFile(file) as tiff:
            bigtiff, tags = tiff.is_bigtiff, tiff.pages.first.tags
            places = {code: tags[_STAND_INS[code]].offset for code in self._directories}
        layout, kind = ("<HHQQ", DATATYPE.LONG8) if bigtiff else ("<HHII", DATATYPE.LONG)
        for code, entries in self._directories.items():
            file.write(bytes(file.seek(0, os.SEEK_END) % 2))
            start = file.tell()
            file.write(_packed(code, entries, start, bigtiff))
            file.seek(places[code])
            file.write(struct.pack(layout, code, kind, 1, start))


def _directory(exif: Any, code: int) -> dict[int, Any]:
    entries = dict(exif.get_ifd(code))
    entries.pop(_INTEROPERABILITY, None)  # a pointer to rules that hold for a camera's JPEG only
    return entries


def _packed(code: int, entries: dict[int, Any], start: int, bigtiff: bool) -> bytes:
    from PIL.TiffImagePlugin import ImageFileDirectory_v2

    head = b"II+\0" + bytes(12) if bigtiff else b"II*\0" + bytes(4)
    directory = ImageFileDirectory_v2(head, group=code)
    directory.update(entries)
    return directory.tobytes(start)
