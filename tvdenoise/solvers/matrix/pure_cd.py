"""PURE-CD (Alg. 6) on a general matrix, one coordinate at a time."""

from typing import Any

import numpy as np
from scipy import sparse

from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.linear_algebra import Lines, columns_of, median, squared_column_norms
from tvdenoise.objectives.matrix import MatrixProblem
from tvdenoise.objectives.piecewise import ascend_group, loss_slope, prox, prox_conjugate
from tvdenoise.solvers.base import GAMMA
from tvdenoise.solvers.coordinate import AveragingSolver, record
from tvdenoise.solvers.matrix.base import MatrixSolver, compiled


class MatrixPureCD(MatrixSolver, AveragingSolver):
    """A dual block is one row, or the rows that share a norm.

    Ax and Bx are kept up to date, so a draw costs only the non-zeros of its columns of A and B,
    and the dual blocks that they touch.
    """

    def _prepare(self) -> None:
        problem, x = self.problem, self.x
        self.blocks = len(x)
        weights = problem.probabilities
        self._p = np.full(len(x), 1 / len(x)) if weights is None else weights
        self._cumulative = np.cumsum(self._p)[:-1]
        self._columns = columns_of(problem.A)
        self._touches = starts, blocks = _touches(problem, self._columns)
        if len(blocks) == len(x) * len(self.y):
            self._pi: Array = np.ones(len(self.y))
        else:
            self._pi = np.bincount(blocks, self._p.repeat(np.diff(starts).astype(np.int64)))

        squared = squared_column_norms(problem.A)
        # Any step suits an empty column. It takes the longest of the others'.
        squared[squared == 0] = squared[squared > 0].min() if squared.any() else 1.0
        self._largest_norm = float(np.sqrt(squared.max()))
        self._squared_norms = squared
        self._s: float | None = None

    def steps(self, s: float) -> tuple[float, float]:
        self._set_steps(s)
        return self._typical_steps

    def run(self, draws: Array, s: float) -> tuple[float, float]:
        problem = self.problem
        self._set_steps(s)
        return _run_draws(
            draws,
            (self.x, self.y, self._ax, self._bx),
            (problem.f, problem.g, problem.group, *self._columns, *self._touches),
            self._smooth,
            (self.taus, self.sigmas, s / self._largest_norm, self._p, self._pi),
            self._averaging(draws),
        )

    def sketch(self) -> Point:
        """A short column takes long steps, so its movement counts for less."""
        return self.x * np.sqrt(self._squared_norms) / self._largest_norm, self.y.copy()

    def _set_steps(self, s: float) -> None:
        if s == self._s:
            return
        f2, least = self.problem.f2, self._p.min()
        lipschitz = 0.0 if f2 is None else f2.coordinate_lipschitz
        denominator = lipschitz + s * self._squared_norms / self._largest_norm
        self.taus = GAMMA * (2 - least / self._p) / denominator
        self.sigmas = s * least / (self._pi * self._largest_norm)
        self._typical_steps = median(self.taus), median(self.sigmas)
        self._s = s

    def _pick(self, uniform: Array) -> Array:
        if self.problem.probabilities is None:
            return super()._pick(uniform)
        return np.searchsorted(self._cumulative, uniform, side="right").astype(np.int64)

    def _refresh(self) -> None:
        f2 = self.problem.f2
        self._ax = self.problem.apply(self.x)
        self._bx = np.empty(0) if f2 is None else f2.B @ self.x


def _touches(problem: MatrixProblem, lines: Lines) -> tuple[Array, Array]:
    """The dual blocks that are updated along with each coordinate, as the starts and places of
    `Lines`."""
    rows = lines.places
    full = len(rows) == len(problem.f) * len(problem.g)
    if not problem.group and (full or np.bincount(rows, minlength=len(problem.g)).all()):
        return lines[:2]
    columns = np.arange(len(problem.f)).repeat(np.diff(lines.starts).astype(np.int64))
    size = max(problem.group, 1)
    shape = len(problem.g) // size, len(problem.f)
    blocks = rows // size
    # An empty block has an optimum to sigma_theta too, so some coordinate adopts it.
    empty = np.flatnonzero(np.bincount(blocks, minlength=shape[0]) == 0)
    places = np.concatenate([blocks, empty]), np.concatenate([columns, empty % shape[1]])
    return columns_of(sparse.csc_array((np.ones(len(places[0])), places), shape))[:2]


@compiled
def _partial(smooth: Any, bx: Array, i: int) -> float:
    """∇_i f2(x)."""
    starts, places, values, targets, weight, logistic = smooth
    total = 0.0
    for k in range(starts[i], starts[i + 1]):
        total += values[k] * loss_slope(logistic, bx[places[k]], targets[places[k]])
    return weight * total


@compiled
def _run_draws(
    draws: Array, state: Any, terms: Any, smooth: Any, steps: Any, averaging: Any
) -> tuple[float, float]:
    x, y, ax, bx = state
    f, g, group, starts, places, values, block_starts, blocks = terms
    b_starts, b_places, b_values = smooth[:3]
    taus, sigmas, sigma_theta, p, pi = steps  # σθ is the same for every block
    x_tallies, y_tallies, first = averaging
    size = max(group, 1)
    primal = dual = 0.0
    for index, i in enumerate(draws):
        measured = index >= len(draws) - len(x)
        for k in range(block_starts[i], block_starts[i + 1]):
            block = blocks[k]
            sigma = sigmas[block]
            if group:
                moved = ascend_group(g, block * group, (block + 1) * group, y, ax, sigma)
            else:
                old = y[block]
                y[block] = prox_conjugate(g[block], old + sigma * ax[block], sigma)
                moved = (y[block] - old) ** 2
            if measured:
                dual += moved / (sigma * sigma * pi[block])
            if len(y_tallies):
                for j in range(block * size, (block + 1) * size):
                    record(y_tallies[j], y[j], first + index)

        slope = gradient = _partial(smooth, bx, i) if len(bx) else 0.0
        for k in range(starts[i], starts[i + 1]):
            slope += values[k] * y[places[k]]
        new = prox(f[i], x[i] - taus[i] * slope, taus[i])
        change = new - x[i]
        if change == 0:
            continue

        x[i] = new
        for k in range(starts[i], starts[i + 1]):
            ax[places[k]] += values[k] * change
            y[places[k]] += sigma_theta * values[k] * change
        for k in range(b_starts[i], b_starts[i + 1]):
            bx[b_places[k]] += b_values[k] * change
        if measured:
            gradient_change = _partial(smooth, bx, i) - gradient if len(bx) else 0.0
            primal += (gradient_change - change / taus[i]) ** 2 / p[i]
        if len(x_tallies):
            record(x_tallies[i], new, first + index)
    return primal, dual
