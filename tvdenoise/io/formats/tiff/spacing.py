"""The spacing of a TIFF's axes, from ImageJ's or OME's description."""

import math
import re

_IMAGEJ_KEYS = {"Z": b"spacing", "T": b"finterval"}
_IMAGEJ_COUNTS = {"T": b"frames", "Z": b"slices", "C": b"channels"}
_OME_KEYS = {axis: f"PhysicalSize{axis}".encode() for axis in "XYZ"} | {"T": b"TimeIncrement"}
_MICRONS = {"Å": 1e-4, "nm": 1e-3, "µm": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}
_NUMBER = rb"(\d*\.?\d+(?:[eE][-+]?\d+)?)"


def declared_steps(description: bytes, turned_sideways: bool) -> tuple[tuple[str, float], ...]:
    """ImageJ's depth is in the unit of its resolution. OME's lengths are given in µm."""
    steps = {}
    for axis, key in (_IMAGEJ_KEYS if description.startswith(b"ImageJ=") else _OME_KEYS).items():
        if found := re.search(rb"\s" + key + rb'="?' + _NUMBER, description):
            unit = re.search(key + rb'Unit="([^"]*)"', description)
            name = unit[1].decode(errors="replace") if unit else ""
            steps[axis] = float(found[1]) * _MICRONS.get(name, 1.0)
    swapped = {"X": "Y", "Y": "X"} if turned_sideways else {}
    return tuple((swapped.get(a, a), step) for a, step in steps.items() if 0 < step < math.inf)


def declared_units(description: bytes) -> tuple[tuple[str, str], ...]:
    if description.startswith(b"ImageJ="):
        length, time = (
            re.search(rb"\s" + key + rb"=(.*)", description) for key in (b"unit", b"tunit")
        )
    else:
        length, time = None, re.search(rb'TimeIncrementUnit="([^"]*)"', description)
    unit = length[1].decode(errors="replace") if length else "µm" * (b"PhysicalSize" in description)
    unit = "µm" if unit in ("um", "micron", "\\u00B5m") else unit
    return *((axis, unit) for axis in "XYZ"), (
        "T",
        time[1].decode(errors="replace") if time else "s",
    )


def with_counts(description: bytes, counts: dict[str, int]) -> bytes:
    """ImageJ's description, for a stack with so many planes along each of its axes."""
    keys = {b"images": math.prod(counts.values())}
    keys |= {key: counts[axis] for axis, key in _IMAGEJ_COUNTS.items() if axis in counts}
    for key, count in keys.items():
        description = re.sub(rb"(?<=\s%s=)\d+" % key, b"%d" % count, description)
    return description
