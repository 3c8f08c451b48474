"""Reads the spacing and the value scaling that ImageJ, OME or GDAL state in a TIFF's texts."""

import html
import json
import re
from contextlib import suppress
from typing import Any

from tvdenoise.io.units import Step, as_metadata
from tvdenoise.picture.header import Resolution

OME_KEYS = {axis: f"PhysicalSize{axis}" for axis in "XYZ"} | {"T": "TimeIncrement"}
OME_PIXELS = re.compile(rb"<(?:\w+:)?Pixels\b[^>]*>")


def is_imagej(structure: bytes | None) -> bool:
    return structure is not None and structure.startswith(b"ImageJ=")


def is_ome(structure: bytes | None) -> bool:
    return structure is not None and structure.rstrip().endswith(b"OME>")


def stated_spacing(
    structure: bytes, image: int, resolution: Resolution | None, turned_sideways: bool
) -> dict[str, Any]:
    """`steps` and `units`. `image` counts the images in OME's XML, whose lengths become µm."""
    stated: dict[str, Step] = {}
    if is_imagej(structure):
        stated = _imagej_steps(_imagej_keys(structure), resolution)
    elif elements := OME_PIXELS.findall(structure):
        element = html.unescape(_text(elements[min(image, len(elements) - 1)]))
        keys = dict(re.findall(r"""(\w+)\s*=\s*["']([^"']*)""", element))
        stated = {
            axis: (_number(keys[key]), keys.get(key + "Unit", "s" if axis == "T" else "µm"))
            for axis, key in OME_KEYS.items()
            if key in keys
        }
    else:
        with suppress(ValueError, LookupError, TypeError, AttributeError):
            ours = json.loads(structure)["steps"].items()
            stated = {axis: (float(step), str(unit)) for axis, (step, unit) in ours}
    swapped = {"X": "Y", "Y": "X"} if turned_sideways else {}
    stated = {swapped.get(axis, axis): step for axis, step in stated.items()}
    return as_metadata(stated, "µm" if is_ome(structure) else None)


def ome_axis(structure: bytes, count: int) -> str | None:
    """The axis of a run of pages that OME's XML does not lay out, as in one file of a set.

    It is U if they are more than one axis, such as the slices of several stage positions.
    """
    if not (element := OME_PIXELS.search(structure)):
        return None
    return next((axis for axis in "ZTC" if f'Size{axis}="{count}"'.encode() in element[0]), "U")


def stated_scalings(structure: bytes, gdal: bytes) -> set[tuple[float, float] | None]:
    """The slope and intercept of each band that has them; None for a curve that is no line."""
    if "cf" in (keys := _imagej_keys(structure) if is_imagej(structure) else {}):
        line = _number(keys.get("c1")) or 1.0, _number(keys.get("c0")) or 0.0
        return {line if keys["cf"] == "0" else None}
    bands: dict[bytes, dict[bytes, float | None]] = {}
    for band, role, value in re.findall(rb'sample="(\d+)" role="(scale|offset)">([^<]*)', gdal):
        bands.setdefault(band, {})[role] = _number(value)
    return {(band.get(b"scale") or 1.0, band.get(b"offset") or 0.0) for band in bands.values()}


def _imagej_steps(keys: dict[str, str], resolution: Resolution | None) -> dict[str, Step]:
    unit = keys.get("unit", (resolution and resolution.unit) or "")
    # X and Y are in the resolution. Y needs a step of its own only if its unit differs.
    height = float(1 / resolution.y) if resolution and "yunit" in keys else None
    return {
        "X": (None, unit),
        "Y": (height, keys.get("yunit", unit)),
        "Z": (_number(keys.get("spacing", "1")), keys.get("zunit", unit)),  # ImageJ omits a 1
        "T": (_number(keys.get("finterval")), keys.get("tunit", "s")),
    }


def _imagej_keys(structure: bytes) -> dict[str, str]:
    text = re.sub(r"\\u([\dA-Fa-f]{4})", lambda code: chr(int(code[1], 16)), _text(structure))
    return dict(re.findall(r"^(\w+)=(.*?)\r?$", text, re.MULTILINE))


def _text(stored: bytes) -> str:
    try:
        return stored.decode()
    except UnicodeDecodeError:
        return stored.decode("latin-1")


def _number(text: Any) -> float | None:
    try:
        return float(text)
    except (TypeError, ValueError):
        return None
