"""What the solvers on matrices share: their data in the form that kernels read."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tvdenoise.common.observations import Need
from tvdenoise.kernels import jit
from tvdenoise.objectives.base import Array, Problem
from tvdenoise.objectives.inputs import Matrix
from tvdenoise.objectives.matrix import MatrixProblem
from tvdenoise.objectives.smooth import Loss
from tvdenoise.solvers.coordinate import RandomisedSolver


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


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that calls the catalogue's formulas."""
    return jit.variant(function, jit.fingerprint("objectives", "solvers"))


class MatrixSolver(RandomisedSolver):
    problem: MatrixProblem

    def __init__(
        self,
        problem: MatrixProblem,
        x: Array,
        y: Array,
        rng: np.random.Generator,
        needs: frozenset[Need],
    ) -> None:
        super().__init__(problem, x, y, rng, needs)
        f2 = problem.f2 or Loss(np.empty((0, len(x))), np.empty(0), 0.0, logistic=False)
        # f2 as the kernels read it; B has no rows if there is none.
        self._smooth = (*columns_of(f2.B), f2.targets, f2.weight, f2.logistic)
        self._prepare()
        self._refresh()

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        if isinstance(problem, MatrixProblem):
            return None if problem.has_entries else "needs the entries of a matrix, not an operator"
        return "needs an image, or a problem made of the catalogue's functions"

    @abstractmethod
    def _prepare(self) -> None:
        """Set up the solver's own state."""
