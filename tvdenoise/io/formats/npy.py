"""NumPy's .npy, read as raw numbers behind a parsed header: nothing is ever unpickled."""

import os
from collections.abc import Iterator
from functools import partial
from math import prod
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from tvdenoise.io.errors import Refusal, truncated
from tvdenoise.io.formats.bands import band_slices, bands_of
from tvdenoise.picture.header import Contents, Header, Seekable


def read(file: BinaryIO) -> Seekable:
    major, _ = npy.read_magic(file)
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(file)
    if dtype.hasobject:
        raise Refusal("holds pickled Python objects, which are never loaded")
    if dtype.kind not in "buif" or len(shape) < 2:
        raise Refusal(f"an array of {dtype} with shape {shape} is not an image")
    header = Header.of_array(shape, dtype.newbyteorder("="))
    return Seekable([header], partial(_bands, file, file.tell(), header, dtype, fortran_order))


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    (header,), planes = contents
    fields = {"descr": header.dtype.str, "fortran_order": False, "shape": header.shape}
    npy.write_array_header_1_0(file, fields)
    for plane in planes:
        file.writelines(band.data for band in bands_of(plane))


def _bands(
    file: BinaryIO, start: int, header: Header, dtype: np.dtype, fortran_order: bool, number: int
) -> Iterator[np.ndarray]:
    if start + prod(header.shape) * dtype.itemsize > os.fstat(file.fileno()).st_size:
        raise truncated("NPY")
    height, row = header.plane_shape[0], prod(header.plane_shape[1:])
    for rows in band_slices(header.plane_shape):
        if fortran_order:  # each plane is spread over the whole file
            stack = np.memmap(file, dtype, "r", start, header.shape, "F")
            yield np.array(stack[np.unravel_index(number, header.stack_shape)][rows])
        else:
            file.seek(start + (number * height + rows.start) * row * dtype.itemsize)
            yield np.fromfile(file, dtype, (rows.stop - rows.start) * row)
