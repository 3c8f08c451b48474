"""NIfTI, through nibabel. The pixels are the stored numbers; the header keeps their scaling.

A file's axes (X, Y, Z, T) run from the fastest to the slowest, so ours are those in reverse.
"""

import gzip
import io
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any, BinaryIO

import nibabel
import numpy as np

from tvdenoise.io.errors import Refusal, truncated
from tvdenoise.io.formats.bands import band_slices, bands_of
from tvdenoise.picture.header import Contents, Header, Metadata, Seekable

_AXES = "XYZTCQQ"
_UNITS = {1: "m", 2: "mm", 3: "µm", 8: "s", 16: "ms", 24: "µs"}
_LONGEST_SIDE_OF_NIFTI_1 = 2**15 - 1


def read(file: BinaryIO) -> Seekable:
    packed = file.read(2) == b"\x1f\x8b"
    file.seek(0)
    stream: Any = gzip.GzipFile(fileobj=file) if packed else file
    kind = nibabel.Nifti2Header if stream.read(8)[4:7] == b"n+2" else nibabel.Nifti1Header
    stream.seek(0)
    native = kind.from_fileobj(stream)
    dtype, shape = native.get_data_dtype(), tuple(map(int, native.get_data_shape()[::-1]))
    if dtype.kind not in "uif" or len(shape) < 2:
        raise Refusal(f"a NIfTI of type {dtype} with shape {shape[::-1]} is not supported")
    zooms = zip(_AXES[:4], map(float, native.get_zooms()), strict=False)
    steps = tuple((axis, zoom) for axis, zoom in zooms if 0 < zoom < np.inf)
    code = int(native["xyzt_units"])
    units = tuple(
        zip("XYZT", [_UNITS.get(code & 7, "")] * 3 + [_UNITS.get(code & 56, "")], strict=True)
    )
    metadata = Metadata(
        axes=_AXES[2 : len(shape)][::-1] or None, steps=steps, units=units, native=native
    )
    height, row_bytes = shape[-2], shape[-1] * dtype.itemsize

    def bands(number: int) -> Iterator[np.ndarray]:
        stream.seek(native.get_data_offset() + number * height * row_bytes)
        for rows in band_slices(shape[-2:]):
            if len(data := stream.read(wanted := (rows.stop - rows.start) * row_bytes)) < wanted:
                raise truncated("NIfTI")
            yield np.frombuffer(data, dtype)

    return Seekable([Header(shape, dtype.newbyteorder("="), metadata=metadata)], bands)


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    (header,), planes = contents
    native, start = _native(header), io.BytesIO()
    native.write_to(start)
    dtype = native.get_data_dtype()
    packing = (
        gzip.GzipFile("", "wb", 6, file, mtime=0) if suffix.endswith(".gz") else nullcontext(file)
    )
    with packing as stream:
        stream.write(start.getvalue().ljust(native.get_data_offset(), b"\0"))
        for plane in planes:
            stream.writelines(band.astype(dtype).tobytes() for band in bands_of(plane))


def _native(header: Header) -> Any:
    axes = header.axes[::-1]
    if header.metadata.format == "NIfTI":
        native = header.metadata.native.copy()
        native.set_data_shape(header.shape[::-1])
    else:
        large = max(header.shape) > _LONGEST_SIDE_OF_NIFTI_1
        native = nibabel.Nifti2Header() if large else nibabel.Nifti1Header()
        native.set_data_shape(header.shape[::-1])
        native.set_zooms([header.spacing.get(axis, 1.0) for axis in axes])
    native.set_data_dtype(header.dtype)
    return native
