"""Restarted FISTA: on the primal problem if g is smooth, else on the dual."""

import math

import numpy as np

from tvdenoise.observations import Need, Progress
from tvdenoise.problems.base import Array, Point, Problem
from tvdenoise.solvers.base import Solver
from tvdenoise.solvers.vectors import extrapolate, inner

# On a strongly convex function, a prox with so many times the natural step is the minimiser.
_LONG_STEP = 1e12


class Fista(Solver):
    """Restarts at the optimal period where the condition number is known, and otherwise whenever
    the momentum points uphill. s has no effect."""

    tunable = False

    def __init__(
        self, problem: Problem, x: Array, y: Array, rng: np.random.Generator, needs: frozenset[Need]
    ) -> None:
        super().__init__(problem, x, y, rng, needs)
        self._on_primal = problem.dual_convexity > 0
        other_side = problem.dual_convexity or problem.primal_convexity
        self._long = _LONG_STEP / other_side
        self._short = 1 / (problem.operator_norm**2 / other_side + problem.lipschitz)
        self._period: int | None = None
        if problem.primal_convexity and problem.dual_convexity:
            self._period = math.ceil(2 * math.e / math.sqrt(self._short * problem.primal_convexity))
        self._ahead = x if self._on_primal else y
        self._momentum = 1.0
        self._iterations = 0

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        if problem.dual_convexity or (problem.primal_convexity and not problem.lipschitz):
            return None
        return "needs a smooth g, or a strongly convex f and no f2"

    def steps(self, s: float) -> tuple[float, float]:
        """The side that is solved exactly shows the inverse of its strong convexity."""
        natural = self._long / _LONG_STEP
        return (self._short, natural) if self._on_primal else (natural, self._short)

    def advance(self, epochs: int, s: float) -> Progress:
        if not epochs:
            extrapolate(self._step()[0], self.x, 0.0)
        for _ in range(epochs):
            old = self.x if self._on_primal else self.y
            self.x, self.y = self._step()
            new = self.x if self._on_primal else self.y
            self._iterations += 1
            if self._restarts(new, old):
                self._ahead, self._momentum = new, 1.0
                continue
            momentum = (1 + math.sqrt(1 + 4 * self._momentum**2)) / 2
            self._ahead = extrapolate(new, old, (self._momentum - 1) / momentum)
            self._momentum = momentum
        return Progress()

    def _step(self) -> Point:
        problem = self.problem
        if self._on_primal:
            y = problem.ascend(self.y, self._ahead, self._long)
            return problem.descend(self._ahead, y, self._short), y
        x = problem.descend(self.x, self._ahead, self._long)
        return x, problem.ascend(self._ahead, x, self._short)

    def _restarts(self, new: Array, old: Array) -> bool:
        if self._period:
            return self._iterations % self._period == 0
        return inner(self._ahead - new, new - old) > 0
