"""OME-Zarr, through zarr: a folder that holds one picture at several resolutions, its levels.

A chunk may span many planes, and is decoded or encoded only whole. So that this happens once,
planes pass through a temporary file.
"""

import json
import math
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zarr
from tifffile import TIFF

from tvdenoise.common.spool import Spool
from tvdenoise.io import units
from tvdenoise.io.errors import Refusal
from tvdenoise.io.formats import identify_folder
from tvdenoise.io.formats.bands import band_slices, shrink, spooled
from tvdenoise.io.looks import omero_looks
from tvdenoise.io.stores import copy_companions
from tvdenoise.picture.foreign import axis_letter
from tvdenoise.picture.header import Contents, Header, Metadata, Seekable

_VERSIONS = "0.1", "0.2", "0.3", "0.4", "0.5"
_TYPES = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}
# OME has no field for the scaling of values. These are the CF conventions', which xarray reads.
_SCALING = "scale_factor", "add_offset"
_RECORD, _CHUNK, _PIECE = "tvdenoise", 512, 2**23


class Store(NamedTuple):
    version: Any
    attributes: dict[str, Any]
    levels: dict[str, dict[str, Any]]
    """For the path of each, what makes another array like it."""


def read(folder: Path, scratch: Path | None) -> Seekable:
    group = zarr.open(folder, mode="r", use_consolidated=False)
    attributes: dict[str, Any] = dict(group.attrs)
    ome = attributes.get("ome", attributes)
    if not ome.get("multiscales") or not isinstance(group, zarr.Group):
        raise Refusal("is a Zarr with no OME image at its top; name the image's folder within it")
    image = ome["multiscales"][0]
    if (version := str(image.get("version") or ome.get("version", "0.1"))) not in _VERSIONS:
        raise Refusal(f"is OME-Zarr {version}, and only versions 0.1 to {_VERSIONS[-1]} are read")
    arrays: dict[str, Any] = {each["path"]: group[each["path"]] for each in image["datasets"]}
    array = next(iter(arrays.values()))
    stated = image.get("axes") or "tczyx"[-array.ndim :]
    stated = [axis if isinstance(axis, dict) else {"name": axis} for axis in stated]
    axes = _letters(stated)
    if len(axes) != array.ndim or not axes.endswith("YX") or array.dtype.kind not in "buif":
        raise Refusal(f"an OME-Zarr of {array.dtype} with axes {axes} is not supported")

    scale, moved = np.ones(array.ndim), False
    for owner in (image, image["datasets"][0]):
        for step in owner.get("coordinateTransformations") or ():
            scale *= step.get("scale", 1)
            moved |= any(step.get("translation", ()))
    steps = zip(axes, scale.tolist(), (str(axis.get("unit") or "") for axis in stated), strict=True)
    bound = {
        "origin": moved,
        "channel names and colours": "omero" in ome,
        "labels": (folder / "labels").exists(),
        "names of the spatial axes": any(
            axis["name"] in ("x", "y", "z") and axis["name"].upper() != letter
            for axis, letter in zip(stated, axes, strict=True)
        ),
    }
    parent = folder.resolve().parent
    scaling = float(array.attrs.get(_SCALING[0], 1)), float(array.attrs.get(_SCALING[1], 0))
    metadata = Metadata(
        axes=axes[:-2] or None,
        native=Store(
            group.metadata.zarr_format, attributes, {p: _recipe(a) for p, a in arrays.items()}
        ),
        scaling=None if scaling == (1, 0) else scaling,
        labels="image-label" in ome or (parent.name == "labels" and bool(identify_folder(parent))),
        looks=omero_looks(ome.get("omero")),
        format_bound=tuple(name for name, found in bound.items() if found),
        old_record=json.dumps(array.attrs[_RECORD]).encode() if _RECORD in array.attrs else None,
        **units.as_metadata({axis: (size, unit) for axis, size, unit in steps if axis != "C"}),
    )
    header = Header(array.shape, array.dtype.newbyteorder("="), metadata=metadata)
    return Seekable([header], _Planes(array, scratch).bands)


def write(folder: Path, contents: Contents, suffix: str) -> list[str]:
    (header,), planes = contents
    metadata, order, losses = header.metadata, list(range(len(header.stack_shape))), list[str]()
    store = metadata.native if metadata.format == "Zarr" else None
    if store is None or next(iter(store.levels.values()))["shape"] != header.shape:
        order.sort(key=lambda axis: {"T": 0, "Z": 2}.get(header.axes[axis], 1))
        unkept = metadata.format_bound if store else ()  # these were of the old shape
        store, losses = _new_store(header, order)
        losses += [f"not kept: its {name}" for name in unkept]
    group = zarr.create_group(folder, zarr_format=store.version, attributes=store.attributes)
    pixels = spooled(header, planes, order, folder.parent)
    for number, (path, recipe) in enumerate(store.levels.items()):
        if recipe["dtype"].newbyteorder("=") != header.dtype:  # these suit only the old type
            recipe = recipe | {"dtype": header.dtype, "fill_value": 0, "filters": None}
            recipe.pop("serializer", None)
        array = group.create_array(path, **recipe)
        if number:
            larger, pixels = pixels, Spool(array.shape, header.dtype, folder.parent)
            shrink(larger, pixels, nearest=metadata.nodata is not None or metadata.labels)
        elif metadata.record:
            array.attrs[_RECORD] = json.loads(metadata.record())
        for piece in _pieces(array.shape, array.shards or array.chunks):
            array[piece] = pixels[piece]
    if store is metadata.native and metadata.origin:
        copy_companions(metadata.origin, folder, list(map(Path, store.levels)))
    return losses


