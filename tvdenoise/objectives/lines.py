"""A matrix in the form that kernels read."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tvdenoise.objectives.base import Array
from tvdenoise.objectives.inputs import Matrix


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
