"""Finds salt and pepper, hot pixels and other lone wrong samples."""

import math
from dataclasses import dataclass

import numpy as np

from tvdenoise.estimate.patches import patches, standardise
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block

_SIDE = 5
_CENTRE = _SIDE**2 // 2
_NEAREST = [6, 7, 8, 11, 13, 16, 17, 18]
# An impulse is off its surroundings' median by this share of the range, and by this many of their
# median deviations (4.7 standard deviations of Gaussian noise).
LEAST_JUMP = 0.25
LEAST_DEVIATIONS = 7
_AWAY = 0.35
_FEWEST_FOUND = 4
_FEWEST_TRIED = 30
_LEAST_SHARE = 0.002


@dataclass(frozen=True)
class Impulses:
    bright: float = 0.0
    """The share of samples that are far too bright."""
    dark: float = 0.0
    level: float = 0.0
    """The standard deviation that they add, in the image's units."""
    whole_pixels: bool = False
    """Whether an impulse hits all of a pixel's channels at once."""

    @property
    def share(self) -> float:
        return self.bright + self.dark


def find_impulses(plane: Block, samples: int = 6000) -> Impulses:
    channels = len(plane.samples)
    windows = patches(plane, _SIDE, _SIDE, samples // channels + 1, known=0.2)
    _, scale = standardise(windows)
    windows = windows.reshape(channels, -1, _SIDE**2)
    windows = windows[:, ~np.isnan(windows[..., _CENTRE]).any(axis=0)]
    if not windows.size:
        return Impulses()
    median = _median_of_known(windows)
    jumps = windows - median
    spread = _median_of_known(np.abs(jumps))
    spread = np.maximum(spread, np.median(spread, axis=1, keepdims=True))
    # Integers would tie with a round limit.
    limit = np.maximum(LEAST_JUMP, LEAST_DEVIATIONS * spread) * (1 + 1e-4)

    shares, variance, hit = [0.0, 0.0], 0.0, np.zeros(jumps.shape[:2], bool)
    own = jumps[..., _CENTRE]
    for side, (room, far) in enumerate([(1 - median, jumps > limit), (median, jumps < -limit)]):
        possible = (room > limit)[..., 0]
        # Impulses fall independently, so they are as common where no neighbour is one. The
        # samples of lines, corners and glints are not.
        tried = possible & ~far[..., _NEAREST].any(axis=2)
        found = tried & far[..., _CENTRE]
        stuck, away = _stuck(windows if side == 0 else 1 - windows)
        if stuck.sum() * tried.sum() >= found.sum() * away.sum() and stuck.any():
            found, tried, possible = stuck, away, away
        if found.sum() >= _FEWEST_FOUND and tried.sum() >= _FEWEST_TRIED:
            shares[side] = float(found.sum() / tried.sum())
            variance += shares[side] * possible.mean() * np.square(own[found]).mean()
            hit |= found
    if sum(shares) < _LEAST_SHARE:
        return Impulses()
    sizes = np.abs(own[:, hit.any(axis=0)]) + 1e-9
    channels_hit = (sizes.sum(axis=0) ** 2 / np.square(sizes).sum(axis=0)).mean()
    whole_pixels = bool(channels_hit > (1 + channels) / 2)
    return Impulses(shares[0], shares[1], scale * math.sqrt(variance), whole_pixels)


def _stuck(windows: Array) -> tuple[Array, Array]:
    """The centres that sit at 1 by chance, and those whose sound neighbours are far from 1.

    This still works where impulses are so many that they hide in the median deviation.
    """
    ring, centres = np.delete(windows, _CENTRE, axis=2), windows[..., _CENTRE]
    sound = (ring > 0) & (ring < 1)
    away = ring.sum(axis=2, where=sound) < (1 - _AWAY) * sound.sum(axis=2)
    stuck = away & (centres == 1)
    # Clipped grain has as many samples just below 1, and highlights come in clusters.
    nearly = (away & (centres > 0.85) & (centres < 1)).sum()
    clustered = (ring[stuck] == 1).sum() / ring.shape[2] > (
        stuck.sum() / max(away.sum(), 1) + 0.05
    ) * stuck.sum()
    return stuck & (stuck.sum() > 3 * nearly and not clustered), away


def _median_of_known(windows: Array) -> Array:
    known = windows.shape[-1] - np.isnan(windows).sum(axis=-1, keepdims=True)
    return np.take_along_axis(np.sort(windows), known // 2, axis=-1)
