"""NIfTI, through nibabel. The pixels are the stored numbers; the header keeps their scaling.

A file's axes (X, Y, Z, T) run from the fastest to the slowest, so ours are those in reverse.
"""

import gzip
import io
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, BinaryIO

import nibabel
import numpy as np

from tvdenoise.io import units
from tvdenoise.io.errors import Refusal, truncated
from tvdenoise.io.formats.bands import band_slices, bands_of, spooled
from tvdenoise.picture.header import Contents, Header, Metadata, Seekable

_AXES = "XYZTCQQ"
_UNITS = {1: "m", 2: "mm", 3: "µm", 8: "s", 16: "ms", 24: "µs"}
_LABEL_INTENTS = 1002, 1003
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
    code = int(native["xyzt_units"])
    names = [_UNITS.get(code & 7, "")] * 3 + [_UNITS.get(code & 56, "")]
    # By way of text, a float32's 0.1 stays 0.1.
    zooms = (float(str(zoom)) for zoom in native.get_zooms())
    steps = dict(zip(_AXES, zip(zooms, names, strict=False), strict=False))
    slope, intercept = native.get_slope_inter()
    scaling = slope or 1.0, intercept or 0.0
    affine = native.get_best_affine()
    placed = native["sform_code"] or native["qform_code"]
    placed = placed and not np.array_equal(affine, np.diag(abs(affine.diagonal())))
    metadata = Metadata(
        axes=_AXES[2 : len(shape)][::-1] or None,
        native=native,
        scaling=None if scaling == (1, 0) else scaling,
        labels=int(native["intent_code"]) in _LABEL_INTENTS,
        format_bound=("origin and orientation",) if placed else (),
        **units.as_metadata(steps),
    )
    height, row_bytes = shape[-2], shape[-1] * dtype.itemsize

    unchecked = packed

    def bands(number: int) -> Iterator[np.ndarray]:
        nonlocal unchecked
        if unchecked:  # gzip compares its checksum only on reaching the end
            stream.seek(0)
            stream.seek(0, io.SEEK_END)
            unchecked = False
        stream.seek(native.get_data_offset() + number * height * row_bytes)
        for rows in band_slices(shape[-2:]):
            if len(data := stream.read(wanted := (rows.stop - rows.start) * row_bytes)) < wanted:
                raise truncated("NIfTI")
            yield np.frombuffer(data, dtype)

    return Seekable([Header(shape, dtype.newbyteorder("="), metadata=metadata)], bands)


def write(file: BinaryIO, contents: Contents, suffix: str) -> list[str]:
    (header,), planes = contents
    if header.metadata.format == "NIfTI":
        native, losses = header.metadata.native.copy(), list[str]()
        native.set_data_shape(header.shape[::-1])
    else:
        places = _places(header)
        native, losses = _new_header(header, places)
        if (order := np.argsort(places)[::-1].tolist()) != sorted(order):
            stack = spooled(header, planes, order, Path(file.name).parent)
            planes = iter(stack.reshape((header.plane_count, *header.plane_shape)))
    native.set_data_dtype(header.dtype)
    start = io.BytesIO()
    native.write_to(start)
    dtype = native.get_data_dtype()
    packing = (
        gzip.GzipFile("", "wb", 6, file, mtime=0) if suffix.endswith(".gz") else nullcontext(file)
    )
    with packing as stream:
        stream.write(start.getvalue().ljust(native.get_data_offset(), b"\0"))
        for plane in planes:
            stream.writelines(band.astype(dtype).tobytes() for band in bands_of(plane))
    return losses


def _places(header: Header) -> list[int]:
    """Where each leading axis lies among NIfTI's, which are fixed."""
    leading, spare = header.axes[:-2], [5, 6]
    if len([axis for axis in leading if axis not in "ZTC"]) > len(spare):
        raise Refusal(f"NIfTI cannot hold the axes {header.axes}; write a .tif")
    return [_AXES.index(axis) if axis in "ZTC" else spare.pop(0) for axis in leading[::-1]][::-1]


def _new_header(header: Header, places: list[int]) -> tuple[Any, list[str]]:
    sizes = dict(zip([*places, 1, 0], header.shape, strict=True))
    shape = [sizes.get(place, 1) for place in range(max(sizes) + 1)]
    large = max(shape) > _LONGEST_SIDE_OF_NIFTI_1
    native = nibabel.Nifti2Header() if large else nibabel.Nifti1Header()
    native.set_data_shape(shape)
    steps, losses = units.restated(header, _UNITS.values())
    native.set_zooms([steps.get(axis, (1.0,))[0] for axis in _AXES[: len(shape)]])
    codes = {name: code for code, name in _UNITS.items()}
    length, time = (codes.get(steps.get(axis, (1, ""))[1], 0) for axis in "XT")
    native["xyzt_units"] = length & 7 | time & 56
    native.set_slope_inter(*header.metadata.scaling or (1, 0))
    unnamed = [axis for axis in header.axes if axis not in _AXES]
    return native, losses + [f"the meaning of its axis {axis} was not kept" for axis in unnamed]
