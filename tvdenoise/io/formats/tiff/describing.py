"""Gives a TIFF that is about to be written a true account of its axes, spacing and scaling.

The source's own is kept while it is true. A new one is ImageJ's where ImageJ can hold the stack,
else OME's, and else tifffile's.
"""

import json
import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

from tifffile import DATATYPE, OmeXml, OmeXmlError, imagej_description

from tvdenoise.io import units
from tvdenoise.io.carrying import about_scaling
from tvdenoise.io.errors import Refusal
from tvdenoise.io.formats.tiff.exif import DESCRIPTION
from tvdenoise.io.formats.tiff.samples import Coding
from tvdenoise.io.formats.tiff.stated import OME_KEYS, is_imagej, is_ome
from tvdenoise.io.formats.tiff.tags import GDAL_METADATA, IMAGEJ_TAGS, TiffDetails, layout_of
from tvdenoise.picture.header import Header, Resolution

_IMAGEJ_UNITS = {"µm": "um", "in": "inch"}
_LARGEST_TERM = 2**32 - 1  # of a fraction in a tag


def described(headers: list[Header], needs_ome: bool) -> tuple[list[Header], list[str]]:
    """Each with `TiffDetails` that are true of the new file, and a sentence on each loss."""
    headers = [
        h.with_metadata(tiff=h.metadata.tiff or TiffDetails(Coding.plain(h), True, ()))
        for h in headers
    ]
    first, layout = headers[0], layout_of(headers)
    old = first.metadata.tiff.structure
    if all(h.metadata.tiff.layout == layout for h in headers) and (is_ome(old) or not needs_ome):
        return headers, []

    structure, losses, measured = None, list[str](), _is_measured(first)
    if needs_ome or (is_ome(old) and measured) or (measured and not _suits_imagej(headers)):
        try:
            structure, losses = _ome(headers)
        except OmeXmlError as error:
            if needs_ome:
                raise Refusal(f"OME-TIFF cannot hold it ({error}); write a plain .tif") from None
    elif measured:
        structure = _imagej(first)
    structure = structure or (_shaped(first, measured) if len(headers) == 1 else None)

    if is_ome(old):
        losses.append("of its OME-XML, only the axes and their spacing were kept")
    if not is_imagej(structure) and any(t[0] in IMAGEJ_TAGS for t in first.metadata.tiff.tags):
        losses.append("its ImageJ labels, colours and overlays were not kept")
    if first.metadata.scaling and is_imagej(old) and not is_imagej(structure):
        losses.append(about_scaling(first, "TIFF"))
    made: list[Header] = []
    for header in headers:
        header = _with(header, structure=None if made else structure, layout=layout)
        made.append(_with_tags(_with_resolution(header, is_imagej(structure)), structure))
    return made, losses


def _with(header: Header, **details: Any) -> Header:
    return header.with_metadata(tiff=replace(header.metadata.tiff, **details))


def _is_measured(header: Header) -> bool:
    """Whether there is more to say of its samples than its tags do."""
    steps, named = dict(header.metadata.steps), dict(header.metadata.units)
    stated = any(axis in steps or named.get(axis) for axis in header.spacing)
    sized = any(step != 1 or named.get(axis) for axis, step in header.spacing.items())
    return (stated and sized) or _lacks_scaling(header)


def _lacks_scaling(header: Header) -> bool:
    in_a_tag = any(tag[0] == GDAL_METADATA for tag in header.metadata.tiff.tags)
    return header.metadata.scaling is not None and not in_a_tag


def _stored_axes(header: Header) -> tuple[list[int], str]:
    lengths = dict(zip("YXS", header.plane_shape, strict=False))
    plane = "SYX" if header.metadata.tiff.coding.planar else "".join(lengths)
    leading = header.axes[: len(header.stack_shape)]
    return [*header.stack_shape, *map(lengths.__getitem__, plane)], leading + plane


def _suits_imagej(headers: list[Header]) -> bool:
    header, axes = headers[0], _stored_axes(headers[0])[1]
    rgb = header.space == "rgb" and header.dtype == "u1" and not header.alpha
    fits = re.fullmatch("T?Z?YXS" if rgb else "T?Z?C?YX", axes) and header.dtype.char in "BHhf"
    plain = not (header.metadata.white or header.metadata.tiff.tiling)
    return bool(fits) and plain and len(headers) == 1


