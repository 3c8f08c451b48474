"""Which axis is which. Everything that a file or a caller leaves unsaid is guessed here."""

from collections.abc import Mapping, Sequence
from itertools import product
from numbers import Integral

import numpy as np

from tvdenoise.common import checks
from tvdenoise.picture.blocks import REACH

Spacing = Sequence[float] | str | None
"""The distances between samples along the last spatial axes, or "file" for the file's own."""


def find_channel_axis(shape: tuple[int, ...], channel_axis: object) -> int | None:
    """The channel axis of an image of this shape, counted from the front."""
    rank = len(shape)
    if channel_axis is None:
        return None
    if isinstance(channel_axis, str) and channel_axis == "auto":
        # A last axis of length 1 is a grey channel far more often than a stack one pixel wide.
        return rank - 1 if rank >= 3 and shape[-1] in (1, 3, 4) else None
    if isinstance(channel_axis, bool) or not isinstance(channel_axis, Integral):
        error = ValueError if isinstance(channel_axis, str) else TypeError
        raise error(f"channel_axis must be 'auto', None or an axis, not {channel_axis!r}")
    if rank < 3 or not -rank <= int(channel_axis) < rank:
        raise ValueError(
            f"channel_axis must be an axis besides rows and columns, or None; "
            f"{channel_axis} is not, for shape {shape}"
        )
    return int(channel_axis) % rank


def has_alpha(alpha: object, channels: int) -> bool:
    if isinstance(alpha, str) and alpha == "auto":
        return channels == 4
    if not isinstance(alpha, bool | np.bool_):
        raise TypeError(f"alpha must be 'auto', True or False, not {alpha!r}")
    if alpha and channels < 2:
        raise ValueError("alpha=True needs a channel axis with at least two channels")
    return bool(alpha)


def name_axes(leading: int, stated: str, channels: bool) -> str:
    """A letter for each axis of a stack of planes, given what its file states of the leading ones.

    Unnamed axes are taken as ImageJ takes them: depth (Z) innermost, then time (T); any more are Q.
    Where a leading axis is C, as in a microscope's stack, the samples of a pixel are S.
    """
    stated = stated if len(stated) == leading else "Q" * leading
    spare = iter([letter for letter in "ZT" if letter not in stated])
    names = "".join(next(spare, "Q") if letter in "QI" else letter for letter in stated[::-1])
    return names[::-1] + "YX" + ("S" if "C" in names else "C") * channels


def checked_spacing(spacing: object) -> Spacing:
    if spacing is None or (isinstance(spacing, str) and spacing == "file"):
        return spacing
    steps = np.asarray(spacing, object)
    if steps.ndim != 1 or not 1 <= len(steps) <= 3:
        raise ValueError(
            f"spacing must be the sizes of a voxel (Z, Y, X) or of a pixel (Y, X), not {spacing!r}"
        )
    return tuple(checks.number("spacing", step) for step in steps)


def find_depth(
    spacing: Spacing, leading: str, stated: Mapping[str, float] | None
) -> tuple[int | None, Sequence[float] | None]:
    """Which of the `leading` axes joins the planes into volumes, if any, and the spacing.

    `stated` is the file's spacing. Where it does not give all three, the voxels count as cubes.
    """
    if isinstance(spacing, str):
        if stated is None:
            raise ValueError("spacing='file' needs a Picture; for an array, give (Z, Y, X)")
        if "Z" not in leading:
            return None, None
        spacing = [stated[axis] for axis in "ZYX"] if stated.keys() >= {*"ZYX"} else (1, 1, 1)
    if spacing is None or len(spacing) < 3:
        return None, spacing
    if not (others := leading.rstrip("C")):
        raise ValueError("spacing has three sizes, but the image is a plane with no depth")
    if "Z" not in leading and others[-1] not in "QT":
        raise ValueError(
            f"spacing has three sizes, but the image has no depth: its axis {others[-1]} "
            "counts stage positions or the like, which are no neighbours"
        )
    return leading.rindex("Z") if "Z" in leading else len(others) - 1, spacing


def series_places(
    shape: Sequence[int], leading: str, index: Sequence[int]
) -> list[tuple[int, ...]]:
    """The indices of all blocks that show the same channel as the one at `index`."""
    axes = zip(shape, leading, index, strict=True)
    return list(product(*([at] if name == "C" else range(size) for size, name, at in axes)))


def film_places(
    shape: Sequence[int], leading: str, index: Sequence[int]
) -> dict[int, tuple[int, ...]]:
    """The indices of the frames around the one at `index`, by how many frames later they come.

    Time is T. Failing that it is the first unnamed axis, or Z, as which plain pages are read.
    """
    axis = next((leading.index(name) for name in "TQZ" if name in leading), None)
    if axis is None:
        return {}
    now = index[axis]
    times = range(max(now - REACH, 0), min(now + REACH + 1, shape[axis]))
    return {at - now: (*index[:axis], at, *index[axis + 1 :]) for at in times if at != now}


def channel_at(shape: Sequence[int], leading: str, index: Sequence[int]) -> tuple[int, int]:
    """Which channel the block at `index` shows, and of how many."""
    return (index[leading.index("C")], shape[leading.index("C")]) if "C" in leading else (0, 1)
