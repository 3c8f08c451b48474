"""What the solvers on matrices share: their data in the form that kernels read."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from tvdenoise.common.observations import Need
from tvdenoise.kernels import jit
from tvdenoise.objectives.base import Array, Problem
from tvdenoise.objectives.linear_algebra import columns_of
from tvdenoise.objectives.matrix import MatrixProblem
from tvdenoise.objectives.tables import Loss
from tvdenoise.solvers.coordinate import RandomisedSolver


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
