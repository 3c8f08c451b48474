"""Matrices and smooth terms in the form that the kernels read."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tvdenoise import jit
from tvdenoise.problems.base import Array
from tvdenoise.problems.inputs import Matrix
from tvdenoise.problems.matrix import MatrixProblem


class Lines(NamedTuple):
    """The non-zeros of line i are `values[k]` at `places[k]`, for k from `starts[i]` on.

    Unsigned indices spare the kernels a test for negative ones.
    """

    starts: Array
    places: Array
    values: Array


class Smooth(NamedTuple):
    """A `Loss`, whose B has no rows if the problem has no f2."""

    columns: Lines
    targets: Array
    weight: float
    logistic: bool


def columns_of(A: Matrix) -> Lines:
    packed = sparse.csc_array(A)
    return Lines(packed.indptr.astype(np.uint64), packed.indices.astype(np.uint32), packed.data)


def smooth_term(problem: MatrixProblem) -> Smooth:
    f2 = problem.f2
    if f2 is None:
        return Smooth(columns_of(np.empty((0, len(problem.f)))), np.empty(0), 0.0, False)
    return Smooth(columns_of(f2.B), f2.targets, f2.weight, f2.logistic)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that calls the catalogue's formulas."""
    return jit.variant(function, jit.fingerprint("problems", "solvers"))


def refusal(problem: object) -> str | None:
    if isinstance(problem, MatrixProblem):
        return None
    return "needs an image, or a problem made of the catalogue's functions"
