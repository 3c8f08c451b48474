"""Arithmetic on whole iterates, with no temporaries. Arrays are contiguous and of one dtype."""

import numpy as np

from tvdenoise.kernels.jit import kernel
from tvdenoise.objectives.base import Array


def extrapolate(old: Array, new: Array, factor: float) -> None:
    """Replace `old` by new + factor · (new − old)."""
    _extrapolate(old.ravel(), new.ravel(), old.dtype.type(factor))


def approach(mean: Array, new: Array, share: float) -> None:
    """Move `mean` this share of the way to `new`."""
    _approach(mean.ravel(), new.ravel(), mean.dtype.type(share))


def norm_1(values: Array, scratch: Array) -> float:
    return float(np.abs(values, out=scratch).sum())


def inner(first: Array, second: Array) -> float:
    return float(np.vdot(first, second))


def compile_for(dtype: np.dtype) -> None:
    nothing = np.empty(0, dtype)
    extrapolate(nothing, nothing, 0.0)
    approach(nothing, nothing, 0.0)


@kernel
def _extrapolate(old: Array, new: Array, factor: float) -> None:
    for i in range(len(new)):
        old[i] = new[i] + factor * (new[i] - old[i])


@kernel
def _approach(mean: Array, new: Array, share: float) -> None:
    for i in range(len(new)):
        mean[i] += share * (new[i] - mean[i])
