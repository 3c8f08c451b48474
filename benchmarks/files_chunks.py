"""Processor time to read an OME-Zarr whose chunks span many planes, against zarr's own."""

import tempfile
import time
from pathlib import Path

import numpy as np
import zarr

from tvdenoise import read_image


def seconds(read):
    start = time.process_time()
    read()
    return time.process_time() - start


if __name__ == "__main__":
    volume = np.random.default_rng(0).poisson(100, (256, 512, 512)).astype(np.uint16)
    image = {"axes": [{"name": name} for name in "zyx"], "datasets": [{"path": "0"}]}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "volume.zarr")
        group = zarr.create_group(path, attributes={"ome": {"multiscales": [image]}})
        array = group.create_array("0", data=volume, chunks=(128, 128, 128))
        theirs = min(seconds(lambda: array[...]) for _ in range(3))
        ours = min(seconds(lambda: read_image(path)) for _ in range(3))
    print(f"zarr {theirs:.2f} s, tvdenoise {ours:.2f} s, ratio {ours / theirs:.1f}")
