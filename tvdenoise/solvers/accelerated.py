"""Accelerated PDHG (Chambolle and Pock's Algorithms 2 and 3), for strongly convex problems."""

import math

from tvdenoise.common.observations import Progress
from tvdenoise.objectives.base import Problem
from tvdenoise.solvers.base import GAMMA
from tvdenoise.solvers.half_steps import DeterministicSolver, extrapolate

# The share of the strong convexity that the schedule counts on. On TV-L2, 0.5 is within
# 10% of the best share at light and moderate weights.
_CONVEXITY_SHARE = 0.5


class AcceleratedPDHG(DeterministicSolver):
    """Shortens the step on the strongly convex side as 1/k, and lengthens the other.

    With both sides strongly convex, the steps are constant and s has no effect.
    """

    tunable = False

    def _prepare(self) -> None:
        self._ahead = self.half_steps.copy(self.x if self.problem.primal_convexity else self.y)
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

    def _iterate(self, count: int, s: float) -> Progress:
        step = self._extrapolating_x if self.problem.primal_convexity else self._extrapolating_y
        for _ in range(count):
            self._steps = step(*self.steps(s))
        return Progress()

    def _extrapolating_x(self, tau: float, sigma: float) -> tuple[float, float]:
        self.half_steps.ascend(self.y, self._ahead, sigma)
        self._ahead[...] = self.x
        self.half_steps.descend(self.x, self.y, tau)
        gain = self.problem.primal_convexity * tau
        if self.problem.dual_convexity:
            extrapolate(self._ahead, self.x, 1 / (1 + gain))
            return tau, sigma
        theta = 1 / math.sqrt(1 + 2 * _CONVEXITY_SHARE * gain)
        extrapolate(self._ahead, self.x, theta)
        return tau * theta, sigma / theta

    def _extrapolating_y(self, tau: float, sigma: float) -> tuple[float, float]:
        self.half_steps.descend(self.x, self._ahead, tau)
        self._ahead[...] = self.y
        self.half_steps.ascend(self.y, self.x, sigma)
        theta = 1 / math.sqrt(1 + 2 * _CONVEXITY_SHARE * self.problem.dual_convexity * sigma)
        extrapolate(self._ahead, self.y, theta)
        return tau / theta, sigma * theta
