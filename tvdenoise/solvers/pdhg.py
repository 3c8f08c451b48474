"""The two forms of PDHG: Vũ-Condat (Alg. 1) and Tri-PD (Alg. 2)."""

import math

import numpy as np

from tvdenoise.common.observations import Need, Progress
from tvdenoise.objectives.base import Array, Point, Problem
from tvdenoise.solvers.base import GAMMA
from tvdenoise.solvers.half_steps import DeterministicSolver, extrapolate, inner, norm_1


def pdhg_steps(problem: Problem, s: float) -> tuple[float, float]:
    """τ and σ with στ‖A‖² + τL/2 = γ."""
    norm = problem.operator_norm
    return GAMMA / (s * norm + problem.lipschitz / 2), s / norm


class _PDHG(DeterministicSolver):
    measures = frozenset({Need.RESIDUALS, Need.STEP_NORM})
    residuals: Point
    """After `advance`, an element of ∂f(x) + ∇f2(x) + Aᵀy and one of ∂g*(y) − Ax."""

    def _prepare(self) -> None:
        copy = self.half_steps.copy
        self._dx, self._dy = copy(self.x), copy(self.y)
        self.residuals = copy(self.x), copy(self.y)

    def _divide_step(self, tau: float, sigma: float) -> Point:
        primal, dual = self.residuals
        return np.divide(self._dx, tau, out=primal), np.divide(self._dy, sigma, out=dual)

    def _step_norm(self) -> float:
        """With V times the step in `residuals`."""
        primal, dual = self.residuals
        return math.sqrt(max(inner(self._dx, primal) + inner(self._dy, dual), 0.0))

    def _progress(self, step_norm: float, departed: Array) -> Progress:
        primal, dual = self.residuals
        if self.problem.lipschitz:
            gradient = self.problem.smooth_gradient
            primal += gradient(self.x) - gradient(departed + self._dx)
        return Progress(norm_1(primal, self._dx), norm_1(dual, self._dy), step_norm)


class VuCondat(_PDHG):
    def _prepare(self) -> None:
        super()._prepare()
        self._ahead = self.half_steps.copy(self.y)

    def steps(self, s: float) -> tuple[float, float]:
        return pdhg_steps(self.problem, s)

    def _iterate(self, count: int, s: float) -> Progress:
        tau, sigma = self.steps(s)
        for _ in range(count - 1):
            self._before_step(tau, sigma)
            self._step(self.x, self.y, tau, sigma)
        self._before_step(tau, sigma)
        return self._progress(self._measured_step(self.x, self.y, tau, sigma), self.x)

    def _before_step(self, tau: float, sigma: float) -> None:
        """A chance to move the point."""

    def _step(self, x: Array, y: Array, tau: float, sigma: float) -> None:
        self._ahead[...] = y
        self.half_steps.ascend(y, x, sigma)
        extrapolate(self._ahead, y, 1.0)
        self.half_steps.descend(x, self._ahead, tau)

    def _measured_step(self, x: Array, y: Array, tau: float, sigma: float) -> float:
        """Take a step, and return its V-norm."""
        self._dx[...], self._dy[...] = x, y
        self._step(x, y, tau, sigma)
        self._dx -= x
        self._dy -= y
        primal, dual = self._divide_step(tau, sigma)
        self.half_steps.add_adjoint(primal, self._dy, 1.0)
        self.half_steps.add_applied(dual, self._dx, 1.0)
        return self._step_norm()


class TriPD(_PDHG):
    """`x` is the paper's x̄, which lies in the domain of f, and `corrected` is its x."""

    def _prepare(self) -> None:
        super()._prepare()
        self.corrected = self.half_steps.copy(self.x)

    def steps(self, s: float) -> tuple[float, float]:
        norm = self.problem.operator_norm
        return GAMMA / max(s * norm, self.problem.lipschitz / 2), s / norm

    def _iterate(self, count: int, s: float) -> Progress:
        tau, sigma = self.steps(s)
        x, y, half_steps = self.corrected, self.y, self.half_steps
        for remaining in reversed(range(count)):
            if not remaining:
                self._dx[...] = x
            self._dy[...] = y
            half_steps.descend(x, y, tau)
            half_steps.ascend(y, x, sigma)
            if not remaining:
                self.x[...] = x
            self._dy -= y
            half_steps.add_adjoint(x, self._dy, tau)
        self._dx -= x
        self._divide_step(tau, sigma)
        return self._progress(self._step_norm(), x)
