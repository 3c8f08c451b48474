"""The range and mean of each channel, in one trip through memory."""

import numpy as np

from tvdenoise.kernels import threads
from tvdenoise.objectives.base import Array


def statistics(planes: Array, workers: int) -> Array:
    """For each channel of (C, H, W): its lowest sample, its highest, and its mean."""
    found: dict[int, tuple[Array, ...]] = {}

    def measure(rows: slice) -> None:
        # NumPy is many times slower on the interleaved channels of a colour picture.
        band = np.ascontiguousarray(planes[:, rows]).reshape(len(planes), -1)
        with np.errstate(over="ignore", invalid="ignore"):  # such samples are refused later
            found[rows.start] = band.min(axis=1), band.max(axis=1), band.sum(1, np.float64)

    threads.in_bands(measure, planes.shape, workers)
    lows, highs, sums = np.array([found[top] for top in sorted(found)], np.float64).swapaxes(0, 1)
    return np.stack([lows.min(0), highs.max(0), (sums / planes[0].size).sum(0)], axis=1)
