"""A subsample of a picture's rows, weighted by their detail so that it misses no small object."""

import math

import numpy as np

from tvdenoise.kernels import planes
from tvdenoise.objectives.base import Array, Point

_SKETCH_SAMPLES, _FEWEST_ROWS = 2**14, 16


class Activity:
    def __init__(self, f: Array, threads: int) -> None:
        energy, counts = planes.steps(f, threads)
        self.roughness = math.sqrt(energy.sum() / max(counts.sum(), 1))
        """The root mean square difference of horizontal neighbours."""

        # Half of the sketch's rows are spread evenly, and half by energy.
        chances = 1 + (energy / energy.mean() if energy.any() else energy)
        wanted = max(_SKETCH_SAMPLES // f[:, 0].size, _FEWEST_ROWS)
        marks = (np.arange(wanted) + 0.5) / wanted * chances.sum()
        self._rows, repeats = np.unique(
            np.searchsorted(chances.cumsum(), marks), return_counts=True
        )
        self._weights = np.sqrt(repeats / chances[self._rows]).astype(f.dtype)[:, None]

    def sketch(self, x: Array, y: Array) -> Point:
        return x[:, self._rows] * self._weights, y[:, :, self._rows] * self._weights