class _Planes:
    def __init__(self, array: Any, scratch: Path | None) -> None:
        self._array, self._scratch = array, scratch
        self._spool: Spool | None = None
        self._decoded: set[tuple[int, ...]] = set()

    def bands(self, number: int) -> Iterator[np.ndarray]:
        array, (*depths, height, width) = self._array, self._array.chunks
        index = tuple(map(int, np.unravel_index(number, array.shape[:-2])))
        if math.prod(map(min, depths, array.shape)) == 1:
            return (array[*index, rows] for rows in band_slices(array.shape[-2:], height))
        spool = self._spool = self._spool or Spool(array.shape, array.dtype, self._scratch)
        corner = tuple(at - at % depth for at, depth in zip(index, depths, strict=True))
        if corner not in self._decoded:
            slab = [slice(at, at + depth) for at, depth in zip(corner, depths, strict=True)]
            for piece in _pieces(array.shape[-2:], (height, width), math.prod(depths)):
                spool[*slab, *piece] = array[*slab, *piece]
            self._decoded.add(corner)
        return (spool[*index, rows] for rows in band_slices(array.shape[-2:]))


def _pieces(shape: Sequence[int], chunk: Sequence[int], depth: int = 1) -> Iterator[tuple]:
    """Parts of an array, each of as many whole chunks as fit in `_PIECE`."""
    sizes = list(map(min, chunk, shape))
    for axis in reversed(range(len(shape))):
        sizes[axis] = min(shape[axis], sizes[axis] * max(1, _PIECE // (depth * math.prod(sizes))))
    pairs = zip(shape, sizes, strict=True)
    return product(*([slice(at, at + n) for at in range(0, size, n)] for size, n in pairs))


def _letters(axes: list[dict[str, Any]]) -> str:
    """By each axis's type, or by its name if it has none. Space is Z, Y and X in that order."""
    letters = []
    for axis in axes:
        name, kind = str(axis["name"]).lower(), axis.get("type")
        by_name = name.upper() if name.upper() in _TYPES else TIFF.AXES_CODES.get(name)
        letter = {"time": "T", "channel": "C", "space": "Z"}.get(str(kind))
        if not kind:
            letter = by_name or axis_letter(name)
        # U is an axis of another type, which must not pass for depth or time.
        letters.append(letter or (by_name if by_name and by_name in "APRHELVM" else "U"))
    space = iter("XYZ")
    return "".join(next(space, "Q") if each in "XYZ" else each for each in letters[::-1])[::-1]


def _recipe(array: Any) -> dict[str, Any]:
    names = "shape", "dtype", "chunks", "compressors", "filters", "fill_value"
    recipe = {name: getattr(array, name) for name in names}
    recipe["attributes"] = {key: value for key, value in array.attrs.items() if key != _RECORD}
    if array.metadata.zarr_format == 2:
        keys = {"name": "v2", "separator": array.metadata.dimension_separator}
        return recipe | {"chunk_key_encoding": keys, "order": array.order}
    recipe |= {"shards": array.shards, "serializer": array.serializer}
    return recipe | {
        n: getattr(array.metadata, n) for n in ("dimension_names", "chunk_key_encoding")
    }


def _new_store(header: Header, order: list[int]) -> tuple[Store, list[str]]:
    """`order` is that of the header's leading axes in the store."""
    if len([axis for axis in header.axes if axis not in "TZYX"]) > 1:
        raise Refusal(f"OME-Zarr cannot hold the axes {header.axes}; write a .tif")
    (steps, losses), axes, scale = units.restated(header, units.NAMES), [], []
    for letter in (header.axes[at] for at in (*order, -2, -1)):
        name = letter.lower() if letter in _TYPES else TIFF.AXES_NAMES.get(letter, "other")
        step, unit = steps.get(letter, (1.0, ""))
        axes.append({"name": name, "type": _TYPES.get(letter, name)})
        axes[-1] |= {"unit": units.NAMES[unit]} if unit else {}
        scale.append(step)
    dataset = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": scale}]}
    level = {
        "shape": tuple(header.shape[at] for at in (*order, -2, -1)),
        "dtype": header.dtype,
        "chunks": (1,) * len(order) + (_CHUNK, _CHUNK),
        "dimension_names": [axis["name"] for axis in axes],
        "attributes": dict(zip(_SCALING, header.metadata.scaling or (), strict=False)),
    }
    ome = {"version": "0.5", "multiscales": [{"axes": axes, "datasets": [dataset]}]}
    return Store(3, {"ome": ome}, {"0": level}), losses
