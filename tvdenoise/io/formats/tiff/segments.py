"""Decodes a TIFF's plane in bands of rows, from just the strips or tiles that each band needs."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from tifffile import TiffFile, TiffFrame, TiffPage

from tvdenoise.io.formats.bands import band_slices


def stored_bands(
    tiff: TiffFile,
    frame: TiffPage | TiffFrame,
    number: int,
    start: int | None,
    nodata: float | None = None,
) -> Iterator[np.ndarray]:
    """Each with shape (rows, width, samples). `number` counts the planes in the page.

    `start` is where the planes lie, one after another, if the file lists only the first.
    A strip or tile that the file leaves out, as empty, reads as `nodata`.
    """
    page = frame.keyframe
    assert page is not None and page.dtype is not None
    separate, depth, height, width, together = page.shaped
    sparse = not all(frame.databytecounts)
    if start is not None or (page.is_final and frame.is_contiguous and not sparse):
        dtype = np.dtype(tiff.byteorder + page.dtype.char)
        first = (start or frame.dataoffsets[0]) + number // depth * page.nbytes
        row = width * together
        for rows in band_slices((height, width, separate * together)):
            parts = []
            for sample in range(separate):
                above = (sample * depth + number % depth) * height + rows.start
                tiff.filehandle.seek(first + above * row * dtype.itemsize)
                parts.append(tiff.filehandle.read_array(dtype, (rows.stop - rows.start) * row))
            yield np.stack(parts, axis=-1).reshape(-1, width, separate * together)
        return

    deep, tall, wide = (
        (page.tiledepth, page.tilelength, page.tilewidth)
        if page.is_tiled
        else (1, page.rowsperstrip or height, width)
    )
    bands = band_slices((height, width, separate * together), tall)
    counts = separate, -(-depth // deep), -(-height // tall), -(-width // wide)
    if len(frame.dataoffsets) != np.prod(counts) or (len(bands) == depth == 1 and not sparse):
        yield np.moveaxis(frame.asarray().reshape(page.shaped), 0, -1)[number].reshape(
            height, width, -1
        )
        return
    with np.errstate(all="ignore"):
        empty = np.array(nodata or 0).astype(page.dtype)
    for rows in bands:
        band = np.full((rows.stop - rows.start, width, separate, together), empty)
        down = range(rows.start // tall, -(-rows.stop // tall))
        for place in product(range(separate), [number // deep], down, range(counts[3])):
            index = int(np.ravel_multi_index(place, counts))
            if frame.databytecounts[index]:
                tiff.filehandle.seek(frame.dataoffsets[index])
                data = tiff.filehandle.read(frame.databytecounts[index])
                segment, (sample, _, top, left, _), _ = page.decode(
                    data, index, jpegtables=frame.jpegtables, jpegheader=page.jpegheader
                )
                assert segment is not None
                target = band[top - rows.start :, left:, sample][:tall, :wide]
                target[...] = segment[number % deep, : len(target), : target.shape[1]]
        yield band.reshape(len(band), width, -1)
