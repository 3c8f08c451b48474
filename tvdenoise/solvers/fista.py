"""Restarted FISTA: on the primal problem if g is smooth, else on the dual."""

import math

import numpy as np

from tvdenoise.common.observations import Progress
from tvdenoise.objectives.base import Problem
from tvdenoise.solvers.half_steps import DeterministicSolver, inner

# On a strongly convex function, a prox with so many times the natural step is the minimiser.
_LONG_STEP = 1e12


class Fista(DeterministicSolver):
    """Restarts at the optimal period where the condition number is known, and otherwise whenever
    the momentum points uphill. s has no effect."""

    tunable = False

    def _prepare(self) -> None:
        problem = self.problem
        self._on_primal = problem.dual_convexity > 0
        other_side = problem.dual_convexity or problem.primal_convexity
        self._long = _LONG_STEP / other_side
        self._short = 1 / (problem.operator_norm**2 / other_side + problem.lipschitz)
        self._period: int | None = None
        if problem.primal_convexity and problem.dual_convexity:
            self._period = math.ceil(2 * math.e / math.sqrt(self._short * problem.primal_convexity))
        self._own = self.x if self._on_primal else self.y
        self._ahead, self._back = self.half_steps.copy(self._own), self.half_steps.copy(self._own)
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

    def _iterate(self, count: int, s: float) -> Progress:
        for _ in range(count):
            self._back[...] = self._own
            self._own[...] = self._ahead
            if self._on_primal:
                self.half_steps.ascend(self.y, self.x, self._long)
                self.half_steps.descend(self.x, self.y, self._short)
            else:
                self.half_steps.descend(self.x, self.y, self._long)
                self.half_steps.ascend(self.y, self.x, self._short)
            self._iterations += 1
            self._back -= self._own  # the step, reversed
            self._momentum, factor = self._next_momentum()
            np.multiply(self._back, -factor, out=self._ahead)
            self._ahead += self._own
        return Progress()

    def _next_momentum(self) -> tuple[float, float]:
        """FISTA's t, and how far to extrapolate."""
        if self._period:
            restart = self._iterations % self._period == 0
        else:
            self._ahead -= self._own
            restart = inner(self._ahead, self._back) < 0
        if restart:
            return 1.0, 0.0
        momentum = (1 + math.sqrt(1 + 4 * self._momentum**2)) / 2
        return momentum, (self._momentum - 1) / momentum
