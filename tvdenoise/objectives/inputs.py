"""Checks for the matrices and vectors that define a problem. Each returns a copy in float64."""

from typing import Any

import numpy as np
from scipy import sparse

from tvdenoise.objectives.base import Array

Matrix = Any
"""A two-dimensional `ndarray`, or a `scipy.sparse.csr_array`."""
# Steps go by squared norms, which must neither overflow nor vanish.
_LARGEST = 1e100


def numbers(name: str, value: object, *, infinite_ok: bool = False) -> Array:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array of real numbers") from None
    if array.dtype.kind not in "buif":
        found = f"dtype {array.dtype}" if array.ndim else type(value).__name__
        raise TypeError(f"{name} must be real numbers, not {found}")
    if np.ma.is_masked(value) or np.isnan(array).any():
        raise ValueError(f"{name} must not contain NaN or masked entries")
    if not infinite_ok and np.isinf(array).any():
        raise ValueError(f"{name} must not contain infinity")
    return np.array(array, np.float64, order="C")


def matrix(name: str, value: Any) -> Matrix:
    checked = value if sparse.issparse(value) else numbers(name, value)
    if checked.ndim != 2 or 0 in checked.shape:
        raise ValueError(f"{name} must have rows and columns, but has shape {checked.shape}")
    if sparse.issparse(checked):
        checked = sparse.csr_array(checked, copy=True)
        checked.data = numbers(name, checked.data)
        checked.sum_duplicates()
        checked.eliminate_zeros()
    largest = max(checked.max(), -checked.min())
    if largest and not 1 / _LARGEST < largest < _LARGEST:
        raise ValueError(f"{name} must be rescaled: its largest entry is {largest:g}")
    return checked


def vector(name: str, value: object, size: int, each: str) -> Array:
    """`size` numbers, one for `each` ("row of A", say)."""
    array = numbers(name, value)
    if array.shape != (size,):
        raise ValueError(
            f"{name} must have shape ({size},), one number for each {each}, not {array.shape}"
        )
    return array


def labels(value: object, size: int, each: str) -> Array:
    array = vector("labels", value, size, each)
    others = np.setdiff1d(array, [-1, 1])
    if others.size:
        raise ValueError(
            f"labels must be -1 or +1, not {others[0]:g}; "
            "convert them with np.where(labels == positive_class, 1, -1)"
        )
    return array
