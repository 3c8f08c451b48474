"""PNG and animated PNG. libpng codes the pixels (Pillow cuts 16-bit colour to 8 bits)."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

import imagecodecs
import numpy as np

from tvdenoise.io.errors import truncated
from tvdenoise.io.orientation import upright_contents
from tvdenoise.picture.header import Contents, Header, Metadata, Resolution, Space

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"mDCV", b"cLLI")
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_PIXEL_CHUNKS = (b"IDAT", b"fdAT")
_XMP_KEYWORD, _RECORD_KEYWORD = b"XML:com.adobe.xmp", b"tvdenoise"
_EXIF_KEYWORDS = (b"Raw profile type exif", b"Raw profile type APP1")  # ImageMagick's, in hex
_MAX_INFLATED = 1 << 26
_PALETTE, _HAS_COLOR, _HAS_ALPHA = 3, 2, 4  # IHDR's colour type, and two of its bits
_FRAME_CONTROL = ">5I2H2B"

Chunk = tuple[bytes, bytes]


def read(file: BinaryIO) -> Contents:
    data = file.read()
    chunks = [(kind, b"" if kind in _PIXEL_CHUNKS else bytes(body)) for kind, body in _split(data)]
    found = dict(reversed(chunks))
    width, height, depth, color_type = struct.unpack_from(">IIBB", found[b"IHDR"])
    space: Space = "rgb" if color_type & _HAS_COLOR else "grey"
    alpha = bool(color_type & _HAS_ALPHA) or b"tRNS" in found
    durations = _durations(chunks) if b"acTL" in found else ()
    metadata = replace(_metadata(chunks), levels=2**depth if color_type == _PALETTE else None)
    if depth == 1:
        metadata = replace(metadata, levels=2)
    if len(durations) > 1:
        plays = struct.unpack(">II", found[b"acTL"])[1]
        metadata = replace(metadata, durations=durations, plays=plays)
    stack = (len(durations),) if metadata.durations else ()
    dtype = np.uint16 if depth == 16 else np.uint8
    header = Header.of_planes(stack, (height, width), dtype, space, alpha, metadata)
    return upright_contents(header, _planes(data, header))


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    (header,), planes = contents
    durations = header.metadata.durations
    height, width = header.plane_shape[:2]
    sequence = 0
    file.write(_SIGNATURE)
    for index, plane in enumerate(planes):
        (_, ihdr), *chunks = _split(imagecodecs.png_encode(plane, level=4))
        if index == 0:
            for kind, body in [(b"IHDR", bytes(ihdr)), *_metadata_chunks(header)]:
                _write_chunk(file, kind, body)
        if durations:
            delay = _delay(durations[index] / 1000)
            control = struct.pack(_FRAME_CONTROL, sequence, width, height, 0, 0, *delay, 0, 0)
            _write_chunk(file, b"fcTL", control)
            sequence += 1
        for pixels in (bytes(body) for kind, body in chunks if kind == b"IDAT"):
            if index == 0:
                _write_chunk(file, b"IDAT", pixels)
            else:
                _write_chunk(file, b"fdAT", struct.pack(">I", sequence) + pixels)
                sequence += 1
    if record := header.metadata.record:
        _write_chunk(file, b"tEXt", _RECORD_KEYWORD + b"\0" + record())
    _write_chunk(file, b"IEND", b"")


def _split(data: bytes | bytearray) -> Iterator[tuple[bytes, memoryview]]:
    view, start, kind = memoryview(data), len(_SIGNATURE), b""
    while kind != b"IEND":
        end = start + 12 + int.from_bytes(view[start : start + 4])
        if end > len(data):
            raise truncated("PNG")
        kind = bytes(view[start + 4 : start + 8])
        yield kind, view[start + 8 : end - 4]
        start = end


def _write_chunk(file: BinaryIO, kind: bytes, body: bytes) -> None:
    checksum = zlib.crc32(body, zlib.crc32(kind))
    file.writelines([struct.pack(">I", len(body)), kind, body, struct.pack(">I", checksum)])


def _planes(data: bytes, header: Header) -> Iterator[np.ndarray]:
    if header.stack_shape:
        # A still for viewers that cannot animate may come before the frames.
        yield from imagecodecs.apng_decode(data)[-header.plane_count :]
    else:
        yield imagecodecs.png_decode(data)


def _delay(seconds: float) -> tuple[int, int]:
    """The nearest fraction of two 16-bit numbers."""
    seconds = min(seconds, 0xFFFF)
    return Fraction(seconds).limit_denominator(int(0xFFFF / max(seconds, 1))).as_integer_ratio()


def _durations(chunks: list[Chunk]) -> tuple[float, ...]:
    delays = (struct.unpack(_FRAME_CONTROL, body)[5:7] for kind, body in chunks if kind == b"fcTL")
    return tuple(1000 * numerator / (denominator or 100) for numerator, denominator in delays)


def _metadata(chunks: list[Chunk]) -> Metadata:
    metadata = Metadata()
    for kind, body in chunks:
        with suppress(ValueError, struct.error, zlib.error):  # as viewers do, skip a damaged note
            metadata = _with_chunk(metadata, kind, body)
    return metadata


def _with_chunk(metadata: Metadata, kind: bytes, body: bytes) -> Metadata:
    keyword, _, rest = body.partition(b"\0")
    if kind == b"iCCP":
        return replace(metadata, icc=_inflate(rest[1:]))
    if kind == b"eXIf":
        return replace(metadata, exif=body.removeprefix(b"Exif\0\0"))
    if kind == b"cICP":
        return replace(metadata, cicp=struct.unpack(">BB2x", body))
    if kind == b"pHYs":
        x, y, metric = struct.unpack(">IIB", body)
        resolution = Resolution(Fraction(x), Fraction(y), "m" if metric else None)
        return replace(metadata, resolution=resolution if x and y else None)
    if kind in _TEXT_CHUNKS and keyword == _XMP_KEYWORD:
        return replace(metadata, xmp=_text(kind, rest))
    if kind in _TEXT_CHUNKS and keyword in _EXIF_KEYWORDS:
        exif = bytes.fromhex(b"".join(_text(kind, rest).split()[2:]).decode())
        return replace(metadata, exif=metadata.exif or exif.removeprefix(b"Exif\0\0"))
    if kind in _TEXT_CHUNKS and keyword == _RECORD_KEYWORD:
        return replace(metadata, old_record=_text(kind, rest))
    if kind in _COLOR_CHUNKS + _TEXT_CHUNKS:
        return replace(metadata, png_chunks=(*metadata.png_chunks, (kind, body)))
    return metadata


def _text(kind: bytes, after_keyword: bytes) -> bytes:
    if kind == b"zTXt":
        return _inflate(after_keyword[1:])
    if kind == b"iTXt":
        _language, _translated_keyword, text = after_keyword[2:].split(b"\0", 2)
        return _inflate(text) if after_keyword[0] else text
    return after_keyword


def _inflate(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _MAX_INFLATED)


def _metadata_chunks(header: Header) -> Iterator[Chunk]:
    metadata = header.metadata
    if metadata.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)
    if metadata.cicp:
        yield b"cICP", bytes([*metadata.cicp, 0, 1])  # RGB, over the full range
    yield from metadata.png_chunks
    if resolution := metadata.resolution:
        x, y = (round(value) for value in resolution.per("m"))
        if min(x, y) > 0 and max(x, y) < 2**31:
            yield b"pHYs", struct.pack(">IIB", x, y, resolution.unit is not None)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", _XMP_KEYWORD + bytes(5) + metadata.xmp
    if metadata.durations:
        yield b"acTL", struct.pack(">II", header.plane_count, metadata.plays)
