"""Units of length and time, which each format spells in its own way. Ours are OME's symbols."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from tvdenoise.picture.header import Header

_PREFIXES = {
    **{"y": ("yocto", -24), "z": ("zepto", -21), "a": ("atto", -18), "f": ("femto", -15)},
    **{"p": ("pico", -12), "n": ("nano", -9), "µ": ("micro", -6), "m": ("milli", -3)},
    **{"c": ("centi", -2), "d": ("deci", -1), "": ("", 0), "da": ("deca", 1), "h": ("hecto", 2)},
    **{"k": ("kilo", 3), "M": ("mega", 6), "G": ("giga", 9), "T": ("tera", 12), "P": ("peta", 15)},
    **{"E": ("exa", 18), "Z": ("zetta", 21), "Y": ("yotta", 24)},
}
# Each symbol's name, and its size in metres or seconds.
_LENGTHS, _TIMES = (
    {prefix + base: (word + name, 10.0**power) for prefix, (word, power) in _PREFIXES.items()}
    for base, name in (("m", "meter"), ("s", "second"))
)
_LENGTHS |= {"Å": ("angstrom", 1e-10), "in": ("inch", 0.0254), "ft": ("foot", 0.3048)}
_LENGTHS |= {"yd": ("yard", 0.9144), "mi": ("mile", 1609.344), "pc": ("parsec", 3.0856775815e16)}
_LENGTHS |= {"thou": ("", 254e-7), "li": ("", 0.0254 / 12), "pt": ("", 0.0254 / 72)}
_LENGTHS |= {"ua": ("", 149597870700.0), "ly": ("", 9460730472580800.0)}
_TIMES |= {"min": ("minute", 60.0), "h": ("hour", 3600.0), "d": ("day", 86400.0)}

SYMBOLS = {*_LENGTHS, *_TIMES}
NAMES = {key: name for key, (name, _) in (_LENGTHS | _TIMES).items() if name and key[:2] != "da"}
"""As OME-Zarr spells them."""
_SPELLINGS = {name: key for key, name in NAMES.items()}
_SPELLINGS |= {"um": "µm", "micron": "µm", "us": "µs", "usec": "µs", "msec": "ms", "sec": "s"}
_SPELLINGS |= {"hr": "h", "inche": "in", "pixel": "", "reference frame": ""}

Step = tuple[float | None, str]
"""The distance between samples, if it is stated, and its unit, or "" for none."""


def symbol_of(text: str) -> str:
    """A unit that we do not know stays as it is spelt."""
    text = text.strip().replace("\u03bc", "µ").replace("\u212b", "Å")
    word = text.lower().replace("metre", "meter")
    known = _SPELLINGS.get(word, _SPELLINGS.get(word.removesuffix("s"), text))
    return text if text in SYMBOLS else known


def converted(step: float, unit: str, wanted: str) -> tuple[float, str]:
    """Unchanged, unless both are units of length or both of time."""
    for sizes in (_LENGTHS, _TIMES):
        if unit != wanted and {unit, wanted} <= sizes.keys():
            return float(f"{step * sizes[unit][1] / sizes[wanted][1]:.15g}"), wanted
    return step, unit


def as_metadata(stated: Mapping[str, Step], length: str | None = None) -> dict[str, Any]:
    """The `steps` and `units` of a file's axes, with every length in `length`, or in X's unit."""
    length = length or symbol_of(stated.get("X", (None, ""))[1])
    steps, units = dict[str, float](), {}
    for axis, (step, unit) in stated.items():
        size, units[axis] = converted(abs(step or 0), symbol_of(unit), length)
        steps |= {axis: size} if 0 < size < math.inf else {}
    return {"steps": tuple(steps.items()), "units": tuple(units.items())}


def restated(
    header: Header, allowed: Collection[str] | None = None
) -> tuple[dict[str, tuple[float, str]], list[str]]:
    """Each axis's step in the nearest `allowed` unit, and a sentence on each unit that has none."""
    steps, losses, units = {}, [], dict(header.metadata.units)
    # A resolution in dots per inch or centimetre brings a unit of its own.
    own = (header.metadata.resolution and header.metadata.resolution.unit) or ""
    for axis, step in header.spacing.items():
        unit = units.get(axis) or ("" if axis in dict(header.metadata.steps) else symbol_of(own))
        if unit and allowed is not None and unit not in allowed:
            sizes = [converted(1, unit, each) for each in sorted(allowed)]
            _, nearest = min(sizes, key=lambda size: (size[1] == unit, abs(math.log(size[0]))))
            losses += [f"its unit '{unit}' was not kept"] * (nearest == unit)
            step, unit = (step, "") if nearest == unit else converted(step, unit, nearest)
        steps[axis] = step, unit
    return steps, losses
