"""Stochastic PDHG on images: a whole primal step, then the even or the odd dual rows."""

import math

import numpy as np

from tvdenoise.common.observations import Need
from tvdenoise.kernels import team
from tvdenoise.objectives.base import Array, Problem
from tvdenoise.objectives.tv import programs
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.solvers.base import GAMMA
from tvdenoise.solvers.coordinate import RandomisedSolver
from tvdenoise.solvers.half_steps import HalfStepSolver, extrapolate, inner

# Dual rows of one parity share no sample. Each has 4 from its horizontal differences, and 2
# from its vertical ones.
_BLOCK_NORM = math.sqrt(6)


class ImageSPDHG(RandomisedSolver, HalfStepSolver):
    """More blocks would only add primal steps, as their norm stays the same."""

    blocks = 2
    problem: TVProblem

    def _prepare(self) -> None:
        self._ahead, self._slope = self.half_steps.copy(self.y), self.half_steps.copy(self.x)

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        flat = isinstance(problem, TVProblem) and problem.grid.slices == 1
        return None if flat else "needs an image of two axes"

    def steps(self, s: float) -> tuple[float, float]:
        norm = _BLOCK_NORM * self.problem.mixing_norm
        return GAMMA / (self.blocks * s * norm), s / norm

    def run(self, draws: Array, s: float) -> tuple[float, float]:
        problem = self.problem
        if not len(draws):
            self.compile()
        tau, sigma = self.steps(s)
        x, y, ahead, slope = self.x, self.y, self._ahead, self._slope
        ascend = problem.rows.bound(programs.ascend, x, y, problem.rows.new_sums(), sigma)
        primal = dual = 0.0
        for index, parity in enumerate(draws.tolist()):
            measured = Need.RESIDUALS in self.needs and index >= len(draws) - self.blocks
            if measured:
                slope[...] = x
            self.half_steps.descend(x, ahead, tau)
            if measured:
                slope -= x
                ahead -= y
                self.half_steps.add_adjoint(slope, ahead, -tau)
                primal += inner(slope, slope) / tau**2
            ahead[...] = y
            ascend(team.at_once(np.arange(parity, x.shape[1], self.blocks)))
            if measured:
                moved = ahead[:, :, parity :: self.blocks] - y[:, :, parity :: self.blocks]
                dual += self.blocks * inner(moved, moved) / sigma**2
            extrapolate(ahead, y, self.blocks)
        return primal, dual
