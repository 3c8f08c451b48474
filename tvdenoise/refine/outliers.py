"""Marks the samples that hold no data: salt and pepper, and hot or dead pixels."""

from functools import reduce

import numpy as np

from tvdenoise.estimate.noise.impulses import (
    LEAST_DEVIATIONS,
    LEAST_JUMP,
    MANY,
    Impulses,
    are_impulses,
    least_jump,
)
from tvdenoise.estimate.patches import usual_ends
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.filters import mirrored
from tvdenoise.picture.blocks import Block

# Fewer lone samples than this are taken for the scene's own glints.
_FEWEST, _LEAST_SHARE = 4, 1e-4
_MOST_TRIED = 0.03
_NEAREST = [6, 7, 8, 11, 13, 16, 17, 18]
# As shares of the usual range: a sample this near its neighbours is no impulse, or a harmless one;
# and what the plain result must have removed for a sample to count as one.
_HARMLESS, _REMOVED = 0.03, 0.12


def find_outliers(block: Block, counted: Impulses, robust: Array | None) -> Array:
    """True at each outlier. `counted` are the impulses that were counted.

    `robust` is the plain result, if its model singles impulses out.
    """
    unknown = block.unknown()
    found = np.zeros(block.samples.shape, bool)
    for c, (samples, marks) in enumerate(zip(block.samples, found, strict=True)):
        known = np.ones(samples.shape, bool) if unknown is None else ~unknown[c]
        values = samples if unknown is None else samples[known]
        low, high = float(values.min()), float(values.max())
        if low == high:
            continue
        usual = np.diff(usual_ends(values, 0.01)).item()
        inliers = known & (samples != low) & (samples != high)
        for end, sign, share in (high, 1, counted.bright), (low, -1, counted.dark):
            # In units of the usual range, from 0 at this end to below it.
            from_end = np.full(samples.shape, np.nan, np.float32)
            np.divide(samples - np.float64(end), sign * usual, out=from_end, where=known)
            at_end = from_end == 0
            # In a dark picture, pepper is too near the scene to be counted, but is as common.
            if counted.share and at_end.mean() > (share or counted.share) / 2:
                marks |= _at_the_end(from_end, inliers, share or counted.share)
            elif share >= MANY / 2 and robust is not None:
                marks |= known & (np.abs(samples - robust[c]) > _REMOVED * usual)
            elif (lone := _lone(from_end)).any():
                if not are_impulses(sign * from_end[None], 1, sign < 0, marks.any()):
                    continue
                stuck = at_end[lone].mean() > 0.5
                marks |= lone | _at_the_end(from_end, inliers, lone.mean()) if stuck else lone
            elif share and robust is not None:  # amid texture, which hides them from `_lone`
                marks |= sign * np.where(known, samples - robust[c], 0) > LEAST_JUMP * usual
        if not (known & ~marks).any():
            marks[:] = False
    return found


def _at_the_end(plane: Array, inliers: Array, share: float) -> Array:
    """Which samples at 0 are impulses, of which there are `share`; the others are highlights."""
    at_end = plane == 0
    around = _window_sums(at_end.astype(np.uint8)) - 1.0
    by_chance = 24 * share + 4 * np.sqrt(24 * share * (1 - share)) + 1.5
    shortfall = _window_sums(np.where(inliers, -plane, 0))
    count = _window_sums(inliers.astype(np.uint8))
    highlight = (around > by_chance) & (shortfall <= LEAST_JUMP * count)
    harmful = (shortfall > _HARMLESS * count) | (count == 0)
    return at_end & ~highlight & harmful & ~_fits_a_pattern(at_end, share)


def _fits_a_pattern(marks: Array, share: float) -> Array:
    """Where the pattern of the eight neighbours goes with a mark far more often than chance has it.

    Such marks are mostly the scene's: strokes, or the rims of holes.
    """
    (height, width), padded = marks.shape, np.pad(marks, 1)
    patterns = np.zeros(marks.shape, np.uint8)
    for i, j in np.ndindex(3, 3):
        if (i, j) != (1, 1):
            patterns = 2 * patterns + padded[i : i + height, j : j + width]
    by_chance = share * np.bincount(patterns.ravel(), minlength=256)
    likely = np.bincount(patterns[marks], minlength=256) > 2 * by_chance + 4 * by_chance**0.5 + 2
    likely[0] = False
    return likely[patterns]


def _window_sums(plane: Array) -> Array:
    height, width = plane.shape
    padded = np.pad(plane, 2, "symmetric")
    down = reduce(np.add, (padded[i : i + height] for i in range(5)))
    return reduce(np.add, (down[:, j : j + width] for j in range(5)))


def _lone(plane: Array) -> Array:
    """Samples far above all their neighbours but one, if enough of them are beyond doubt."""
    found = np.zeros(plane.shape, bool)
    if min(plane.shape) < 3:
        return found
    padded = np.pad(plane, 1, "reflect")
    across = np.fmax(padded[1:-1, :-2], padded[1:-1, 2:])
    lower = np.fmin(across, np.fmax(padded[:-2, 1:-1], padded[2:, 1:-1]), out=across)
    rows, columns = np.nonzero(plane - lower > least_jump(plane, 1))
    fewest = max(_FEWEST, _LEAST_SHARE * plane.size)
    if not fewest <= len(rows) <= _MOST_TRIED * plane.size + _FEWEST:
        return found
    down, along = (
        mirrored(-2, size + 2, size)[at[:, None] + np.arange(5)]
        for at, size in zip((rows, columns), plane.shape, strict=True)
    )
    own = plane[rows, columns]
    windows = plane[down[:, :, None], along[:, None]].reshape(-1, 25)
    windows = np.where(np.isnan(windows), lower[rows, columns, None], windows)
    median = np.median(windows, axis=1)
    spread = np.median(np.abs(windows - median[:, None]), axis=1)
    usual = np.median(spread)
    second = np.sort(windows[:, _NEAREST])[:, -2]
    likely = (own - second > LEAST_JUMP / 2) & (
        own - median > LEAST_DEVIATIONS * np.maximum(spread, usual)
    )
    # Light spills onto a glint's or a star's neighbours, and onto no hot pixel's.
    sure = likely & (own - second > LEAST_JUMP) & (second - median < (own - median) / 8)
    if sure.sum() >= max(fewest, likely.sum() / 3):
        likely |= own - second > max(LEAST_JUMP, LEAST_DEVIATIONS * usual)  # on edges too
        found[rows[likely], columns[likely]] = True
    return found
