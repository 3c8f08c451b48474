"""NumPy's .npy, read as raw numbers behind a parsed header: nothing is ever unpickled."""

import os
from collections.abc import Iterator
from math import prod
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from tvdenoise.io.errors import Refusal, truncated
from tvdenoise.picture.header import Contents, Header


def read(file: BinaryIO) -> Contents:
    major, _ = npy.read_magic(file)
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(file)
    if dtype.hasobject:
        raise Refusal("holds pickled Python objects, which are never loaded")
    if dtype.kind not in "buif" or len(shape) < 2:
        raise Refusal(f"an array of {dtype} with shape {shape} is not an image")
    header = Header.of_array(shape, dtype.newbyteorder("="))
    return Contents([header], _planes(file, header, dtype, fortran_order))


def write(file: BinaryIO, contents: Contents, suffix: str) -> None:
    (header,), planes = contents
    fields = {"descr": header.dtype.str, "fortran_order": False, "shape": header.shape}
    npy.write_array_header_1_0(file, fields)
    for plane in planes:
        file.write(plane.data)


def _planes(
    file: BinaryIO, header: Header, dtype: np.dtype, fortran_order: bool
) -> Iterator[np.ndarray]:
    if file.tell() + prod(header.shape) * dtype.itemsize > os.fstat(file.fileno()).st_size:
        raise truncated("NPY")
    if fortran_order:  # each plane is spread over the whole file
        stack = np.memmap(file, dtype, "r", file.tell(), header.shape, "F")
        yield from (np.array(stack[index]) for index in np.ndindex(header.stack_shape))
    else:
        for _ in range(header.plane_count):
            yield np.fromfile(file, dtype, prod(header.plane_shape))
