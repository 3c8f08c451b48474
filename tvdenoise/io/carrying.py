"""Makes a picture's metadata true of the file that is about to be written, and lists any loss."""

import re
from dataclasses import replace

from tvdenoise.io.orientation import with_size
from tvdenoise.picture.header import Header
from tvdenoise.picture.profiles import is_hdr, matching_profile, stated_profile

# XMP's prefixes for what a phone appends to its photograph: gain maps, depth maps and video.
_APPENDED = rb"(?:hdrgm|HDRGainMap|Container|GContainer):\w+|G?Camera:(?:MotionPhoto|MicroVideo)\w*"
_ANNOUNCEMENT = re.compile(
    rb"""\s(?:%s)\s*=\s*(?:"[^"]*"|'[^']*')|<(%s)\b(?:[^>]*/>|.*?</\1\s*>)"""
    % (_APPENDED, _APPENDED),
    re.DOTALL,
)
_EXTENSION = re.compile(rb"""\sxmpNote:HasExtendedXMP\s*=\s*["']\w*["']""")
_TAGGED = "PNG", "JPEG", "TIFF", "WebP", "HEIC"
_MEASURING = "TIFF", "NIfTI", "Zarr"
_LONGEST_SEGMENT = 65527


def about_scaling(header: Header, form: str) -> str:
    slope, intercept = header.metadata.scaling or (1, 0)
    fate = (
        f"is noted where many readers of {form} ignore it" if form in _MEASURING else "was not kept"
    )
    return f"its value scaling (true value = {slope:g} * sample {intercept:+g}) {fate}"


def _scientific_losses(header: Header, form: str) -> list[str]:
    metadata, converted = header.metadata, form != header.metadata.format
    names = [*metadata.unkept, *(metadata.format_bound if converted else ())]
    if form != "TIFF":
        names += ["mask"] * (metadata.excluded is not None)
        names += ["no-data mark"] * (metadata.nodata is not None and metadata.tiff is not None)
    if form not in _MEASURING and any(dict(metadata.units).get(axis) for axis in header.spacing):
        names.append("spacing")
    names += ["mark as a label image"] * (metadata.labels and converted)
    losses = [f"not kept: its {'; its '.join(names)}"] * bool(names)
    scaled = metadata.scaling and converted and form != "NIfTI"
    return [*losses, about_scaling(header, form)] if scaled else losses


def carried(header: Header, form: str) -> tuple[Header, list[str]]:
    """The header for a file in the format named `form`, and a sentence on each loss."""
    metadata, losses = header.metadata, _scientific_losses(header, form)
    if metadata.xmp and (xmp := _ANNOUNCEMENT.sub(b"", metadata.xmp)) != metadata.xmp:
        losses.append("its HDR gain map, depth map or motion photo was not kept")
        metadata = replace(metadata, xmp=xmp)
    if metadata.xmp and metadata.xmp_extension and form != "JPEG":
        losses.append("the part of its XMP beyond 64 kB was not kept")
        metadata = replace(metadata, xmp=_EXTENSION.sub(b"", metadata.xmp), xmp_extension=None)
    for name in ("exif", "comment") if form == "JPEG" else ():
        if len(getattr(metadata, name) or b"") > _LONGEST_SEGMENT:
            losses.append(
                f"its {name.replace('exif', 'EXIF')} is too long for JPEG, and was not kept"
            )
            metadata = replace(metadata, **{name: None})  # type: ignore[arg-type]

    # Where a format has no place for another way of stating colour, a profile says the same.
    states_it = form == metadata.format != "TIFF" or (metadata.cicp and form in ("PNG", "HEIC"))
    icc = matching_profile(header) if states_it else stated_profile(header)
    if is_hdr(header) and not states_it:
        losses.append(f"{form} cannot state its HDR transfer curve, so it will look dull")
    elif icc and form not in _TAGGED:
        losses.append(f"{form} cannot hold its colour profile, so its colours may shift")
    exif = metadata.exif and with_size(metadata.exif, *header.plane_shape[1::-1])
    return replace(header, metadata=replace(metadata, icc=icc, exif=exif)), losses
