"""The data terms φ(x; f) of one sample.

The formulas use only operators and NumPy ufuncs, so that one text serves arrays, scalars and the
vector code of `tvdenoise.kernels`.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from tvdenoise.objectives.base import Array

# Keeps quotients and logarithms finite in float32. These bound only ratios, so that no scale of
# the samples comes near them.
_TINY, _NEGLIGIBLE = 1e-30, 1e-15


class DataTerm(ABC):
    strongly_convex = False
    degree = 1
    """Scaling x and f by k scales φ by k to this power."""
    kink = 0.0
    """The slope with which φ leaves x = f, on either side."""
    lowest = -math.inf
    """The least f that φ takes. Where there is none, φ must depend on x − f alone."""
    keeps_mean = False
    """Whether a shift of x to the mean of f can only lower Σ φ."""

    @staticmethod
    @abstractmethod
    def value(x: Any, f: Any) -> Any:
        """φ(x), which is 0 at x = f and positive elsewhere."""

    @staticmethod
    @abstractmethod
    def prox(v: Any, f: Any, step: Any) -> Any:
        """The minimiser of step·φ(x) + ½(x − v)²."""

    @staticmethod
    @abstractmethod
    def with_slope(slope: Any, f: Any, low: Any, high: Any) -> Any:
        """A point that, once clipped to [low, high], maximises slope·x − φ(x) there."""

    @staticmethod
    @abstractmethod
    def sensitivity(error: float, mean_value: float) -> float:
        """How much the mean of φ can change when each f is off by at most `error`."""

    @staticmethod
    def best_constant(f: Array) -> tuple[Array, Array] | None:
        """For f of shape (C, H, W), each channel's best constant x, and slopes of φ there that
        sum to 0. NaN marks a missing f, whose slope is 0. None if there is no closed form."""
        return None


class Squared(DataTerm):
    """½(x − f)²: Gaussian noise."""

    strongly_convex = keeps_mean = True
    degree = 2

    @staticmethod
    def value(x: Any, f: Any) -> Any:
        return 0.5 * (x - f) * (x - f)

    @staticmethod
    def prox(v: Any, f: Any, step: Any) -> Any:
        return f + (v - f) * (1 / (1 + step))

    @staticmethod
    def with_slope(slope: Any, f: Any, low: Any, high: Any) -> Any:
        return f + slope

    @staticmethod
    def sensitivity(error: float, mean_value: float) -> float:
        return error * (math.sqrt(2 * mean_value) + error / 2)

    @staticmethod
    def best_constant(f: Array) -> tuple[Array, Array]:
        level = np.nanmean(f, axis=(1, 2), keepdims=True)
        return level, np.nan_to_num(level - f)


class Absolute(DataTerm):
    """|x − f|: impulse noise."""

    kink = 1.0

    @staticmethod
    def value(x: Any, f: Any) -> Any:
        return np.abs(x - f)

    @staticmethod
    def prox(v: Any, f: Any, step: Any) -> Any:
        return np.minimum(np.maximum(f, v - step), v + step)

    @staticmethod
    def with_slope(slope: Any, f: Any, low: Any, high: Any) -> Any:
        return np.where(slope > 1, high, np.where(slope < -1, low, f))

    @staticmethod
    def sensitivity(error: float, mean_value: float) -> float:
        return error

    @staticmethod
    def best_constant(f: Array) -> tuple[Array, Array]:
        level = np.nanmedian(f, axis=(1, 2), keepdims=True)
        slopes, ties = np.sign(np.nan_to_num(level - f)), f == level
        # Samples at the median have any slope in [−1, 1]; they take up the others' imbalance.
        spread = np.maximum(ties.sum(axis=(1, 2), keepdims=True), 1)
        return level, slopes - ties * slopes.sum(axis=(1, 2), keepdims=True) / spread


class KullbackLeibler(DataTerm):
    """x − f + f log(f / x), for f ≥ 0: photon counts."""

    lowest = 0.0

    @staticmethod
    def value(x: Any, f: Any) -> Any:
        ratio = np.where(f > 0, f, 1.0) / np.where(f > 0, np.maximum(x, _TINY * f), 1.0)
        return x - f + f * np.log(np.maximum(ratio, _TINY))

    @staticmethod
    def prox(v: Any, f: Any, step: Any) -> Any:
        # The positive root of x² − 2bx − step·f, in a form that cancels for neither sign of b.
        b = 0.5 * (v - step)
        far = np.abs(b) + np.sqrt(b * b + step * f)
        return np.maximum(b + b, 0.0) + step * f / np.maximum(far, _NEGLIGIBLE * step)

    @staticmethod
    def with_slope(slope: Any, f: Any, low: Any, high: Any) -> Any:
        return np.where(slope < 1, f / np.maximum(1 - slope, _TINY), high)

    @staticmethod
    def sensitivity(error: float, mean_value: float) -> float:
        # Covers the cancellation in `value` as well, which is of the same size.
        return 2 * error

    @staticmethod
    def best_constant(f: Array) -> tuple[Array, Array]:
        level, differences = Squared.best_constant(f)
        return level, differences / np.where(level > 0, level, 1)
