"""PURE-CD (Alg. 6) on the problem of refinement, with bands of rows as its blocks."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from tvdenoise.objectives.base import Array, Problem
from tvdenoise.objectives.guided.filters import REACH
from tvdenoise.objectives.guided.problem import GuidedProblem
from tvdenoise.solvers.base import GAMMA
from tvdenoise.solvers.coordinate import RandomisedSolver

_ROWS_PER_BAND = 16


class BandPureCD(RandomisedSolver):
    """A band touches the duals of its own rows and of two more on either side.

    θ, the number of bands that touch a dual row, is thus 1 or 2. σθ is the same for every row.
    """

    problem: GuidedProblem

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return None if isinstance(problem, GuidedProblem) else "needs the problem of refinement"

    @property
    def blocks(self) -> int:  # type: ignore[override]
        return max(self.x.shape[1] // _ROWS_PER_BAND, 1)

    def steps(self, s: float) -> tuple[float, float]:
        norm = self.problem.operator_norm
        return GAMMA / (s * norm), s / norm

    def run(self, draws: Array, s: float) -> tuple[float, float]:
        tau, reach = self.steps(s)
        primal = dual = 0.0
        for index, drawn in enumerate(draws.tolist()):
            part, window, own, touched, theta = self._bands[drawn]
            x, y = self.x[:, window], self.y[:, :, window]
            sigma = reach / theta
            ahead = part.prox_dual(y + sigma * part.apply(x), sigma)
            change = np.zeros_like(x)
            change[:, own] = (part.descend(x, ahead, tau) - x)[:, own]
            if index >= len(draws) - self.blocks:
                primal += self.blocks * float(np.square(change / tau).sum())
                moved = np.square((ahead - y) / sigma) / theta
                dual += self.blocks * float(moved[:, :, touched].sum())
            x += change
            y[:, :, touched] = (ahead + reach * part.apply(change))[:, :, touched]
        return primal, dual

    @cached_property
    def _bands(self) -> list[tuple[GuidedProblem, slice, slice, slice, Array]]:
        """For each band: the problem on the window of rows that it reads, that window, the band's
        own rows and its duals' within the window, and θ there."""
        height = self.x.shape[1]
        cuts = [height * index // self.blocks for index in range(self.blocks + 1)]
        theta = np.ones((height, 1), self.x.dtype)
        for cut in cuts[1:-1]:
            theta[cut - REACH : cut + REACH] = 2
        bands = []
        for top, bottom in pairwise(cuts):
            first = max(top - 2 * REACH, 0)
            window, own = slice(first, bottom + 2 * REACH), slice(top - first, bottom - first)
            touched = slice(max(own.start - REACH, 0), own.stop + REACH)
            bands.append((self.problem.rows(window), window, own, touched, theta[window]))
        return bands
