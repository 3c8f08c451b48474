"""The two forms of PDHG: Vũ-Condat (Alg. 1) and Tri-PD (Alg. 2). An epoch is one iteration."""

import math

import numpy as np

from tvdenoise.observations import Need, Progress
from tvdenoise.problems.base import Array, Point, Problem
from tvdenoise.solvers.base import GAMMA, Solver
from tvdenoise.solvers.vectors import extrapolate, inner, norm_1


def pdhg_steps(problem: Problem, s: float) -> tuple[float, float]:
    """τ and σ with στ‖A‖² + τL/2 = γ."""
    norm = problem.operator_norm
    return GAMMA / (s * norm + problem.lipschitz / 2), s / norm


class VuCondat(Solver):
    measures = frozenset({Need.RESIDUALS, Need.STEP_NORM})
    residuals: Point
    """The latest measured element of ∂f(x) + ∇f2(x) + Aᵀy, and of ∂g*(y) − Ax."""

    def steps(self, s: float) -> tuple[float, float]:
        return pdhg_steps(self.problem, s)

    def advance(self, epochs: int, s: float) -> Progress:
        tau, sigma = self.steps(s)
        if not epochs:
            self._step((self.x, self.y), tau, sigma)
            return Progress()
        for _ in range(epochs):
            before = self._departure(tau, sigma)
            self.x, self.y = self._step(before, tau, sigma)
        (primal, dual), step_norm = self._measure(before, (self.x, self.y), tau, sigma)
        if self.problem.lipschitz:
            gradient = self.problem.smooth_gradient
            primal += gradient(self.x) - gradient(before[0])
        self.residuals = primal, dual
        return Progress(norm_1(primal), norm_1(dual), step_norm)

    def _departure(self, tau: float, sigma: float) -> Point:
        """The point from which to take the next step."""
        return self.x, self.y

    def _step(self, point: Point, tau: float, sigma: float) -> Point:
        x, y = point
        new_y = self.problem.ascend(y, x, sigma)
        return self.problem.descend(x, extrapolate(new_y, y, 1.0), tau), new_y

    def _measure(
        self, before: Point, after: Point, tau: float, sigma: float
    ) -> tuple[Point, float]:
        """V(before − after), and the V-norm of that step."""
        dx, dy = before[0] - after[0], before[1] - after[1]
        primal = dx / tau + self.problem.adjoint(dy)
        dual = dy / sigma + self.problem.apply(dx)
        return (primal, dual), math.sqrt(max(inner(dx, primal) + inner(dy, dual), 0.0))


class TriPD(Solver):
    """`x` is the paper's x̄, which lies in the domain of f, and `corrected` is its x."""

    measures = frozenset({Need.RESIDUALS, Need.STEP_NORM})
    residuals: Point
    """As for `VuCondat`."""

    def __init__(
        self, problem: Problem, x: Array, y: Array, rng: np.random.Generator, needs: frozenset[Need]
    ) -> None:
        super().__init__(problem, x, y, rng, needs)
        self.corrected = x

    def steps(self, s: float) -> tuple[float, float]:
        norm = self.problem.operator_norm
        return GAMMA / max(s * norm, self.problem.lipschitz / 2), s / norm

    def advance(self, epochs: int, s: float) -> Progress:
        problem = self.problem
        tau, sigma = self.steps(s)
        if not epochs:
            problem.ascend(self.y, problem.descend(self.x, self.y, tau), sigma)
            return Progress()
        for _ in range(epochs):
            x, y = self.corrected, self.y
            self.x = problem.descend(x, y, tau)
            self.y = problem.ascend(y, self.x, sigma)
            dy = y - self.y
            self.corrected = self.x + tau * problem.adjoint(dy)
        dx = x - self.corrected
        primal, dual = dx / tau, dy / sigma
        step_norm = math.sqrt(inner(dx, primal) + inner(dy, dual))
        if problem.lipschitz:
            primal += problem.smooth_gradient(self.x) - problem.smooth_gradient(x)
        self.residuals = primal, dual
        return Progress(norm_1(primal), norm_1(dual), step_norm)