def _imagej(header: Header) -> bytes:
    steps = units.restated(header)[0]
    (_, unit), (depth, zunit), (interval, tunit) = (steps.get(a, (1, "")) for a in "XZT")
    keys: dict[str, Any] = {"unit": _IMAGEJ_UNITS.get(unit, unit)} if unit else {}
    keys |= {"spacing": depth} if "Z" in steps else {}
    keys |= {"zunit": _IMAGEJ_UNITS.get(zunit, zunit)} if zunit not in ("", unit) else {}
    keys |= {"finterval": interval} if tunit or interval != 1 else {}
    keys |= {"tunit": tunit} if tunit not in ("", "s") else {}
    # ImageJ shifts signed samples before it applies the line, and applies none to floats.
    if (scaling := header.metadata.scaling) and header.dtype.kind == "u":
        keys |= {"cf": 0, "c0": scaling[1], "c1": scaling[0], "vunit": "value"}
    shape, axes = _stored_axes(header)
    text = imagej_description(shape, axes, rgb="S" in axes, **keys)
    return re.sub(r"[^\0-\x7f]", lambda sign: f"\\u{ord(sign[0]):04X}", text).encode()


def _ome(headers: list[Header]) -> tuple[bytes, list[str]]:
    xml, losses = OmeXml(UUID="0", Creator="tvdenoise"), []
    for header in headers:
        if header.metadata.excluded is not None and header is not headers[-1]:
            raise OmeXmlError("masks between its images")
        steps, lost = units.restated(header, units.SYMBOLS)
        keys: dict[str, Any] = {}
        for axis, (step, unit) in steps.items():
            if axis in OME_KEYS and (unit or (step != 1 if axis == "T" else _is_measured(header))):
                unit = unit or ("s" if axis == "T" else "reference frame")
                keys |= {OME_KEYS[axis]: step, OME_KEYS[axis] + "Unit": unit}
        for code, _, _, text, _ in header.metadata.tiff.tags:
            if code == DESCRIPTION:
                keys["Description"] = text.rstrip(b"\0").decode(errors="replace")
        apart = header.channels if header.metadata.tiff.coding.planar else 1
        stored = header.plane_count, apart, 1, *header.plane_shape[:2], header.channels // apart
        shape, axes = _stored_axes(header)
        xml.addimage(header.dtype, shape, stored, axes=axes, **keys)  # type: ignore[arg-type]
        losses += lost
    # With no identifier, the same picture always gives the same bytes.
    return xml.tostring(declaration=True).replace(' UUID="urn:uuid:0"', "").encode(), losses


def _shaped(header: Header, measured: bool) -> bytes | None:
    # Pages with no description are read back as one plane, or as a stack along one axis.
    implied = (header.plane_count,) if header.plane_count > 1 else ()
    if header.stack_shape == implied and not (header.metadata.axes or measured):
        return None
    (shape, axes), leading = _stored_axes(header), len(header.stack_shape)
    account = {"shape": shape, "axes": (header.metadata.axes or "Q" * leading) + axes[leading:]}
    return json.dumps(account | ({"steps": units.restated(header)[0]} if measured else {})).encode()


def _with_resolution(header: Header, for_imagej: bool) -> Header:
    """Readers that know no description go by the resolution. ImageJ's is in its own unit."""
    steps = units.restated(header)[0]
    if not (_is_measured(header) and steps.keys() >= {"X", "Y"}):
        return header
    (x, unit), (y, _) = (units.converted(*steps[a], "" if for_imagej else "cm") for a in "XY")
    if not all(1 / _LARGEST_TERM < step < _LARGEST_TERM for step in (x, y)):
        return header.with_metadata(resolution=None)
    per = (Fraction(1 / s).limit_denominator(int(_LARGEST_TERM * min(s, 1))) for s in (x, y))
    resolution = Resolution(next(per), next(per), "cm" if unit == "cm" and not for_imagej else None)
    return header.with_metadata(resolution=resolution)


def _with_tags(header: Header, structure: bytes | None) -> Header:
    """With ImageJ's tags only in its own files, and with the scaling where GDAL reads it."""
    tags = [t for t in header.metadata.tiff.tags if is_imagej(structure) or t[0] not in IMAGEJ_TAGS]
    if _lacks_scaling(header):
        items = "".join(
            f'<Item name="{role.upper()}" sample="{band}" role="{role}">{value!r}</Item>'
            for band in range(header.channels)
            for role, value in zip(("scale", "offset"), header.metadata.scaling or (), strict=True)
        )
        text = f"<GDALMetadata>{items}</GDALMetadata>".encode()
        tags.append((GDAL_METADATA, DATATYPE.ASCII, 0, text, False))
    return _with(header, tags=tuple(tags))
