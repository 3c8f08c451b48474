"""Checks for the matrices and vectors that define a problem. Each returns a copy in float64."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from tvdenoise.objectives.base import Array

Matrix = Any
"""A two-dimensional `ndarray`, a `scipy.sparse.csr_array` or a `LinearOperator`."""
# Steps go by squared norms, which must neither overflow nor vanish.
_LARGEST = 1e100
_ADJOINT_ERROR = 1e-6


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


def is_operator(value: object) -> bool:
    return isinstance(value, LinearOperator)


def _operator(name: str, value: LinearOperator) -> LinearOperator:
    """Tried on random vectors, since a wrong adjoint would make every gap false."""
    rng = np.random.default_rng(0)
    y, x = (rng.standard_normal(size) for size in value.shape)
    try:
        ax, aty = numbers(name, value.matvec(x)), numbers(name, value.rmatvec(y))
    except NotImplementedError:
        raise TypeError(f"{name} must define rmatvec, the product with its transpose") from None
    size = np.linalg.norm(ax) * np.linalg.norm(y) + np.linalg.norm(aty) * np.linalg.norm(x)
    if abs(ax @ y - x @ aty) > _ADJOINT_ERROR * size:
        raise ValueError(f"the rmatvec of {name} must be the transpose of its matvec, but is not")
    return LinearOperator(
        value.shape,
        lambda v: np.array(value.matvec(v.ravel()), np.float64),
        lambda v: np.array(value.rmatvec(v.ravel()), np.float64),
        dtype=np.float64,
    )


def matrix(name: str, value: Any) -> Matrix:
    if is_operator(value) and 0 not in value.shape:
        return _operator(name, value)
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
