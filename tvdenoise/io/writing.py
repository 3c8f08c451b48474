"""Check that a format can hold a picture, then write it atomically."""

import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from tvdenoise.common import checks
from tvdenoise.common.spool import Spool
from tvdenoise.io.atomic import atomic_file, atomic_folder, check_destination
from tvdenoise.io.carrying import carried
from tvdenoise.io.errors import PathLike, blaming, file_error
from tvdenoise.io.formats import (
    BY_SUFFIX,
    Format,
    identify_folder,
    long_suffix_of,
    suffix_advice,
    suffix_of,
)
from tvdenoise.io.stores import leftovers
from tvdenoise.picture.colors import rgb_header, stretch, to_rgb
from tvdenoise.picture.header import Contents, Header
from tvdenoise.picture.picture import Picture


def write_image(
    path: PathLike,
    picture: Picture | np.ndarray,
    *,
    overwrite: bool = False,
    quality: int | None = None,
) -> None:
    """Write a picture in the format that the suffix of `path` names, whole or not at all.

    Parameters
    ----------
    path : str or os.PathLike
    picture : Picture or numpy.ndarray
        A `Picture` brings its metadata.
    overwrite : bool
        Whether a file that exists may be replaced.
    quality : int, optional
        Of a JPEG or HEIC, from 1 to 100; by default 95.

    Raises
    ------
    ImageFileError
        If the format cannot hold the depth, alpha or pages, if `path` exists and `overwrite` is
        false, or if writing fails. Any old file is left whole.

    Warns
    -----
    UserWarning
        If some of the metadata could not be kept.

    Examples
    --------
    >>> import numpy as np
    >>> from tvdenoise import write_image
    >>> write_image("ramp.png", np.arange(12, dtype=np.uint8).reshape(3, 4))
    """
    headers, planes = _as_picture(picture).contents()
    if quality is not None:
        headers = [header.with_metadata(quality=checked_quality(quality)) for header in headers]
    for loss in write_contents(
        path, Contents(headers, planes), check_format(path, headers), overwrite
    ):
        warnings.warn(loss, stacklevel=2)


def checked_quality(quality: object) -> int:
    if checks.integer("quality", quality, least=1) > 100:
        raise ValueError(f"quality must be from 1 to 100, not {quality}")
    return int(quality)  # type: ignore[call-overload]


def check_writable(path: PathLike, picture: Picture | np.ndarray) -> None:
    """Raise the `ImageFileError` that `write_image(..., overwrite=True)` would start with."""
    headers = _as_picture(picture).contents().headers
    form = check_format(path, headers)
    with blaming(path, "cannot be written"):
        check_destination(path, True, form.folder, headers[0].metadata.origin)


def check_format(path: PathLike, headers: list[Header], form: Format | None = None) -> Format:
    """The format to write (`form`, else the suffix's), once it is known that nothing is lost."""
    suffix = suffix_of(path)
    form = form or BY_SUFFIX.get(suffix) or identify_folder(path)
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
) -> list[str]:
    """Write planes as they come. None is asked for until the destination has been checked.

    `release` closes their source, which Windows would not replace while it is open. Returns a
    sentence on each part of the metadata that was lost.
    """
    adapted = [carried(_adapted_header(header, form), form.name) for header in contents.headers]
    headers, source = [header for header, _ in adapted], contents.headers[0].metadata.origin
    losses = [loss for _, lost in adapted for loss in lost]
    if source == Path(path).resolve():  # what lies beside the pixels stays, and needs no copy
        headers = [header.with_metadata(origin=None) for header in headers]
    with blaming(path, "cannot be written"):
        check_destination(path, overwrite, form.folder, source)
        losses += leftovers(Path(path), source)
        with (atomic_folder if form.folder else atomic_file)(path, overwrite) as file:
            planes = _adapted_planes(contents, form)
            losses += form.codec.write(file, Contents(headers, planes), long_suffix_of(path)) or ()
            release()
    return [f"{os.fspath(path)}: {loss}" for loss in dict.fromkeys(losses)]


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
    return header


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
