"""Finds salt and pepper, hot pixels and other lone wrong samples."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tvdenoise.estimate.patches import ends, patches, usual_ends
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block

_SIDE = 5
_CENTRE = _SIDE**2 // 2
_NEAREST, _BESIDE = [6, 7, 8, 11, 13, 16, 17, 18], [7, 11, 13, 17]
# An impulse is off its surroundings' median by this share of the usual range, and by this many of
# their median deviations (4.7 standard deviations of Gaussian noise).
LEAST_JUMP = 0.25
LEAST_DEVIATIONS = 7
# A fifth of the steps between neighbours in Gaussian noise are below so many deviations.
_SMALL_STEP = 0.358
_AWAY = 0.35
_FEWEST_FOUND = 4
_FEWEST_TRIED = 30
_LEAST_SHARE, MANY = 0.002, 0.01
# So many rows and columns show how lone samples are spread, in squares of this side. Their density
# may vary by this share of its square.
_MIDDLE, _CELL, _MOST_CLUMPING = 384, 24, 0.15
# The share of its light that the sharpest of stars spills onto each of its nearest neighbours.
_LEAST_SPILL = 0.025
_MOSTLY = 0.5
# If more neighbours than this differ by a jump, or more samples are lone, the scene is a dither.
_MOST_STEPS, _MOST_OF_ONE_SIGN = 0.33, 0.45


@dataclass(frozen=True)
class Impulses:
    bright: float = 0.0
    """The share of samples that are far too bright."""
    dark: float = 0.0
    level: float = 0.0
    """The standard deviation that they add, in the image's units."""
    whole_pixels: bool = False
    """Whether an impulse hits all of a pixel's channels at once."""
    stuck: bool = False
    """Whether they sit at the very ends of the range."""

    @property
    def share(self) -> float:
        return self.bright + self.dark


