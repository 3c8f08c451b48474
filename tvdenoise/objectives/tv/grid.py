"""How the samples of a plane or a volume neighbour each other, and the differences between them.

A volume is held as one tall plane (C, D·H, W), its slices one below the other. Whatever works
sample by sample or row by row thus serves planes and volumes alike.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tvdenoise.objectives.base import Array


class Grid(NamedTuple):
    slices: int = 1
    scales: tuple[float, ...] = (1.0, 1.0)
    """What the differences across, down and, in a volume, in depth are multiplied by.

    Slices with no third scale are unrelated planes. Those can be measured, but not solved.
    """

    @classmethod
    def of(cls, spacing: Sequence[float] | None, slices: int = 1) -> "Grid":
        """`spacing` is that of the last axes, in their order: (Z, Y, X), (Y, X) or (X,)."""
        scales = [min(spacing) / step for step in reversed(spacing)] if spacing else []
        return cls(slices, (*scales, 1.0, 1.0, 1.0)[:3]).with_slices(slices)

    def with_slices(self, slices: int) -> "Grid":
        return Grid(slices, self.scales if slices > 1 else self.scales[:2])

    @property
    def axes(self) -> int:
        return len(self.scales)

    @property
    def largest_divergence(self) -> int:
        """A bound on |Aᵀy| at any sample."""
        return 2 * self.axes

    @property
    def spike(self) -> float:
        """The total variation of one raised sample."""
        return math.hypot(*self.scales) + sum(self.scales)

    def sliced(self, tall: Array) -> Array:
        """(..., D·H, W) as (..., D, H, W)."""
        return tall.reshape(*tall.shape[:-2], self.slices, -1, tall.shape[-1])

    def gradient(self, x: Array, outside: Array | None = None) -> Array:
        """The forward differences (C, axes, D·H, W), 0 across the border and to `outside`."""
        result = np.zeros((len(x), self.axes, *x.shape[1:]), x.dtype)
        x = self.sliced(x)
        for axis, scale in enumerate(self.scales):
            first, second = _pairs(axis)
            part = np.subtract(x[second], x[first], out=self.sliced(result[:, axis])[first])
            part *= scale
        return self._cut(result, outside)

    def adjoint(self, y: Array, outside: Array | None = None) -> Array:
        y = self.sliced(self._cut(y, outside))
        result = np.zeros_like(y[:, 0])
        for axis, scale in enumerate(self.scales):
            first, second = _pairs(axis)
            flow = scale * y[:, axis][first]
            result[second] += flow
            result[first] -= flow
        return result.reshape(len(y), -1, y.shape[-1])

    def _cut(self, y: Array, outside: Array | None) -> Array:
        if outside is None:
            return y
        next_to = [np.roll(self.sliced(outside), -1, -1 - axis) for axis in range(self.axes)]
        return y * ~(outside | np.reshape(next_to, y.shape[1:]))


PLANE = Grid()


def _pairs(axis: int) -> tuple[tuple, tuple]:
    """The first and the second samples of all neighbours along an axis, counted from the last."""
    rest = (slice(None),) * axis
    return (..., slice(-1), *rest), (..., slice(1, None), *rest)
