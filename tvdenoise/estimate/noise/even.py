"""Recognises white noise of one strength everywhere, whose level then needs no judgement.

Scenes of flat shapes with sharp edges, which the fitted networks have seldom seen, are thus
measured exactly. It goes by what varies both across and down, as level and upright edges do not.
"""

import math

import numpy as np

from tvdenoise.estimate.noise.spectrum import COSINES
from tvdenoise.objectives.base import Array

_OBLIQUE = COSINES[2:]
_COARSE = np.add.outer(*[np.arange(6)] * 2).ravel() < 5
# The median size of a Gaussian sample.
_MEDIAN = 0.6745
# How far the spectrum may be from level; and the noise of all, dark and bright parts from the flat.
_TILT, _SLACK = 0.04, (0.05, 0.06, 0.1)
_DARK, _BRIGHT = 0.1, 0.96
_BY_CHANCE = 0.7
_DIGITS = 9
_FEWEST_CELLS, _CALM = 100, 0.7


def even_variance(blocks: Array) -> float | None:
    """Of blocks (N, 8, 8), if their noise is such."""
    squares = np.square(_OBLIQUE @ blocks @ _OBLIQUE.T).reshape(len(blocks), -1)
    halves = squares[:, _COARSE].mean(axis=1), squares[:, ~_COARSE].mean(axis=1)
    # Each half is measured where the other is calm, which does not favour low noise.
    coarse, fine = (own[other <= np.median(other)].mean() for own, other in (halves, halves[::-1]))
    chance = _BY_CHANCE / math.sqrt(len(blocks))
    if abs(coarse - fine) >= (_TILT + chance) * fine:
        return None

    sizes, brightness, _ = _cells(blocks)
    dark, bright = np.quantile(brightness, (_DARK, _BRIGHT))
    parts = sizes, sizes[brightness <= dark], sizes[brightness >= bright]
    variance = float(coarse + fine) / 2
    ratios = np.array([np.median(part) for part in parts]) / (_MEDIAN * math.sqrt(variance))
    return variance if (np.abs(ratios - 1) < np.add(_SLACK, chance)).all() else None


def most_variance(blocks: Array, knots: Array) -> Array:
    """An upper bound on white Gaussian noise near each brightness; infinite where there is none."""
    sizes, brightness, slopes = _cells(blocks)
    borders = (knots[1:] + knots[:-1]) / 2
    # With so few knots, counting in bytes is several times quicker than searching.
    nearest = (brightness > borders[:, None]).sum(axis=0, dtype=np.uint8)
    bounds = np.full(len(knots), np.inf)
    for at in range(len(knots)):
        if (count := len(near := np.flatnonzero(nearest == at))) >= _FEWEST_CELLS:
            own, rank = slopes[near], int(_CALM * (count - 1))
            calm = own <= np.partition(own, rank)[rank]
            mean = (calm * np.square(sizes[near])).sum() / np.count_nonzero(calm)
            bounds[at] = mean * (1 + 2 / math.sqrt(count))
    return bounds


def _cells(blocks: Array) -> tuple[Array, Array, Array]:
    """Of each 2 × 2: the size of its twist, its mean and its slope, whose noises are independent.

    Few of these hold an edge, even where every block does.
    """
    a, b, c, d = (blocks[:, i::2, j::2].ravel() for i in (0, 1) for j in (0, 1))
    # Cells of integers often tie. Rounding errors must not decide which of those are taken.
    mean, slope = (a + b + c + d) / 4, np.sqrt((a - d) ** 2 + (b - c) ** 2)
    return np.abs(a - b - c + d) / 2, mean.round(_DIGITS), slope.round(_DIGITS)
