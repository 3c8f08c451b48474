"""Undoes the shift of the mean where even noise was cut off at black or at white."""

import math
from functools import partial

import numpy as np

from tvdenoise.estimate.noise.grain import Grain
from tvdenoise.kernels import threads
from tvdenoise.objectives.base import Array

# The true value's distance from the cut, in deviations of the noise; the chance that a sample is
# cut; and the mean and variance of the samples.
_ROOM = np.linspace(-0.5, 4, 46)
_CUT = np.array([math.erfc(room / math.sqrt(2)) / 2 for room in _ROOM])
_MEAN = _ROOM * (1 - _CUT) + np.exp(-(_ROOM**2) / 2) / math.sqrt(2 * math.pi)
_VARIANCE = 1 - _CUT + _ROOM * _MEAN - _MEAN**2
_LEAST_SHARE = 0.003
_MOST_MISMATCH = 1.5
# A pile holds so many times the samples beyond it, and those are at most this share of all.
_PILE, _MOST_BEYOND = 5, 0.02
_SAMPLE_SIZE = 50_000


def lift(room: Array) -> Array:
    """By how many deviations the mean moves away from a cut that is `room` deviations away."""
    return np.interp(room, _ROOM, _MEAN - _ROOM)


def unclip(
    data: Array, guide: Array, seen: tuple[Array, Array], ends: Array, level: float, workers: int
) -> None:
    """Correct a channel and its guide in place, at any of `ends` that cut noise of `level`.

    `seen` holds some of the samples, from before any averaging, and their guide.
    """

    def correct(end: float, sign: int, rows: slice) -> None:
        shift = sign * level * np.interp(sign * (guide[rows] - end) / level, _MEAN, _MEAN - _ROOM)
        data[rows] -= shift
        guide[rows] -= shift

    for end, sign in zip(ends.tolist(), (1, -1), strict=True):
        samples, means = (sign * (each - end) / level for each in seen)
        if _was_cut(samples, means):
            threads.in_bands(partial(correct, end, sign), (1, *data.shape), workers)


def subsample(samples: Array) -> Array:
    """A copy of enough of them to judge by."""
    return samples.flat[:: samples.size // _SAMPLE_SIZE | 1]


def likely_cuts(samples: Array) -> Array:
    """The lowest and the highest value, or those at which samples pile up close to them.

    Setting a spot aside may have put a few samples beyond a cut.
    """
    values, counts = np.unique(subsample(samples), return_counts=True)
    cuts = []
    for order in (1, -1):
        beyond = counts[::order].cumsum() - counts[::order]
        piled = (counts[::order] > _PILE * beyond) & (beyond < _MOST_BEYOND * counts.sum())
        cuts.append(values[::order][piled][-1])
    return np.array(cuts, float)


def uncut_level(grain: Grain, ends: Array) -> float:
    """The deviation where the picture is far from both ends."""
    room = np.minimum(grain.brightness - ends[0], ends[1] - grain.brightness) / grain.level
    return grain.level * math.sqrt(grain.gain[room >= min(room.max(), 2)].mean())


def _was_cut(samples: Array, means: Array) -> bool:
    """Few photons and a camera's shadows pile up at black too, but with far less noise there."""
    near, cut = means < 1, np.abs(samples) < 1e-4
    if (near & cut).mean() < _LEAST_SHARE or samples[~cut].min(initial=1) > 0.5:
        return False
    seen = cut[near].mean(), np.square(samples - means)[near].mean()
    expected = [np.interp(means[near], _MEAN, table).mean() for table in (_CUT, _VARIANCE)]
    return all(1 / _MOST_MISMATCH < ratio < _MOST_MISMATCH for ratio in np.divide(seen, expected))
