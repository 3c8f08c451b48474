"""Arithmetic on whole iterates, in one pass and in their own precision."""

import numpy as np

from tvdenoise.jit import kernel
from tvdenoise.problems.base import Array


def extrapolate(new: Array, old: Array, reach: float) -> Array:
    """new + reach · (new − old)."""
    result = np.empty(new.shape, new.dtype)
    _extrapolate(new.ravel(), old.reshape(new.size), new.dtype.type(reach), result.ravel())
    return result


def norm_1(values: Array) -> float:
    return float(np.abs(values).sum())


def inner(first: Array, second: Array) -> float:
    return float(np.vdot(first, second))


@kernel
def _extrapolate(new: Array, old: Array, reach: float, result: Array) -> None:
    for i in range(len(new)):
        result[i] = new[i] + reach * (new[i] - old[i])
