"""What speeds up the long tail of a run that lacks strong convexity."""

import numpy as np

from tvdenoise.objectives.base import Array, Point

_WINDOW = 9  # rows over which gaps are smoothed
_LEAST_CHANCE = 0.15
_UNEVEN = 1.8  # the ratio of largest to mean share from which uneven sweeps pay
_GOLDEN = (5**0.5 - 1) / 2
# A sample of the iterates costs about two epochs.
_FEWEST_BETWEEN, _SAMPLES_PER_RUN = 4, 128


def row_shares(gaps: Array) -> Array | None:
    """In what share of the sweeps each row should take part, given its gap; None if evenly."""
    if len(gaps) < 2 * _WINDOW or not gaps.max() > 0:
        return None
    places = np.arange(1 - _WINDOW, len(gaps)) + np.arange(_WINDOW)[:, None]
    widest = gaps.take(places, mode="clip").max(axis=0, initial=0)
    shares = np.convolve(np.sqrt(widest), np.ones(_WINDOW), "valid")
    shares = np.maximum(shares / shares.mean(), _LEAST_CHANCE)
    return shares / shares.max() if shares.max() > _UNEVEN * shares.mean() else None


class UnevenDraws:
    """Sweeps in the given `order` of rows, each of which takes part in its share of them."""

    def __init__(self, order: Array, shares: Array, seed: int) -> None:
        self._order, self._shares = order, shares[order]
        self._count, self._left = seed, order[:0]

    def take(self, count: int) -> Array:
        while (short := count - len(self._left)) > 0:
            numbers = self._count + np.arange(1 + int(short / self._shares.sum()))
            # Multiples of the golden ratio spread each row's turns evenly.
            _, places = np.nonzero((numbers * _GOLDEN % 1)[:, None] < self._shares)
            self._count += len(numbers)
            self._left = np.concatenate([self._left, self._order[places]])
        draws, self._left = np.split(self._left, [count])
        return draws


class SampledMean:
    """The mean of the iterates at every so many epochs. Iterates that circle the solution, as on
    a long flat stretch, have a mean that is far nearer to it."""

    def __init__(self, x: Array, y: Array, epoch: int | None = None) -> None:
        """It samples every epoch, or more sparsely the later the `epoch` at which it begins."""
        self.every = 1 if epoch is None else _FEWEST_BETWEEN + epoch // _SAMPLES_PER_RUN
        self._sums = x.copy(), y.copy()
        self.count = 1

    def add(self, x: Array, y: Array) -> None:
        for total, new in zip(self._sums, (x, y), strict=True):
            total += new
        self.count += 1

    def point(self) -> Point:
        return self._sums[0] / self.count, self._sums[1] / self.count
