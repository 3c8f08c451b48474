"""Channels' display settings in ImageJ, OME-TIFF and OME-Zarr. Bad values are ignored."""

from contextlib import suppress
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree

import numpy as np

from tvdenoise.picture.header import Look

_PARSE_ERRORS = ValueError, TypeError, LookupError, AttributeError, SyntaxError


def imagej_looks(stated: dict[str, Any]) -> tuple[Look, ...]:
    with suppress(*_PARSE_ERRORS):
        count = int(stated.get("channels", 1))
        own = [stated["min"], stated["max"]] if count == 1 and "max" in stated else []
        ranges = np.reshape(stated.get("Ranges", own), (-1, 2)).astype(float).tolist()
        brightest = (np.reshape(stated.get("LUTs", []), (-1, 3, 256))[..., -1] / 255).tolist()
        # Labels are of planes. They name channels only if every slice repeats them.
        labels = stated.get("Labels", [])
        names = labels[:count] if count > 1 and labels[count:] == labels[:-count] else []
        return tuple(
            Look(
                names[c] if c < len(names) else None,
                tuple(brightest[c]) if c < len(brightest) and any(brightest[c]) else None,
                tuple(ranges[c]) if c < len(ranges) else None,
            )
            for c in range(min(count, max(map(len, (names, brightest, ranges)))))
        )
    return ()


@lru_cache(maxsize=1)
def ome_looks(xml: bytes) -> list[tuple[Look, ...]]:
    """For each image of the file."""
    with suppress(*_PARSE_ERRORS):
        return [
            tuple(
                Look(each.get("Name"), _color(int(each.get("Color", 0)) >> 8))
                for each in pixels.iterfind("{*}Channel")
            )
            for pixels in ElementTree.fromstring(xml).iterfind(".//{*}Pixels")
        ]
    return []


def omero_looks(omero: Any) -> tuple[Look, ...]:
    with suppress(*_PARSE_ERRORS):
        return tuple(
            Look(
                str(each.get("label") or "") or None,
                _color(int(each.get("color", "0").lstrip("#"), 16)),
                (float(window["start"]), float(window["end"])) if "end" in window else None,
            )
            for each in omero["channels"]
            for window in [each.get("window", {})]
        )
    return ()


def _color(rgb: int) -> tuple[float, ...] | None:
    return tuple((rgb >> shift & 255) / 255 for shift in (16, 8, 0)) if rgb & 0xFFFFFF else None
