"""Accelerated PDHG (Chambolle and Pock's Algorithms 2 and 3), for strongly convex problems."""

import math

import numpy as np

from tvdenoise.observations import Need, Progress
from tvdenoise.problems.base import Array, Problem
from tvdenoise.solvers.base import GAMMA, Solver
from tvdenoise.solvers.vectors import extrapolate

# The share of the strong convexity that the schedule counts on.
_SHARE = 0.5


class AcceleratedPDHG(Solver):
    """Shortens the step on the strongly convex side as 1/k, and lengthens the other.

    With both sides strongly convex, the steps are constant and s has no effect.
    """

    tunable = False

    def __init__(
        self, problem: Problem, x: Array, y: Array, rng: np.random.Generator, needs: frozenset[Need]
    ) -> None:
        super().__init__(problem, x, y, rng, needs)
        self._ahead = x if problem.primal_convexity else y
        self._steps: tuple[float, float] | None = None

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        if problem.primal_convexity or (problem.dual_convexity and not problem.lipschitz):
            return None
        return "needs a strongly convex f, or a smooth g and no f2"

    def steps(self, s: float) -> tuple[float, float]:
        if self._steps is not None:
            return self._steps
        problem = self.problem
        norm, lipschitz = problem.operator_norm, problem.lipschitz
        if not (problem.primal_convexity and problem.dual_convexity):
            return GAMMA / (s * norm + lipschitz), s / norm
        # τμ_f = σμ_g* and στ‖A‖² + τL = γ.
        ratio = problem.primal_convexity / problem.dual_convexity
        tau = 2 * GAMMA / (lipschitz + math.hypot(lipschitz, 2 * norm * math.sqrt(GAMMA * ratio)))
        return tau, ratio * tau

    def advance(self, epochs: int, s: float) -> Progress:
        if not epochs:
            self._step(*self.steps(s))
        for _ in range(epochs):
            self.x, self.y, self._ahead, self._steps = self._step(*self.steps(s))
        return Progress()

    def _step(self, tau: float, sigma: float) -> tuple[Array, Array, Array, tuple[float, float]]:
        problem = self.problem
        if not problem.primal_convexity:
            x = problem.descend(self.x, self._ahead, tau)
            y = problem.ascend(self.y, x, sigma)
            theta = 1 / math.sqrt(1 + 2 * _SHARE * problem.dual_convexity * sigma)
            return x, y, extrapolate(y, self.y, theta), (tau / theta, sigma * theta)
        y = problem.ascend(self.y, self._ahead, sigma)
        x = problem.descend(self.x, y, tau)
        if problem.dual_convexity:
            theta = 1 / (1 + problem.primal_convexity * tau)
        else:
            theta = 1 / math.sqrt(1 + 2 * _SHARE * problem.primal_convexity * tau)
            tau, sigma = tau * theta, sigma / theta
        return x, y, extrapolate(x, self.x, theta), (tau, sigma)
