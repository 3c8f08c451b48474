"""Reads what other libraries' images say of themselves, without importing those libraries."""

from typing import Any

_ROWS, _COLUMNS = (
    {"y", "row", "rows", "lat", "latitude"},
    {"x", "col", "column", "columns", "lon", "longitude"},
)
_COLORS, _BANDS = {"rgb", "rgba", "color", "colour"}, {"c", "channel", "channels", "band", "bands"}
_DEPTHS = {"z", "depth", "slice", "plane", "pln"}
_POSITIONS = {"p", "m", "position", "positions", "pos", "scene", "tile", "fov", "field", "well"}
# Pillow's modes that are not plain grey or RGB, each with the mode that it is converted to.
_READ_AS = {"P": "RGB", "PA": "RGBA", "RGBa": "RGBA", "La": "LA"} | dict.fromkeys(
    ("RGBX", "CMYK", "YCbCr", "HSV", "LAB"), "RGB"
)


def comes_from(image: object, package: str) -> bool:
    return any(kind.__module__.partition(".")[0] == package for kind in type(image).__mro__)


def pillow_pixels(image: Any) -> tuple[Any, int | None, bool]:
    """The image as it looks, its channel axis, and whether its last channel is alpha."""
    mode = "RGBA" if image.mode == "P" and image.has_transparency_data else _READ_AS.get(image.mode)
    image = image.convert(mode) if mode else image
    bands = image.getbands()
    return image, -1 if len(bands) > 1 else None, bands[-1] == "A"


def named_axes(array: Any) -> tuple[int | None, tuple[int, int] | None, bool]:
    """By an xarray's names: its channel axis, those of its rows and columns, and whether the
    channels are colours, which alpha may follow."""
    names = [str(name).lower() for name in array.dims]
    channels, rows, columns = (
        next((axis for axis, name in enumerate(names) if name in known), None)
        for known in (_COLORS | _BANDS, _ROWS, _COLUMNS)
    )
    plane = None if rows is None or columns is None else (rows, columns)
    return channels, plane, channels is None or names[channels] in _COLORS


def axis_letter(name: object) -> str:
    """T for the name of an axis of time, Z of depth, R of stage positions, and Q for any other."""
    name = str(name).lower()
    if name in ("t", "time", "frame", "frames"):
        return "T"
    return "Z" if name in _DEPTHS else "R" if name in _POSITIONS else "Q"
