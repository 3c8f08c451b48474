"""Check that a format can hold a picture, then write it atomically."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from tvdenoise.common.spool import Spool
from tvdenoise.io.atomic import atomic_file, atomic_folder, check_destination
from tvdenoise.io.errors import PathLike, blaming, file_error
from tvdenoise.io.formats import BY_SUFFIX, Format, suffix_advice, suffix_of
from tvdenoise.picture.colors import (
    gamma_profile,
    matching_profile,
    rgb_header,
    stretch,
    to_rgb,
)
from tvdenoise.picture.header import Contents, Header
from tvdenoise.picture.picture import Picture


def write_image(path: PathLike, picture: Picture | np.ndarray, *, overwrite: bool = False) -> None:
    """Write a picture (or a bare array) in the format that the suffix of `path` names.

    Raises `ImageFileError`, leaving any old file whole, if the format cannot hold the depth, alpha
    or pages, if `path` exists and `overwrite` is false, or if writing fails.
    """
    contents = _as_picture(picture).contents()
    write_contents(path, contents, check_format(path, contents.headers), overwrite)


def check_writable(path: PathLike, picture: Picture | np.ndarray) -> None:
    """Raise the `ImageFileError` that `write_image(..., overwrite=True)` would start with."""
    form = check_format(path, _as_picture(picture).contents().headers)
    with blaming(path, "cannot be written"):
        check_destination(path, True, form.folder)


def check_format(path: PathLike, headers: list[Header], form: Format | None = None) -> Format:
    """The format to write (`form`, else the suffix's), once it is known that nothing is lost."""
    suffix = suffix_of(path)
    form = form or BY_SUFFIX.get(suffix)
    if form is None:
        raise file_error(path, suffix_advice())
    if not form.available:
        raise file_error(path, form.install_advice)
    if loss := _loss(form, suffix, headers):
        raise file_error(path, f"{form.name} cannot hold {loss}; write a .tif instead")
    return form


def write_contents(
    path: PathLike,
    contents: Contents,
    form: Format,
    overwrite: bool,
    release: Callable[[], object] = lambda: None,
) -> None:
    """Write planes as they come. None is asked for until the destination has been checked.

    `release` closes their source, which Windows would not replace while it is open.
    """
    headers = [_adapted_header(header, form) for header in contents.headers]
    with blaming(path, "cannot be written"):
        check_destination(path, overwrite, form.folder)
        with (atomic_folder if form.folder else atomic_file)(path, overwrite) as file:
            planes = _adapted_planes(contents, form)
            form.codec.write(file, Contents(headers, planes), suffix_of(path))
            release()


def _as_picture(picture: Picture | np.ndarray) -> Picture:
    return picture if isinstance(picture, Picture) else Picture.from_array(picture)


def _loss(form: Format, suffix: str, headers: list[Header]) -> str | None:
    """What writing in this format would lose, if anything."""
    header, metadata = _without_lone_channel(headers[0]), headers[0].metadata
    pages = sum(header.plane_count for header in headers)
    if len(headers) > 1 and form.pages != "mixed":
        return f"{pages} pages of different sizes or kinds"
    if pages > 1 and (form.pages == "one" or (form.pages == "frames" and not metadata.durations)):
        return f"a stack of {pages} pages"
    from_same_format = metadata.format == form.name
    # HEIC's 10 bits are read as 16, and can go back as they came.
    deep_heic = from_same_format and form.name == "HEIC" and header.dtype == np.uint16
    if form.dtypes and header.dtype.name not in ("bool", *form.dtypes) and not deep_heic:
        bits = 8 * header.dtype.itemsize
        return f"{bits}-bit ({header.dtype.name}) samples"
    if header.space == "samples" and form.dtypes:
        return f"{header.channels} channels that are not colours"
    if form.name in ("NIfTI", "Zarr") and header.channels > 1:
        return "several samples to a pixel"
    if header.alpha and not form.alpha:
        return "transparency (alpha)"
    if max(header.plane_shape[:2]) > form.max_side:
        return f"more than {form.max_side} pixels a side"
    if form.name == "GIF" and header.alpha and not from_same_format:
        return "partial transparency (alpha)"
    if form.name == "GIF" and header.space != "grey" and not metadata.levels:
        return "24-bit colour"
    if form.name == "PNM" and suffix in (".pbm", ".pgm") and header.space != "grey":
        return f"colour in a {suffix} file"
    if form.name == "PNM" and suffix == ".pbm" and metadata.levels != 2 and header.dtype != bool:
        return "shades of grey in a .pbm file"
    return None


def _without_lone_channel(header: Header) -> Header:
    if header.space == "samples" and header.channels == 1:
        return replace(header, shape=header.shape[:-1], space="grey")
    return header


def _needs_stretch(header: Header, form: Format) -> bool:
    """12-bit grey values are measurements and stay; 12-bit colour must go on looking the same."""
    return bool(header.metadata.white and header.channels > 1 and not form.any_white)


def _adapted_header(header: Header, form: Format) -> Header:
    if header.space not in form.spaces:
        header = rgb_header(header)
    if form.name != "NPY":
        header = _without_lone_channel(header)
        if header.dtype == bool:
            header = replace(header, dtype=np.dtype(np.uint8))
    icc = matching_profile(header)
    return header.with_metadata(icc=icc if icc or form.name == "PNG" else gamma_profile(header))


def _adapted_planes(contents: Contents, form: Format) -> Iterator[np.ndarray | Spool]:
    for header in contents.headers:
        adapted = _adapted_header(header, form)
        for plane in islice(contents.planes, header.plane_count):
            same = (adapted.dtype, adapted.space) == (header.dtype, header.space)
            if isinstance(plane, Spool) and form.streams and same:
                yield plane.reshape(adapted.plane_shape)
                continue
            plane = np.asarray(plane)
            if adapted.dtype != header.dtype:
                plane = stretch(plane, 1, adapted.dtype)
            if adapted.space != header.space:
                plane = to_rgb(plane, header)
            elif _needs_stretch(header, form):
                plane = stretch(plane, header.metadata.white or 1, plane.dtype)
            yield np.ascontiguousarray(plane).reshape(adapted.plane_shape)