def find_impulses(plane: Block, samples: int = 6000) -> Impulses:
    channels = len(plane.samples)
    windows = patches(plane, _SIDE, _SIDE, samples // channels + 1, known=0.2)
    (low, high), usual = ends(windows), np.diff(usual_ends(windows, 0.01)).item()
    scale, usual = high - low or 1.0, usual / (high - low or 1.0)
    windows = ((windows - low) / scale).reshape(channels, -1, _SIDE**2)
    windows = windows[:, ~np.isnan(windows[..., _CENTRE]).any(axis=0)]
    if not windows.size:
        return Impulses()
    median = _median_of_known(windows)
    jumps = windows - median
    spread = _median_of_known(np.abs(jumps))
    spread = np.maximum(spread, np.median(spread, axis=1, keepdims=True))
    # Integers would tie with a round limit.
    limit = np.maximum(LEAST_JUMP * usual, LEAST_DEVIATIONS * spread) * (1 + 1e-4)

    shares, variance, hit = [0.0, 0.0], 0.0, np.zeros(jumps.shape[:2], bool)
    own, at_ends = jumps[..., _CENTRE], np.isin(windows[..., _CENTRE], (0, 1))
    for side, (room, far) in enumerate([(1 - median, jumps > limit), (median, jumps < -limit)]):
        possible = (room > limit)[..., 0]
        # Impulses fall independently, so they are as common where no neighbour is one. The
        # samples of lines, corners and glints are not.
        tried = possible & ~far[..., _NEAREST].any(axis=2)
        found = tried & far[..., _CENTRE]
        stuck, away = _stuck(windows if side == 0 else 1 - windows, usual)
        if stuck.sum() * tried.sum() >= found.sum() * away.sum() and stuck.any():
            found, tried, possible = stuck, away, away
        if found.sum() < _FEWEST_FOUND or tried.sum() < _FEWEST_TRIED:
            continue
        if found.sum() > _MOST_OF_ONE_SIGN * tried.sum():
            return Impulses()
        if are_impulses(_middle(plane), usual * scale, dark=side == 1, with_bright=shares[0] > 0):
            shares[side] = float(found.sum() / tried.sum())
            variance += shares[side] * possible.mean() * np.square(own[found]).mean()
            hit |= found
    if sum(shares) < _LEAST_SHARE:
        return Impulses()
    sizes = np.abs(own[:, hit.any(axis=0)]) + 1e-9
    channels_hit = (sizes.sum(axis=0) ** 2 / np.square(sizes).sum(axis=0)).mean()
    whole_pixels = bool(channels_hit > (1 + channels) / 2)
    return Impulses(
        shares[0],
        shares[1],
        scale * math.sqrt(variance),
        whole_pixels,
        bool(at_ends[hit].mean() > _MOSTLY),
    )


def least_jump(planes: Array, usual: float) -> float:
    """How far an impulse stands out at the least, where NaN marks the unknown samples.

    An empty sky's `usual` range is that of its grain, a share of which the grain itself would jump.
    """
    steps = np.abs(np.diff(planes[..., :: planes.shape[-2] // 64 | 1, :]))
    steps = steps[~np.isnan(steps)]
    grain = np.quantile(steps, 0.2) / _SMALL_STEP if steps.size else 0.0
    return max(LEAST_JUMP * usual, min(3 * grain, LEAST_JUMP * np.diff(ends(planes)).item()))


def are_impulses(planes: Array, usual: float, dark: bool, with_bright: bool) -> bool:
    """Whether the lone bright or `dark` samples of `planes` (C, H, W) could be faults.

    Stars, full stops, dithers and the holes of a depth map are lone samples too. `usual` is the
    usual range of the samples, and NaN marks the unknown ones.
    """
    if min(planes.shape[1:]) < _CELL:
        return True
    planes, jump = -planes if dark else planes, least_jump(planes, usual)
    height, width = np.subtract(planes.shape[1:], _SIDE - 1)
    window = [planes[:, i : i + height, j : j + width] for i, j in np.ndindex(_SIDE, _SIDE)]
    own, nearest = window[_CENTRE], [window[at] for at in _NEAREST]
    around = reduce(np.fmax, nearest)
    lone = own - around > jump
    if lone.sum() < _FEWEST_FOUND - 1:
        return False
    windows = np.stack([each[lone] for each in window], axis=1)
    values, typical = windows[:, _CENTRE], np.sort(windows[:, _CENTRE])[len(windows) // 2]

    # Light spills onto the neighbours of a dot or a star, and onto no fault's.
    ground = _median_of_known(np.delete(windows, [_CENTRE, *_NEAREST], axis=1))
    spills = np.nan_to_num((windows[:, _BESIDE] - ground) / (values[:, None] - ground).clip(jump))
    spills = spills.mean(axis=1)
    if np.median(spills) - 2 * spills.std() / math.sqrt(len(spills)) > _LEAST_SPILL:
        return False

    # Salt, pepper and dead pixels are stuck at one value. A dot of ink has grain on top.
    stuck = np.unique(values, return_counts=True)[1].max() > max(_MOSTLY * len(values), 1)
    alike = np.abs(own - typical) < jump / 2
    if not stuck:
        dithered = (np.abs(own - window[_CENTRE - 1]) > jump).mean() > _MOST_STEPS
        if dithered or (dark and (alike[lone].mean() > _MOSTLY or not with_bright)):
            return False
    if not stuck or (dark and not with_bright):
        # Small dots and holes have the value of larger ones.
        rims = alike & (own - reduce(np.fmin, nearest) > jump) & (typical - around > -jump / 2)
        if lone.sum() < rims.sum() * (1 - rims.mean()) ** len(nearest) / 2:
            return False
    return _fall_at_random(lone, (typical - around > jump) & ~np.isnan(own))


def _fall_at_random(marks: Array, possible: Array) -> bool:
    """Whether no rows, columns or squares have far more than their share of the `marks`."""
    marks, (_, height, width) = marks & possible, marks.shape
    share = marks.sum() / max(possible.sum(), 1)

    def counted(flags: Array, rows: int, columns: int) -> Array:
        by_rows = np.add.reduceat(flags, range(0, height, rows), 1, np.int32)
        return np.add.reduceat(by_rows, range(0, width, columns), 2, np.float64)

    for group in (1, width), (height, 1), (_CELL, _CELL):
        found, expected = counted(marks, *group), share * counted(possible, *group)
        # By chance alone, a count's variance is its mean.
        excess, size = np.square(found - expected).sum() - found.sum(), np.square(expected).sum()
        if excess > _MOST_CLUMPING * size + 6 * math.sqrt(2 * len(marks) * size) + 6:
            return False
    return True


def _middle(plane: Block) -> Array:
    """As much of `plane` as shows how common impulses are spread, with NaN where unknown."""
    top, left = (max(side - _MIDDLE, 0) // 2 for side in plane.samples.shape[1:])
    part, unknown = np.s_[:, top : top + _MIDDLE, left : left + _MIDDLE], plane.unknown()
    samples = plane.samples[part].astype(np.float64)
    return samples if unknown is None else np.where(unknown[part], np.nan, samples)


def _stuck(windows: Array, usual: float) -> tuple[Array, Array]:
    """The centres that sit at 1 by chance, and those whose other neighbours are far from 1.

    This still works where impulses are so many that they hide in the median deviation.
    """
    ring, centres = np.delete(windows, _CENTRE, axis=2), windows[..., _CENTRE]
    inliers = (ring > 0) & (ring < 1)
    away = ring.sum(axis=2, where=inliers) < (1 - _AWAY * usual) * inliers.sum(axis=2)
    stuck = away & (centres == 1)
    # Clipped grain has as many samples just below 1, and highlights come in clusters.
    nearly = (away & (centres > 1 - 0.15 * usual) & (centres < 1)).sum()
    clustered = (ring[stuck] == 1).sum() / ring.shape[2] > (
        stuck.sum() / max(away.sum(), 1) + 0.05
    ) * stuck.sum()
    return stuck & (stuck.sum() > 3 * nearly and not clustered), away


def _median_of_known(windows: Array) -> Array:
    known = windows.shape[-1] - np.isnan(windows).sum(axis=-1, keepdims=True)
    return np.take_along_axis(np.sort(windows), known // 2, axis=-1)
