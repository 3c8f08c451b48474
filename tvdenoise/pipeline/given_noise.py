"""The noise as a user states it: one level, a level for each channel, or a map."""

import hashlib
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from tvdenoise.common import checks


class NoiseMap:
    """The standard deviation at each pixel of a plane. Maps with the same values are equal."""

    def __init__(self, deviations: Any, path: Path | None = None) -> None:
        given = np.asarray(deviations)
        if given.dtype.kind not in "uif":
            raise TypeError(f"noise must hold real numbers, not {given.dtype}")
        if given.ndim != 2 or not given.size:
            raise ValueError(f"a noise map must be one grey plane, not of shape {given.shape}")
        self.values = given.astype(np.result_type(given, np.float32), order="C")
        self.values.flags.writeable = False
        if not (self.values.min() >= 0 and 0 < (top := float(self.values.max())) < np.inf):
            raise ValueError("a noise map must be finite, nowhere negative, and not all 0")
        self.level = top * float(np.sqrt(np.square(self.values / top).mean(dtype=np.float64)))
        """The root mean square of the whole map, also in a crop of it."""
        self.path = path
        self._key: tuple[Any, ...] = hashlib.sha256(self.values.data).hexdigest(), given.shape

    def crop(self, rows: slice, columns: slice) -> "NoiseMap":
        part = copy(self)
        part.values, part._key = self.values[rows, columns], (*self._key, repr((rows, columns)))
        return part

    def __eq__(self, other: object) -> bool:
        return isinstance(other, NoiseMap) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __str__(self) -> str:
        """As a command or a preset names it."""
        return str(self.path)

    def __repr__(self) -> str:
        """As a saved picture's record does, which should not give the user's folders away."""
        return f"{self.path.name if self.path else 'an array'}, sha256 {self._key[0][:16]}"


GivenNoise = float | tuple[Any, ...] | NoiseMap | None
"""A tuple holds numbers, or "auto" for those channels of a stack that are to be measured."""


def checked_noise(noise: Any) -> GivenNoise:
    if noise is None or isinstance(noise, NoiseMap):
        return noise
    if isinstance(noise, tuple | list):
        if noise and all(isinstance(row, tuple | list) for row in noise):
            if len({*map(len, noise)}) > 1:
                raise ValueError("the rows of a noise map must be equally long")
            return NoiseMap(noise)
    elif getattr(noise, "ndim", 0) > 1:
        return NoiseMap(noise)
    elif getattr(noise, "ndim", 0) == 0:
        return checks.number("noise", noise, zero_ok=True)
    return tuple(
        each
        if isinstance(each, str) and each == "auto"
        else checks.number("noise", each, zero_ok=True)
        for each in noise
    )
