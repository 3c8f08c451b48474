"""OME-Zarr, through zarr: a folder that holds one picture at several resolutions, its levels."""

import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zarr

from tvdenoise.io.errors import Refusal
from tvdenoise.io.formats.bands import band_slices, shrink
from tvdenoise.io.stores import copy_companions
from tvdenoise.picture.header import Contents, Header, Metadata, Seekable

_KINDS = {"t": "time", "c": "channel", "z": "space", "y": "space", "x": "space"}
_SYMBOLS = {"nanometer": "nm", "micrometer": "µm", "millimeter": "mm", "second": "s"}
_CHUNK = 512


class Store(NamedTuple):
    version: Any
    attributes: dict[str, Any]
    levels: dict[str, dict[str, Any]]
    """For the path of each, what makes another array like it."""


def read(folder: Path, scratch: Path | None) -> Seekable:
    group = zarr.open(folder, mode="r", use_consolidated=False)
    attributes: dict[str, Any] = dict(group.attrs)
    multiscales = attributes.get("ome", attributes).get("multiscales")
    if not multiscales or not isinstance(group, zarr.Group):
        raise Refusal("is a Zarr with no OME image at its top; name the image's folder within it")
    datasets = multiscales[0]["datasets"]
    arrays: dict[str, Any] = {each["path"]: group[each["path"]] for each in datasets}
    array = arrays[datasets[0]["path"]]
    names = multiscales[0].get("axes") or "tczyx"[-array.ndim :]
    axes = "".join(str(a["name"] if isinstance(a, dict) else a)[0].upper() for a in names)
    if len(axes) != array.ndim or not axes.endswith("YX") or array.dtype.kind not in "buif":
        raise Refusal(f"an OME-Zarr of {array.dtype} with axes {axes} is not supported")
    scale = np.ones(array.ndim)
    for owner in (multiscales[0], datasets[0]):
        for step in owner.get("coordinateTransformations") or ():
            scale *= step.get("scale", 1)
    steps = tuple((a, size) for a, size in zip(axes, scale.tolist(), strict=True) if a != "C")
    levels = {path: _recipe(each) for path, each in arrays.items()}
    store = Store(group.metadata.zarr_format, attributes, levels)
    named = [(a, each) for a, each in zip(axes, names, strict=True) if isinstance(each, dict)]
    units = tuple(
        (a, str(_SYMBOLS.get(each["unit"], each["unit"]))) for a, each in named if "unit" in each
    )
    record = json.dumps(array.attrs["tvdenoise"]).encode() if "tvdenoise" in array.attrs else None
    metadata = Metadata(
        axes=axes[:-2] or None, steps=steps, units=units, native=store, old_record=record
    )

    def bands(number: int) -> Iterator[np.ndarray]:
        index = tuple(map(int, np.unravel_index(number, array.shape[:-2])))
        return (array[*index, rows] for rows in band_slices(array.shape[-2:], array.chunks[-2]))

    return Seekable([Header(array.shape, array.dtype.newbyteorder("="), metadata=metadata)], bands)


def write(folder: Path, contents: Contents, suffix: str) -> None:
    (header,), planes = contents
    store = header.metadata.native if header.metadata.format == "Zarr" else None
    if store is None or next(iter(store.levels.values()))["shape"] != header.shape:
        store = _new_store(header)
    group = zarr.create_group(folder, zarr_format=store.version, attributes=store.attributes)
    arrays = [
        group.create_array(path, dtype=header.dtype, **recipe)
        for path, recipe in store.levels.items()
    ]
    for index, plane in zip(np.ndindex(header.stack_shape), planes, strict=False):
        for rows in band_slices(header.plane_shape, arrays[0].chunks[-2]):
            arrays[0][*index, rows] = plane[rows]
    for source, target in pairwise(arrays):
        shrink(source, target)
    if record := header.metadata.record:
        arrays[0].attrs["tvdenoise"] = json.loads(record())
    if store is header.metadata.native and header.metadata.origin:
        copy_companions(header.metadata.origin, folder)


def _recipe(array: Any) -> dict[str, Any]:
    recipe = {"shape": array.shape, "attributes": dict(array.attrs)}
    # A chunk of several planes would be written again for each of them.
    recipe |= {"chunks": (1,) * (array.ndim - 2) + array.chunks[-2:]}
    recipe |= {"compressors": array.compressors, "fill_value": array.fill_value}
    if array.metadata.zarr_format == 3:
        return recipe | {"dimension_names": array.metadata.dimension_names}
    separator = array.metadata.dimension_separator
    return recipe | {"chunk_key_encoding": {"name": "v2", "separator": separator}}


def _new_store(header: Header) -> Store:
    axes = header.axes.lower()
    if [a for a in _KINDS if a in axes] != list(axes):
        raise Refusal(f"OME-Zarr needs axes in the order TCZYX, not {header.axes}; write a .tif")
    scale = {"type": "scale", "scale": [header.spacing.get(axis, 1.0) for axis in header.axes]}
    image = {
        "axes": [{"name": axis, "type": _KINDS[axis]} for axis in axes],
        "datasets": [{"path": "0", "coordinateTransformations": [scale]}],
    }
    chunks = (1,) * len(header.stack_shape) + (_CHUNK, _CHUNK)
    level = {"shape": header.shape, "chunks": chunks, "dimension_names": list(axes)}
    return Store(3, {"ome": {"version": "0.5", "multiscales": [image]}}, {"0": level})
