"""A quick, smooth guess at missing samples."""

import numpy as np

from tvdenoise.objectives.base import Array


def fill_smoothly(plane: Array) -> None:
    """Replace each NaN of a 2-D array by a mean of the known samples around it, in place.

    The further these are, the wider the mean, so that noise is not drawn out into streaks.
    """
    lost = np.isnan(plane)
    if lost.any() and not lost.all():
        guess = _blend(np.nan_to_num(plane), (~lost).astype(plane.dtype))
        # Rounding must not take a mean out of the known range.
        plane[lost] = np.clip(guess[lost], np.nanmin(plane), np.nanmax(plane))


def _blend(sums: Array, known: Array) -> Array:
    """Each block's own samples, for the share of it that is `known`, and a coarser guess."""
    if sums.size == 1:
        return sums / known
    height, width = sums.shape
    coarse = _blend(_halved(sums), _halved(known))
    return sums + (1 - known) * doubled(doubled(coarse).T).T[:height, :width]


def _halved(plane: Array) -> Array:
    even = np.pad(plane, [(0, side % 2) for side in plane.shape])
    return (even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]) / 4


def doubled(rows: Array) -> Array:
    """Twice as many rows, by linear interpolation."""
    padded = np.pad(rows, [(1, 1)] + [(0, 0)] * (rows.ndim - 1), mode="edge")
    twice = np.repeat(0.75 * rows, 2, axis=0)
    twice[0::2] += 0.25 * padded[:-2]
    twice[1::2] += 0.25 * padded[2:]
    return twice
