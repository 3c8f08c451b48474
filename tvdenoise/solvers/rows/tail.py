"""What speeds up the long tail of a run that lacks strong convexity. Only `auto` asks for it."""

import numpy as np

from tvdenoise.objectives.base import Array, Point

_WINDOW = 9
_LEAST_CHANCE = 0.15
_SAMPLES_PER_RUN = 128


def row_chances(gaps: Array) -> Array | None:
    """Where each row's chance to be drawn ends, given its share of the gap; None for even ones."""
    if len(gaps) < 2 * _WINDOW or not gaps.max() > 0:
        return None
    padded = np.pad(gaps.clip(0), _WINDOW - 1, "edge")
    widest = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW).max(axis=1)
    chances = np.convolve(np.sqrt(widest), np.ones(_WINDOW), "valid")
    chances = np.maximum(chances / chances.mean(), _LEAST_CHANCE)
    return np.cumsum(chances / chances.sum())[:-1]


class SampledMean:
    """The mean of the iterates at every so many epochs. Iterates that circle the solution, as on
    a long flat stretch, have a mean that is far nearer to it."""

    def __init__(self, x: Array, y: Array, epoch: int) -> None:
        self.every = 1 + epoch // _SAMPLES_PER_RUN
        self._sums = x.astype(np.float64), y.astype(np.float64)
        self._count = 1

    def add(self, x: Array, y: Array) -> None:
        for total, new in zip(self._sums, (x, y), strict=True):
            total += new
        self._count += 1

    def point(self) -> Point:
        return self._sums[0] / self._count, self._sums[1] / self._count
