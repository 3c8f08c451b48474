"""Projected gradient descent with Chebyshev's momentum, which stores no dual."""

import math

import numpy as np

from tvdenoise.common.observations import Need, Progress
from tvdenoise.objectives.base import Array, Gaps, Point, Problem
from tvdenoise.objectives.guided.problem import GuidedProblem
from tvdenoise.solvers.base import Solver

_PATIENCE = 12


class HeavyBall(Solver):
    """An epoch is one pass, which also gives the gap. s has no effect, and y is empty.

    Full momentum is proved to converge on quadratics only. So whenever the gap has not fallen for
    a while, the momentum is lowered, towards plain gradient descent, which always converges.
    """

    tunable = False
    problem: GuidedProblem

    def __init__(
        self, problem: Problem, x: Array, y: Array, rng: np.random.Generator, needs: frozenset[Need]
    ) -> None:
        super().__init__(problem, x, y, rng, needs)
        self._stiffest = 1 + problem.operator_norm**2 / problem.dual_convexity
        # Known neighbours hold a missing sample far more firmly than its own data term does.
        self._softest = math.sqrt(problem.primal_convexity)
        self._next = x.copy()
        self._gaps: Gaps | None = None
        self._passes = self._waited = 0
        self._boost, self._lowest = 1.0, math.inf

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return None if isinstance(problem, GuidedProblem) else "needs the problem of refinement"

    @classmethod
    def start(cls, problem: Problem) -> Point:
        assert isinstance(problem, GuidedProblem)
        return problem.start_primal(), np.empty(0, problem.dtype)

    def steps(self, s: float) -> tuple[float, float]:
        """The dual is solved exactly, and shows the inverse of its strong convexity."""
        return self._boost * 2 / (self._stiffest + self._softest), 1 / self.problem.dual_convexity

    def advance(self, epochs: int, s: float) -> Progress:
        for _ in range(epochs):
            self.gaps()
            self.x, self._next, self._gaps = self._next, self.x, None
            self.gaps()
        return Progress()

    def gaps(self) -> Gaps:
        if self._gaps is None:
            length, _ = self.steps(1.0)
            self._gaps = self.problem.heavy_ball(self.x, self._next, length, self._boost - 1)
            self._plan(self._gaps)
        return self._gaps

    def _plan(self, gaps: Gaps) -> None:
        self._waited = 0 if gaps.smoothed < self._lowest else self._waited + 1
        self._lowest = min(self._lowest, gaps.smoothed)
        if self._waited == _PATIENCE:
            self._softest = min(2 * self._softest, self._stiffest)
            self._boost, self._lowest, self._passes = 1.0, math.inf, 0
            return
        contraction = (self._stiffest - self._softest) / (self._stiffest + self._softest)
        self._boost = 1 / (1 - contraction**2 * (self._boost if self._passes else 2) / 4)
        self._passes += 1
