"""Inputs for the file tests, made without our own writer."""

import struct
import zlib
from pathlib import Path

import numpy as np
import zarr
from PIL import Image, ImageCms

from tvdenoise.cli.main import main
from tvdenoise.io import read_image, write_image


def noise(shape, dtype=np.uint8, seed=0):
    """Values over the whole range of an integer type, or far outside [0, 1] for floats."""
    rng, dtype = np.random.default_rng(seed), np.dtype(dtype)
    if dtype.kind == "f":
        return rng.normal(0, 500, shape).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def smooth(height=24, width=40):
    """An RGB picture that JPEG keeps well and that no flip or turn maps onto itself."""
    y, x = np.mgrid[0 : 1 : height * 1j, 0 : 1 : width * 1j]
    return np.rint(255 * np.dstack([x, y, 0.2 + 0.6 * x * y])).astype(np.uint8)


def srgb_profile():
    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def png_bytes(size, depth, color_type, rows, **chunks):
    """A PNG by the book. `size` is (width, height) and `rows` holds each row's packed bytes."""

    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + zlib.crc32(kind + body).to_bytes(4)

    parts = {
        "IHDR": struct.pack(">IIBBBBB", *size, depth, color_type, 0, 0, 0),
        **chunks,
        "IDAT": zlib.compress(b"".join(b"\0" + bytes(row) for row in rows)),
        "IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(k.encode(), body) for k, body in parts.items())


def copied(source, name):
    """The file that reading `source` and writing it beside itself gives."""
    target = source.with_name(name)
    write_image(target, read_image(source))
    return target


def by_pillow(path, mode=None):
    with Image.open(path) as image:
        return np.asarray(image.convert(mode) if mode else image)


def largest_error(a, b):
    assert a.shape == b.shape
    return np.abs(a.astype(float) - b).max()


def grain(*shape, dtype=np.uint16):
    return np.random.default_rng(0).integers(100, 140, shape).astype(dtype)


def run(flags):
    return main(["denoise", "--quiet", *flags.split()])


def zarr_picture(path, pixels, axes="yx", level="0", version=3, scale=None, **storage):
    """`axes` has a name or an NGFF description for each."""
    scaling = {"type": "scale", "scale": scale or [1.0] * pixels.ndim}
    image = {
        "axes": [{"name": axis} if isinstance(axis, str) else axis for axis in axes],
        "datasets": [{"path": level, "coordinateTransformations": [scaling]}],
    }
    attributes = {"ome": {"version": "0.5", "multiscales": [image]}}
    if version == 2:
        attributes = {"multiscales": [image | {"version": "0.4"}]}
    group = zarr.create_group(path, zarr_format=version, attributes=attributes)
    group.create_array(level, shape=pixels.shape, dtype=pixels.dtype, **storage)[...] = pixels
    return group


def files_in(folder):
    return {
        str(p.relative_to(folder)): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()
    }
