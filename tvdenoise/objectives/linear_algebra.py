"""Norms of dense and sparse matrices, and the compressed form in which kernels read them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from tvdenoise.objectives.base import Array
from tvdenoise.objectives.inputs import Matrix, is_operator

# Up to this many rows or columns, the Gram matrix is cheap to diagonalise.
_EXACT_SIZE = 512
_LANCZOS_TOL = 1e-3


def spectral_norm(A: Matrix) -> float:
    """‖A‖, to within 0.1% from above where A is large. 1 for a zero matrix, to divide by."""
    tall = A if A.shape[0] >= A.shape[1] else A.T
    size = tall.shape[1]
    first = np.random.default_rng(0).standard_normal(size)
    if not (tall @ first).any():
        return 1.0
    if size <= _EXACT_SIZE:
        columns = (tall.T @ (tall @ unit) for unit in np.eye(size))
        gram: Matrix = np.array(list(columns)) if is_operator(A) else tall.T @ tall
        top = np.linalg.eigvalsh(gram.toarray() if sparse.issparse(gram) else gram)[-1]
    else:
        gram = LinearOperator((size, size), lambda v: tall.T @ (tall @ v), dtype=np.float64)
        (top,) = eigsh(gram, 1, v0=first, tol=_LANCZOS_TOL, return_eigenvectors=False)
        top *= 1 + _LANCZOS_TOL
    return math.sqrt(top)


def squared_column_norms(A: Matrix) -> Array:
    if sparse.issparse(A):
        entries = A.tocoo(copy=False)
        return np.bincount(entries.col, entries.data**2, A.shape[1]).astype(np.float64)
    return np.einsum("ji,ji->i", A, A)


def median(values: Array) -> float:
    """Of a vector. NumPy's own takes longer than an epoch of a small problem."""
    ordered, last = np.sort(values), len(values) - 1
    return float(ordered[last // 2] + ordered[(last + 1) // 2]) / 2


class Lines(NamedTuple):
    """The non-zeros of line i are `values[k]` at `places[k]`, for k from `starts[i]` on.

    Unsigned indices spare the kernels a test for negative ones.
    """

    starts: Array
    places: Array
    values: Array


def columns_of(A: Matrix) -> Lines:
    if isinstance(A, np.ndarray) and A.all():  # SciPy would take many times as long
        rows, columns = A.shape
        places = np.tile(np.arange(rows, dtype=np.uint32), columns)
        return Lines(np.arange(columns + 1, dtype=np.uint64) * np.uint64(rows), places, A.T.ravel())
    packed = sparse.csc_array(A)
    packed.sum_duplicates()  # SciPy 1.13.0 leaves them
    return Lines(packed.indptr.astype(np.uint64), packed.indices.astype(np.uint32), packed.data)
