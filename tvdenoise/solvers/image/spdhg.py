"""Stochastic PDHG on images: a whole primal step, then the even or the odd dual rows."""

import math

import numpy as np

from tvdenoise.observations import Need
from tvdenoise.problems.base import Array, Problem
from tvdenoise.problems.tv import programs
from tvdenoise.problems.tv.problem import TVProblem
from tvdenoise.solvers.base import GAMMA
from tvdenoise.solvers.coordinate import RandomisedSolver
from tvdenoise.solvers.vectors import extrapolate, inner

# Dual rows of one parity share no sample. Each has 4 from its horizontal differences, and 2
# from its vertical ones.
_BLOCK_NORM = math.sqrt(6)


class ImageSPDHG(RandomisedSolver):
    """More blocks would only add primal steps, as their norm stays the same."""

    blocks = 2
    problem: TVProblem

    def __init__(
        self,
        problem: TVProblem,
        x: Array,
        y: Array,
        rng: np.random.Generator,
        needs: frozenset[Need],
    ) -> None:
        super().__init__(problem, x, y, rng, needs)
        self._ahead = y.copy()

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return None if isinstance(problem, TVProblem) else "needs an image"

    def steps(self, s: float) -> tuple[float, float]:
        norm = _BLOCK_NORM * self.problem.mixing_norm
        return GAMMA / (self.blocks * s * norm), s / norm

    def run(self, draws: Array, s: float) -> tuple[float, float]:
        problem = self.problem
        tau, sigma = self.steps(s)
        ascend, sums = problem.kernel(programs.ascend), problem.new_sums()
        if not len(draws):
            extrapolate(problem.descend(self.x, self.y, tau), self.x, 0.0)
        primal = dual = 0.0
        for index, parity in enumerate(draws.tolist()):
            x, y = self.x, self.y
            self.x, self.y = problem.descend(x, self._ahead, tau), y.copy()
            rows = np.arange(parity, x.shape[1], self.blocks)
            ascend(rows, self.x, self.y, sums, sigma, 0.0)
            if Need.RESIDUALS in self.needs and index >= len(draws) - self.blocks:
                slope = (x - self.x) / tau + problem.adjoint(y - self._ahead)
                moved = self.y - y
                primal += inner(slope, slope)
                dual += self.blocks * inner(moved, moved) / sigma**2
            self._ahead = extrapolate(self.y, y, self.blocks)
        return primal, dual
